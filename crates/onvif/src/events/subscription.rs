//! The calls that make, pull, renew and end a subscription (ONVIF Core, section 9.1).

use std::time::Duration;

use jiff::Timestamp;

use crate::address::StatedAddress;
use crate::client::{REPLY_TIMEOUT, Request, Service};
use crate::security::{random_uuid, whole_seconds};
use crate::soap::{ADDRESSING, EVENTS, NOTIFICATION};
use crate::xml::{Element, escape};
use crate::{Client, Error};

/// How long a subscription is asked to last.
const LIFETIME: Duration = Duration::from_secs(60);
/// Some cameras close a connection that has been idle for 10 s.
const MAX_PULL_WAIT: Duration = Duration::from_secs(8);
const MAX_PARAMETER_BYTES: usize = 8 << 10;
const MANAGER: &str = "http://docs.oasis-open.org/wsn/bw-2/SubscriptionManager";

pub(super) struct Subscription {
    service: Service,
    /// The `To` header and the reference parameters, by which the camera knows the subscription.
    identity: String,
    pub(super) renewal_interval: Duration,
}

/// A request with the WS-Addressing headers by which cameras route it.
fn addressed(mut request: Request, action: String, identity: &str) -> Request {
    request.header = format!(
        "<wsa:Action xmlns:wsa=\"{ADDRESSING}\">{action}</wsa:Action>\
         <wsa:MessageID xmlns:wsa=\"{ADDRESSING}\">urn:uuid:{}</wsa:MessageID>{identity}",
        random_uuid()
    );
    request.action = action;
    request
}

fn destination(address: &str) -> String {
    format!("<wsa:To xmlns:wsa=\"{ADDRESSING}\">{}</wsa:To>", escape(address))
}

/// A third of the lifetime that a response grants. Cameras state times that are past, or far off.
pub(super) fn renewal_interval(response: &Element, camera_time: Timestamp) -> Duration {
    let time = |name| {
        let text = response.text_at(name)?;
        text.parse::<Timestamp>().or_else(|_| format!("{text}Z").parse()).ok()
    };
    let granted =
        time("TerminationTime").map(|end| end.duration_since(time("CurrentTime").unwrap_or(camera_time)));
    let granted = granted.filter(|it| it.is_positive()).map_or(LIFETIME, |it| it.unsigned_abs());
    (granted.min(LIFETIME) / 3).max(Duration::from_secs(1))
}

impl Client {
    pub(super) async fn subscribe(&self) -> Result<Subscription, Error> {
        let services = self.learn_services().await?;
        let events = services.events.as_ref().ok_or(Error::Unsupported)?;
        let create = |arguments: &str| {
            let action = format!("{EVENTS}/EventPortType/CreatePullPointSubscriptionRequest");
            let request = Request::new(EVENTS, "CreatePullPointSubscription", arguments);
            addressed(request, action, &destination(events.url().as_str()))
        };
        let response = match self.call_with_lifetime(events, "InitialTerminationTime", &create).await {
            Err(Error::Fault(_)) => self.call(events, &create("")).await?,
            response => response?,
        };
        let missing = || Error::BadReply("it gives no address for the subscription".into());
        let reference = response.at("SubscriptionReference").ok_or_else(missing)?;
        let address = reference.text_at("Address").ok_or_else(missing)?;
        let urls = match StatedAddress::parse(address) {
            // Some cameras open a port for each subscription.
            Some(stated) => stated.service_urls(events.url(), Some(stated.web_port()) != events.stated_port),
            None => vec![events.url().clone()],
        };
        let mut identity = destination(address);
        for parameter in reference.at("ReferenceParameters").map_or(&[][..], Element::children) {
            let mut parameter = parameter.clone();
            parameter.set_attribute("wsa", ADDRESSING, "IsReferenceParameter", "true");
            let xml = parameter.to_xml(MAX_PARAMETER_BYTES.saturating_sub(identity.len()));
            identity += &xml.ok_or_else(|| Error::BadReply("the subscription's id is too long".into()))?;
        }
        Ok(Subscription {
            service: Service::new(urls, None, &events.device),
            identity,
            renewal_interval: renewal_interval(&response, self.camera_time()),
        })
    }

    /// Takes the waiting messages. If there are none, the camera waits for about `longest`.
    pub(super) async fn pull(
        &self,
        subscription: &Subscription,
        longest: Duration,
    ) -> Result<Element, Error> {
        let seconds = longest.min(MAX_PULL_WAIT).as_millis().div_ceil(1000).max(1);
        let arguments = format!("<Timeout>PT{seconds}S</Timeout><MessageLimit>100</MessageLimit>");
        let action = format!("{EVENTS}/PullPointSubscription/PullMessagesRequest");
        let mut request =
            addressed(Request::new(EVENTS, "PullMessages", &arguments), action, &subscription.identity);
        request.timeout = MAX_PULL_WAIT + REPLY_TIMEOUT;
        self.call(&subscription.service, &request).await
    }

    /// Returns the time until the next renewal. A refusal is no failure, since pulling renews many cameras'
    /// subscriptions, and the next pull shows if this one has lapsed.
    pub(super) async fn renew(&self, subscription: &Subscription) -> Result<Duration, Error> {
        let renew = |arguments: &str| {
            let request = Request::new(NOTIFICATION, "Renew", arguments);
            addressed(request, format!("{MANAGER}/RenewRequest"), &subscription.identity)
        };
        match self.call_with_lifetime(&subscription.service, "TerminationTime", &renew).await {
            Ok(response) => {
                Ok(renewal_interval(&response, self.camera_time()).min(subscription.renewal_interval))
            }
            Err(error) if error.is_rejection() || matches!(error, Error::Io(_)) => {
                Ok(subscription.renewal_interval)
            }
            Err(error) => Err(error),
        }
    }

    pub(super) async fn unsubscribe(&self, subscription: &Subscription) -> Result<Element, Error> {
        let request = Request::new(NOTIFICATION, "Unsubscribe", "");
        let request = addressed(request, format!("{MANAGER}/UnsubscribeRequest"), &subscription.identity);
        self.call(&subscription.service, &request).await
    }

    /// Asks for [`LIFETIME`] in the argument `name`: as a duration or, if that is refused, as a time.
    async fn call_with_lifetime(
        &self,
        service: &Service,
        name: &str,
        request: &(dyn Fn(&str) -> Request + Sync),
    ) -> Result<Element, Error> {
        match self.call(service, &request(&format!("<{name}>PT{}S</{name}>", LIFETIME.as_secs()))).await {
            Err(Error::Fault(_)) => {
                let end = whole_seconds(self.camera_time().checked_add(LIFETIME).unwrap_or(Timestamp::MAX));
                self.call(service, &request(&format!("<{name}>{end}</{name}>"))).await
            }
            response => response,
        }
    }
}
