//! The client of one device: finding its Device service, its clock and its other services.

mod call;
mod clock;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use futures_util::StreamExt;
use futures_util::stream::FuturesOrdered;
use genlock_runtime::{AddressPolicy, Login};
use hyper::header::LOCATION;
use parking_lot::Mutex;
use url::Url;

use self::call::LoginMethod;
pub(crate) use self::call::{REPLY_TIMEOUT, Request, Service};
use self::clock::Clock;
use crate::Error;
use crate::address::{DeviceAddress, StatedAddress};
use crate::http::Reply;
use crate::soap::{self, DEVICE, Message};
use crate::xml::{Element, label};

/// How a device is reached.
#[derive(Clone, Default)]
pub struct Options {
    /// The login, if it needs one.
    pub login: Option<Login>,
    /// Whether a TLS certificate must be one that the system trusts.
    pub verify_tls: bool,
    /// The addresses that its host may have.
    pub policy: AddressPolicy,
}

/// What a device says that it is. Any part may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceInformation {
    /// Its maker.
    pub manufacturer: String,
    /// Its model.
    pub model: String,
    /// The version of its firmware.
    pub firmware: String,
}

/// A camera or a recorder. Clones share what has been learnt of it.
///
/// Every call is bounded in time, and may be dropped. One with a wrong password tries it at most twice, by
/// UsernameToken and by HTTP. Cameras lock accounts, so wait after [`Error::LoginRefused`].
#[derive(Clone)]
pub struct Client(pub(crate) Arc<State>);

pub(crate) struct State {
    pub(crate) address: DeviceAddress,
    options: Options,
    clock: Mutex<Clock>,
    /// The method that was last accepted.
    login_method: Mutex<LoginMethod>,
    services: Mutex<Option<Arc<Services>>>,
    pub(crate) refuses_keyframes: AtomicBool,
}

/// The services that a device offers.
pub(crate) struct Services {
    pub(crate) device: Service,
    pub(crate) media: Service,
    pub(crate) media2: Option<Service>,
    pub(crate) ptz: Option<Service>,
    pub(crate) events: Option<Service>,
}

impl Client {
    /// A client for `onvif://HOST[:PORT][/PATH][?channel=N&rtsp_port=N]`, or `onvifs://` for HTTPS. With no
    /// port, the [usual ones](crate::USUAL_PORTS) are tried. Nothing is sent yet.
    pub fn new(url: &Url, options: Options) -> Result<Self, Error> {
        Ok(Self(Arc::new(State {
            address: DeviceAddress::parse(url)?,
            options,
            clock: Mutex::default(),
            login_method: Mutex::new(LoginMethod::Token),
            services: Mutex::default(),
            refuses_keyframes: AtomicBool::new(false),
        })))
    }

    /// Asks for the device's maker and model.
    pub async fn device_information(&self) -> Result<DeviceInformation, Error> {
        let request = Request::new(DEVICE, "GetDeviceInformation", "");
        let reply = self.call(&self.services().await?.device, &request).await?;
        let text = |name| label(reply.text_at(name).unwrap_or_default());
        Ok(DeviceInformation {
            manufacturer: text("Manufacturer"),
            model: text("Model"),
            firmware: text("FirmwareVersion"),
        })
    }

    /// The HTTP address at which the Device service was last found.
    pub fn device_service(&self) -> Option<Url> {
        self.0.services.lock().as_ref().map(|services| services.device.url().clone())
    }

    /// The services, as last learnt.
    pub(crate) async fn services(&self) -> Result<Arc<Services>, Error> {
        let known = self.0.services.lock().clone();
        match known {
            Some(services) => Ok(services),
            None => self.learn_services().await,
        }
    }

