//! The one layer through which every request passes. A route that it has never heard of needs a login, an
//! operator's if it changes anything, and is closed to confined accounts.

mod rule;
mod site;

use std::net::IpAddr;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequestParts, MatchedPath, RawPathParams, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use futures_util::StreamExt;
use genlock_config::{Network, Role, Server};
use genlock_engine::Engine;
use genlock_raster::words::quoted;
use tokio_util::sync::CancellationToken;

use self::rule::Subject;
pub(crate) use self::rule::{Needs, Rule};
use self::site::{Provenance, Sites};
use crate::access::{Access, Caller, Credentials, Denial, Place, Protocol};
use crate::pass::Pass;
use crate::problem::Problem;
use crate::server::Peer;
use crate::{reach, session};

pub(crate) struct Guard {
    engine: Engine,
    access: Arc<Access>,
    sites: Sites,
    proxies: Vec<Network>,
    stop: CancellationToken,
}

/// The address of whoever made a request, behind any proxies that are believed.
#[derive(Clone, Copy)]
pub(crate) struct Client(pub(crate) IpAddr);

/// A header's value, if it is text.
pub(crate) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

pub(crate) async fn check(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let (mut head, body) = request.into_parts();
    let rule = Rule::of(&head.method, head.extensions.get::<MatchedPath>().map(MatchedPath::as_str));
    head.extensions.insert(Pass(guard.stop.clone()));
    if rule.needs == Needs::Nothing {
        return next.run(Request::from_parts(head, body)).await;
    }
    let provenance = guard.sites.provenance(&head.method, &head.headers);
    // An address with a token in it owes nothing to the browser that it is opened in.
    let token = token_of(&head, &rule).filter(|_| rule.needs >= Needs::Viewer && guard.access.needs_login());
    let embeddable = token.is_some();

    let mut response = if let Err(problem) = guard.screen(&head, &provenance, embeddable) {
        problem.into_response()
    } else if head.method == Method::OPTIONS && matches!(provenance, Provenance::Friend(Some(_))) {
        site::preflight()
    } else {
        match guard.admit(&mut head, &rule, token).await {
            Ok((pass, place)) => tether(next.run(Request::from_parts(head, body)).await, pass, place),
            Err(refusal) => *refusal,
        }
    };
    // nginx's auth_request takes any other refusal for a fault of ours.
    if rule.is_for_proxies
        && response.status().as_u16() >= 400
        && response.status() != StatusCode::UNAUTHORIZED
    {
        response =
            Problem::new(StatusCode::FORBIDDEN, "this request may not watch that mosaic").into_response();
    }
    guard.sites.label(response.headers_mut(), &provenance, embeddable);
    response
}

impl Guard {
    pub(crate) fn new(
        engine: &Engine,
        access: &Arc<Access>,
        server: &Server,
        stop: &CancellationToken,
    ) -> Self {
        Self {
            engine: engine.clone(),
            access: Arc::clone(access),
            sites: Sites::new(server),
            proxies: server.proxies.clone(),
            stop: stop.clone(),
        }
    }

    /// Refuses what is wrong whoever sends it.
    fn screen(&self, head: &Parts, provenance: &Provenance, embeddable: bool) -> Result<(), Problem> {
        head.extensions.get::<Peer>().map_or(Ok(()), Peer::check)?;
        // A page that has pointed its own name at this server has none of its cookies, so with logins on
        // it gains nothing.
        if !self.access.needs_login() {
            self.sites.check_host(head, self.access.is_unlocked())?;
        }
        match provenance {
            Provenance::Own | Provenance::Friend(_) => Ok(()),
            Provenance::Embedded if embeddable => Ok(()),
            Provenance::Embedded | Provenance::Foreign => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "this request comes from another web site; if that is yours, add it to server.origins",
            )),
        }
    }

    async fn admit(
        &self,
        head: &mut Parts,
        rule: &Rule,
        token: Option<String>,
    ) -> Result<(CancellationToken, Option<Place>), Box<Response>> {
        let refuse = |problem: Problem| Box::new(problem.into_response());
        let peer = head.extensions.get::<Peer>().map_or(IpAddr::from([0; 4]), |peer| peer.address);
        let from = client_behind(&self.proxies, peer, &head.headers);
        head.extensions.insert(Client(from));
        if rule.needs == Needs::OwnSite {
            return Ok((self.stop.clone(), None));
        }
        let authorization = text(&head.headers, "authorization");
        let credentials = Credentials::of(token.as_deref(), authorization, session::keys(&head.headers));
        let caller = match self.access.identify(credentials, from).await {
            Ok(caller) => caller,
            Err(denial) => return Err(Box::new(challenge(denial, head, rule))),
        };
        let parameters = RawPathParams::from_request_parts(head, &()).await.ok();
        let id = parameters.as_ref().and_then(|all| all.iter().next()).map_or("", |(_, id)| id);
        self.authorise(&caller, rule, id).map_err(refuse)?;

        let place = rule.is_stream.then(|| self.access.places.view(Protocol::Http, &self.access.limits()));
        let place =
            place.transpose().map_err(|why| refuse(Problem::new(StatusCode::SERVICE_UNAVAILABLE, why)))?;
        let pass = caller.pass.clone();
        head.extensions.insert(Pass(pass.clone()));
        head.extensions.insert(caller);
        Ok((pass, place))
    }

    /// What is out of an account's reach is answered just as if it did not exist.
    fn authorise(&self, caller: &Caller, rule: &Rule, id: &str) -> Result<(), Problem> {
        let unknown =
            |what| Problem::new(StatusCode::NOT_FOUND, format!("no {what} has the id {}", quoted(id)));
        let account = &caller.account;
        match rule.subject {
            Subject::Mosaic if !account.has_mosaic(id) => Err(unknown("mosaic")),
            Subject::Camera if !reach::Cameras::seen_by(account, &self.engine).has(id) => {
                Err(unknown("camera"))
            }
            _ if rule.needs == Needs::Operator && account.role != Role::Operator => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "this needs the role operator, and the account is a viewer",
            )),
            Subject::Everything if account.is_confined() => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "this needs an account that is not confined to named mosaics",
            )),
            _ => Ok(()),
        }
    }
}

