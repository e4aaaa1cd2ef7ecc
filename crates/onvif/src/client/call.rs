//! One call to a service: finding the address at which it answers, and the kind of login that it takes.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use genlock_runtime::auth::{Authenticator, Challenge};
use hyper::header::WWW_AUTHENTICATE;
use url::Url;

use super::Client;
use crate::Error;
use crate::http::{Post, Reply, request_target};
use crate::security::UsernameToken;
use crate::soap::{self, Message};
use crate::xml::{Element, XmlError};

/// The usual longest wait for a reply.
pub(crate) const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
/// A request is sent once to be challenged, once with the login, and once more if the nonce was stale.
const MAX_LOGIN_TRIES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LoginMethod {
    /// A UsernameToken in the envelope.
    Token,
    /// HTTP Digest, or Basic if that alone is offered.
    Http,
    /// Both, for a camera whose web server and ONVIF service each check for themselves.
    Both,
}

/// An operation, with its arguments.
pub(crate) struct Request {
    pub(crate) action: String,
    /// XML for the envelope's header, besides the login.
    pub(crate) header: String,
    body: String,
    pub(crate) timeout: Duration,
}

impl Request {
    /// `arguments` is XML, whose elements with no prefix are in `namespace`.
    pub(crate) fn new(namespace: &str, operation: &str, arguments: &str) -> Self {
        Self {
            action: format!("{namespace}/{operation}"),
            header: String::new(),
            body: format!("<{operation} xmlns=\"{namespace}\">{arguments}</{operation}>"),
            timeout: REPLY_TIMEOUT,
        }
    }

    pub(super) fn post<'a>(&'a self, url: &'a Url, security: &str) -> Post<'a> {
        let body = soap::envelope(&format!("{security}{}", self.header), &self.body);
        Post { url, action: &self.action, authorization: None, body, timeout: self.timeout }
    }
}

/// A service, whose stated address may be wrong.
pub(crate) struct Service {
    /// There is at least one.
    candidates: Vec<Url>,
    /// The candidate at which a call has succeeded.
    proven: OnceLock<Url>,
    /// The port that the camera gave for it.
    pub(crate) stated_port: Option<u16>,
    /// The Device service, which tells the time.
    pub(crate) device: Url,
}

impl Service {
    pub(crate) fn new(candidates: Vec<Url>, stated_port: Option<u16>, device: &Url) -> Self {
        Self { candidates, proven: OnceLock::new(), stated_port, device: device.clone() }
    }

    pub(crate) fn url(&self) -> &Url {
        self.proven.get().unwrap_or(&self.candidates[0])
    }
}

impl Client {
    /// Makes a call, and returns its response.
    pub(crate) async fn call(&self, service: &Service, request: &Request) -> Result<Element, Error> {
        let urls = service.proven.get().map_or(&service.candidates[..], std::slice::from_ref);
        let mut failure = None;
        for url in urls {
            match self.call_at(url, &service.device, request).await {
                Ok(response) => {
                    service.proven.get_or_init(|| url.clone());
                    return Ok(response);
                }
                Err(error @ (Error::LoginRefused | Error::Fault(_))) => return Err(error),
                Err(error) if failure.is_none() || error == Error::Unsupported => failure = Some(error),
                Err(_) => {}
            }
        }
        Err(failure.unwrap_or(Error::Unsupported))
    }

    /// Tries the login method that last worked, and then the others.
    async fn call_at(&self, url: &Url, device: &Url, request: &Request) -> Result<Element, Error> {
        let mut methods = match *self.0.login_method.lock() {
            LoginMethod::Token => vec![LoginMethod::Http, LoginMethod::Token],
            LoginMethod::Http => vec![LoginMethod::Token, LoginMethod::Http],
            LoginMethod::Both => vec![LoginMethod::Both],
        };
        let mut has_read_clock = false;
        while let Some(method) = methods.pop() {
            let dated = self.camera_time();
            let sent = Instant::now();
            let (reply, was_challenged) = self.send(url, request, method).await?;
            let outcome = read_reply(&reply);
            if outcome != Err(Error::LoginRefused) || self.0.options.login.is_none() {
                if outcome.is_ok() && (was_challenged || method == LoginMethod::Token) {
                    *self.0.login_method.lock() = method;
                }
                return outcome;
            }
            if method == LoginMethod::Http {
                if was_challenged && reply.status != 401 {
                    methods = vec![LoginMethod::Both];
                }
            } else if !std::mem::replace(&mut has_read_clock, true)
                && self.clock_has_jumped(device, dated, sent).await
            {
                methods.push(method);
            }
        }
        Err(Error::LoginRefused)
    }

    /// Returns the reply, and whether an HTTP challenge was answered for it. Each call takes a challenge of
    /// its own, so that calls at the same time do not spoil each other's nonce counts.
    async fn send(&self, url: &Url, request: &Request, method: LoginMethod) -> Result<(Reply, bool), Error> {
        let login = self.0.options.login.as_ref();
        let mut authenticator = Authenticator::new(login.filter(|_| method != LoginMethod::Token));
        let mut tries = 0;
        loop {
            let token = login.filter(|_| method != LoginMethod::Http);
            let token = token.map(|login| UsernameToken::new(login, self.camera_time()).to_xml());
            let mut post = request.post(url, &token.unwrap_or_default());
            post.authorization =
                authenticator.authorization_for_body("POST", request_target(url), post.body.as_bytes());
            let reply = post.send(&self.0.options).await?;
            tries += 1;
            if reply.status != 401
                || tries == MAX_LOGIN_TRIES
                || authenticator.challenged(reply.headers(WWW_AUTHENTICATE)) != Challenge::Retry
            {
                return Ok((reply, tries > 1));
            }
        }
    }
}

/// The response in a reply. A fault counts whatever its status, and only its code is passed on, since its
/// reason may repeat the login.
fn read_reply(reply: &Reply) -> Result<Element, Error> {
    let message = Message::parse(&reply.body);
    match (message.as_ref().ok().and_then(Message::fault), reply.status) {
        (_, 401) => Err(Error::LoginRefused),
        (Some(fault), _) if fault.is_about_login() => Err(Error::LoginRefused),
        (Some(fault), _) if fault.is_unsupported() => Err(Error::Unsupported),
        (Some(mut fault), _) => {
            Err(Error::Fault(fault.codes.pop().unwrap_or_else(|| "no cause given".into())))
        }
        (None, 200..=299) => match message {
            Ok(message) => Ok(message.content),
            // Some cameras answer a command with nothing.
            Err(_) if reply.body.is_empty() => Ok(Element::default()),
            Err(XmlError::Malformed) => Err(Error::NotOnvif),
            Err(error) => Err(Error::BadReply(error.to_string())),
        },
        (None, status) => Err(Error::Status(status)),
    }
}
