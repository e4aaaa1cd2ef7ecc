//! Keeps other web sites from using the API through a visitor's browser.

use std::net::IpAddr;

use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use genlock_config::{HostName, Origin, ServerConfig};
use genlock_raster::words::quoted;

use crate::headers::header_text;
use crate::problem::Problem;

/// Where a request comes from, going by headers that browsers set and pages cannot forge.
#[derive(Debug, PartialEq)]
pub(super) enum RequestSource {
    /// Our own pages, a link that someone followed, or a program that is no browser.
    Own,
    /// A site in `server.origins`, with its Origin header if it sent one.
    Listed(Option<HeaderValue>),
    /// An image, video or frame in another site's page.
    Embedded,
    /// Another site's script or form.
    Foreign,
}

/// Applies `server.hosts` and `server.origins`.
pub(super) struct SiteRules<'a> {
    hosts: &'a [HostName],
    origins: &'a [Origin],
}

impl<'a> SiteRules<'a> {
    pub(super) fn new(server: &'a ServerConfig) -> Self {
        Self { hosts: &server.hosts, origins: &server.origins }
    }

    /// The policy that lets only our own pages and the listed sites put a reply in a frame.
    fn frame_ancestors(&self) -> HeaderValue {
        const OWN: &str = "frame-ancestors 'self'";
        let policy = self.origins.iter().fold(OWN.to_owned(), |policy, origin| format!("{policy} {origin}"));
        policy.try_into().unwrap_or(HeaderValue::from_static(OWN))
    }

    /// Refuses a name that an attacker could have pointed at this server (DNS rebinding). With
    /// `allows_local_names`, the names that only the server's own network can give out are accepted too.
    pub(super) fn check_host(&self, head: &Parts, allows_local_names: bool) -> Result<(), Problem> {
        // Every browser sends one.
        let Some(header) = head.headers.get(header::HOST) else { return Ok(()) };
        let authority = Authority::try_from(header.as_bytes()).ok();
        let host = authority.as_ref().map_or("", Authority::host).trim_end_matches('.').to_ascii_lowercase();
        let is_under = |suffixes: &[&str]| suffixes.iter().any(|suffix| host.ends_with(suffix));
        let is_ours = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || host == "localhost"
            || is_under(&[".localhost"])
            || self.hosts.iter().any(|known| known.0 == host)
            || allows_local_names
                && (!host.contains('.') || is_under(&[".local", ".internal", ".home.arpa"]));
        let advice =
            || format!("this server does not answer to the name {}; add it to server.hosts", quoted(&host));
        if is_ours { Ok(()) } else { Err(Problem::new(StatusCode::FORBIDDEN, advice())) }
    }

    pub(super) fn source_of(&self, method: &Method, headers: &HeaderMap) -> RequestSource {
        let site_of = |name| header_text(headers, name).and_then(Origin::of_page);
        let is_listed = |name| site_of(name).is_some_and(|site| self.origins.contains(&site));
        // Browsers send this only to HTTPS and loopback addresses. It holds even if a proxy changes Host.
        let relation = header_text(headers, "sec-fetch-site");
        let is_own = relation.map(|relation| matches!(relation, "same-origin" | "none"));
        if let Some(origin) = headers.get(header::ORIGIN) {
            let names_our_host = || {
                let scheme = origin.to_str().ok()?.split_once("://")?.0;
                Some(
                    site_of("origin")?
                        == Origin::of_page(&format!("{scheme}://{}", header_text(headers, "host")?))?,
                )
            };
            return match is_own.or_else(names_our_host) {
                Some(true) => RequestSource::Own,
                _ if is_listed("origin") => RequestSource::Listed(Some(origin.clone())),
                _ => RequestSource::Foreign,
            };
        }
        let is_link = method == Method::GET && header_text(headers, "sec-fetch-dest") == Some("document");
        match is_own {
            _ if is_listed("referer") => RequestSource::Listed(None),
            Some(false) if !is_link => RequestSource::Embedded,
            _ => RequestSource::Own,
        }
    }

    /// Tells the browser who may read, show and frame a reply. Over plain HTTP this is all that keeps a
    /// picture out of another site's page.
    pub(super) fn add_headers(&self, headers: &mut HeaderMap, source: &RequestSource, is_embeddable: bool) {
        let is_shared = is_embeddable || matches!(source, RequestSource::Listed(_));
        let policy = if is_shared { "cross-origin" } else { "same-origin" };
        headers.insert("cross-origin-resource-policy", HeaderValue::from_static(policy));
        if !is_embeddable {
            headers.append(header::CONTENT_SECURITY_POLICY, self.frame_ancestors());
        }
        // An address may hold a token.
        headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("strict-origin"));
        if !self.origins.is_empty() {
            headers.append(header::VARY, HeaderValue::from_static("origin"));
        }
        if let RequestSource::Listed(Some(origin)) = source {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
            headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("*"));
        }
    }
}

/// The reply to a listed site's CORS preflight. Cookies are not allowed, so such a site needs a token.
pub(super) fn preflight_response() -> Response {
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, PATCH, DELETE"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, *"),
        (header::ACCESS_CONTROL_MAX_AGE, "600"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
