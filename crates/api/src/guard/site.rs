//! Keeps other web sites from using the API through a visitor's browser.

use std::net::IpAddr;

use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use genlock_config::{HostName, Origin, Server};
use genlock_raster::words::quoted;

use super::text;
use crate::problem::Problem;

/// Where a request comes from, by what browsers say and pages cannot forge.
#[derive(Debug, PartialEq)]
pub(super) enum Provenance {
    /// Our own pages, a link that someone followed, or a program that is no browser.
    Own,
    /// A site in `server.origins`, with its Origin header if it sent one.
    Friend(Option<HeaderValue>),
    /// An image, video or frame in another site's page.
    Embedded,
    /// Another site's script or form.
    Foreign,
}

pub(super) struct Sites {
    hosts: Vec<HostName>,
    origins: Vec<Origin>,
    framing: HeaderValue,
}

impl Sites {
    pub(super) fn new(server: &Server) -> Self {
        const OWN: &str = "frame-ancestors 'self'";
        let policy =
            server.origins.iter().fold(OWN.to_owned(), |policy, origin| format!("{policy} {origin}"));
        let framing = policy.try_into().unwrap_or(HeaderValue::from_static(OWN));
        Self { hosts: server.hosts.clone(), origins: server.origins.clone(), framing }
    }

    /// Refuses a name that a stranger could have pointed at this server (DNS rebinding). A server that is
    /// open `on_purpose` also answers to the names that only its own network can give out.
    pub(super) fn check_host(&self, head: &Parts, on_purpose: bool) -> Result<(), Problem> {
        // Every browser sends one.
        let Some(header) = head.headers.get(header::HOST) else { return Ok(()) };
        let authority = Authority::try_from(header.as_bytes()).ok();
        let host = authority.as_ref().map_or("", Authority::host).trim_end_matches('.').to_ascii_lowercase();
        let is_under = |suffixes: &[&str]| suffixes.iter().any(|suffix| host.ends_with(suffix));
        let is_ours = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || host == "localhost"
            || is_under(&[".localhost"])
            || self.hosts.iter().any(|known| known.0 == host)
            || on_purpose && (!host.contains('.') || is_under(&[".local", ".internal", ".home.arpa"]));
        let advice =
            || format!("this server does not answer to the name {}; add it to server.hosts", quoted(&host));
        if is_ours { Ok(()) } else { Err(Problem::new(StatusCode::FORBIDDEN, advice())) }
    }

    pub(super) fn provenance(&self, method: &Method, headers: &HeaderMap) -> Provenance {
        let site_of = |name| text(headers, name).and_then(Origin::of_page);
        let is_friend = |name| site_of(name).is_some_and(|site| self.origins.contains(&site));
        // Browsers send this only to HTTPS and loopback addresses. It holds even if a proxy changes Host.
        let relation = text(headers, "sec-fetch-site");
        let is_own = relation.map(|relation| matches!(relation, "same-origin" | "none"));
        if let Some(origin) = headers.get(header::ORIGIN) {
            let names_our_host = || {
                let scheme = origin.to_str().ok()?.split_once("://")?.0;
                Some(
                    site_of("origin")? == Origin::of_page(&format!("{scheme}://{}", text(headers, "host")?))?,
                )
            };
            return match is_own.or_else(names_our_host) {
                Some(true) => Provenance::Own,
                _ if is_friend("origin") => Provenance::Friend(Some(origin.clone())),
                _ => Provenance::Foreign,
            };
        }
        let is_link = method == Method::GET && text(headers, "sec-fetch-dest") == Some("document");
        match is_own {
            _ if is_friend("referer") => Provenance::Friend(None),
            Some(false) if !is_link => Provenance::Embedded,
            _ => Provenance::Own,
        }
    }

    /// Tells the browser who may read, show and frame a reply. Over plain HTTP this is all that keeps a
    /// picture out of another site's page.
    pub(super) fn label(&self, headers: &mut HeaderMap, provenance: &Provenance, embeddable: bool) {
        let is_shared = embeddable || matches!(provenance, Provenance::Friend(_));
        let policy = if is_shared { "cross-origin" } else { "same-origin" };
        headers.insert("cross-origin-resource-policy", HeaderValue::from_static(policy));
        if !embeddable {
            headers.append(header::CONTENT_SECURITY_POLICY, self.framing.clone());
        }
        // An address may hold a token.
        headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("strict-origin"));
        if !self.origins.is_empty() {
            headers.append(header::VARY, HeaderValue::from_static("origin"));
        }
        if let Provenance::Friend(Some(origin)) = provenance {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
            headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("*"));
        }
    }
}

/// The answer to a friend's question before a request. Cookies are not allowed: it needs a token.
pub(super) fn preflight() -> Response {
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PATCH, DELETE"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, *"),
        (header::ACCESS_CONTROL_MAX_AGE, "600"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