    /// Finds the device, and asks for its time and its services.
    pub(crate) async fn learn_services(&self) -> Result<Arc<Services>, Error> {
        let url = self.find_device_service().await?;
        let device = Service::new(vec![url.clone()], None, &url);
        let request = Request::new(DEVICE, "GetServices", "<IncludeCapability>false</IncludeCapability>");
        let listed = self.call_optional(&device, &request).await?;
        let from_list = |namespace: &str| {
            let mut entries = listed.as_ref()?.all("Service");
            let entry = entries.find(|entry| entry.text_at("Namespace") == Some(namespace))?;
            StatedAddress::first_of(entry.text_at("XAddr")?)
        };
        // Older cameras have only this call, and some newer ones leave services out of their list.
        let capabilities = if [soap::MEDIA, soap::PTZ, soap::EVENTS]
            .into_iter()
            .all(|it| from_list(it).is_some())
        {
            None
        } else {
            self.call_optional(&device, &Request::new(DEVICE, "GetCapabilities", "<Category>All</Category>"))
                .await?
        };
        let from_capabilities = |name: &str| {
            StatedAddress::first_of(capabilities.as_ref()?.at("Capabilities")?.at(name)?.text_at("XAddr")?)
        };
        let at_device = || Service::new(vec![url.clone()], None, &url);
        let service =
            |namespace: &str, name: &str| match from_list(namespace).or_else(|| from_capabilities(name)) {
                Some(stated) => {
                    Some(Service::new(stated.service_urls(&url, false), Some(stated.web_port()), &url))
                }
                None => (listed.is_none() && capabilities.is_none()).then(at_device),
            };
        let services = Arc::new(Services {
            media: service(soap::MEDIA, "Media").unwrap_or_else(at_device),
            media2: service(soap::MEDIA2, "Media2"),
            ptz: service(soap::PTZ, "PTZ"),
            events: service(soap::EVENTS, "Events"),
            device,
        });
        *self.0.services.lock() = Some(Arc::clone(&services));
        Ok(services)
    }

    /// Makes a call that a camera may reject, or hang up at.
    async fn call_optional(&self, service: &Service, request: &Request) -> Result<Option<Element>, Error> {
        match self.call(service, request).await {
            Err(error) if error.is_rejection() || error.is_unanswered() => Ok(None),
            reply => reply.map(Some),
        }
    }

    /// Asks each candidate for the time, which needs no login, and takes the first that answers in SOAP.
    async fn find_device_service(&self) -> Result<Url, Error> {
        let candidates = &self.0.address.candidates;
        let mut replies: FuturesOrdered<_> = candidates.iter().map(|url| self.greet(url)).collect();
        let mut failure = None;
        let mut wants_login = None;
        while let Some(reply) = replies.next().await {
            let error = match reply {
                Ok((url, reply)) if Message::parse(&reply.body).is_ok() => return Ok(self.adopt(url, &reply)),
                // This may be a camera that wants a login even for the time, or any other web server.
                Ok((url, reply)) if reply.status == 401 => {
                    wants_login.get_or_insert((url, reply));
                    continue;
                }
                Ok(_) => Error::NotOnvif,
                Err(error) => error,
            };
            // A port that is open says more than one that is closed.
            if matches!(failure, None | Some(Error::Io(_))) {
                failure = Some(error);
            }
        }
        let (url, reply) = wants_login.ok_or(failure.unwrap_or(Error::NotOnvif))?;
        Ok(self.adopt(url, &reply))
    }

    /// Asks for the time, following one redirect to HTTPS on the same host.
    async fn greet(&self, url: &Url) -> Result<(Url, Reply), Error> {
        let reply = self.ask_time(url).await?;
        let moved = reply.headers(LOCATION).find_map(|location| url.join(location).ok());
        match moved.filter(|to| reply.status / 100 == 3 && to.scheme() == "https" && to.host() == url.host())
        {
            Some(mut secure) => {
                secure.set_path(url.path());
                secure.set_query(None);
                let reply = self.ask_time(&secure).await?;
                Ok((secure, reply))
            }
            None => Ok((url.clone(), reply)),
        }
    }

    fn adopt(&self, url: Url, time_reply: &Reply) -> Url {
        self.set_clock(time_reply);
        url
    }
}

impl std::fmt::Debug for Client {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Client").finish_non_exhaustive()
    }
}