fn token_of(head: &Parts, rule: &Rule) -> Option<String> {
    let within = |uri: &Uri| {
        let pairs = axum::extract::Query::<Vec<(String, String)>>::try_from_uri(uri).ok()?.0;
        pairs.into_iter().find(|(name, value)| name == "token" && !value.is_empty()).map(|(_, value)| value)
    };
    let original = || text(&head.headers, "x-original-uri").filter(|_| rule.is_for_proxies)?.parse().ok();
    within(&head.uri).or_else(|| within(&original()?))
}

/// Each proxy adds the address that it heard from. What comes before the last stranger's is its own claim.
fn client_behind(proxies: &[Network], peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let lines = headers.get_all("x-forwarded-for").iter().rev();
    let mut claims = lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
    let mut client = peer;
    while proxies.iter().any(|proxy| proxy.contains(client))
        && let Some(earlier) = claims.next().and_then(|claim| str::from_utf8(claim).ok()?.trim().parse().ok())
    {
        client = earlier;
    }
    client
}

/// Asks for a login, in the way that suits who is asking.
fn challenge(denial: Denial, head: &Parts, rule: &Rule) -> Response {
    if !matches!(denial, Denial::Missing | Denial::Wrong) {
        return Problem::from(denial).into_response();
    }
    if rule.is_page {
        // Relative, so that it works under any prefix that a proxy adds.
        let page = head.uri.path().trim_start_matches('/');
        let up = "../".repeat(page.matches('/').count());
        let is_plain = page.chars().all(|c| c.is_ascii_alphanumeric() || "/-_".contains(c));
        let next = if is_plain && !page.is_empty() { format!("?next={page}") } else { String::new() };
        return Redirect::to(&format!("{up}login{next}")).into_response();
    }
    let mut response = Problem::from(denial).into_response();
    // Players send a password only when asked for Basic, which would make a browser cover the console with
    // a box of its own.
    let is_from_page = match text(&head.headers, "sec-fetch-mode") {
        Some(mode) => mode != "navigate",
        None => head.headers.contains_key(header::REFERER) || head.headers.contains_key(header::ORIGIN),
    };
    if !is_from_page {
        let basic = HeaderValue::from_static("Basic realm=\"Genlock\", charset=\"UTF-8\"");
        let bearer = response.headers_mut().insert(header::WWW_AUTHENTICATE, basic);
        response.headers_mut().extend(bearer.map(|bearer| (header::WWW_AUTHENTICATE, bearer)));
    }
    response
}

/// Makes an endless reply end with its pass, and hold its viewer's place until then.
fn tether(response: Response, pass: CancellationToken, place: Option<Place>) -> Response {
    if response.body().size_hint().exact().is_some() {
        return response;
    }
    let ended = async move {
        pass.cancelled().await;
        drop(place);
    };
    response.map(|body| Body::from_stream(body.into_data_stream().take_until(ended)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forwarded_address_is_believed_only_as_far_as_the_proxies_go() {
        let client = |peer: &str, forwarded: &'static str| {
            let mut headers = HeaderMap::new();
            headers.insert("x-forwarded-for", HeaderValue::from_static(forwarded));
            client_behind(&["10.0.0.0/8".parse().unwrap()], peer.parse().unwrap(), &headers).to_string()
        };
        assert_eq!(client("192.0.2.1", "192.0.2.9"), "192.0.2.1");
        assert_eq!(client("10.0.0.1", "192.0.2.9, 192.0.2.1, 10.0.0.2"), "192.0.2.1");
        assert_eq!(client("10.0.0.1", "192.0.2.9, unknown"), "10.0.0.1");
    }
}
