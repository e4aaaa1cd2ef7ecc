//! The one layer through which every request passes. It enforces the permission that the request's route
//! declares.

mod challenge;
mod site;
mod table;

use std::future::ready;
use std::net::IpAddr;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequestParts, MatchedPath, RawPathParams, Request, State};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use genlock_auth::{AccessControl, AccessLease, Account, Caller, Credentials, Permit, Policy, Protocol};
use genlock_config::Role;
use genlock_engine::Engine;
use genlock_raster::words::quoted;
use tokio_util::sync::CancellationToken;

use self::site::{RequestSource, SiteRules};
use self::table::{PermissionTable, Rule};
use crate::cookies;
use crate::headers::header_text;
use crate::peer::{ClientAddress, Peer};
use crate::permission::{Permission, Resource, RouteKind};
use crate::problem::Problem;
use crate::route::Route;
use crate::scope::{CameraScope, lease_for_camera};
use crate::state::AppState;

pub(crate) struct Guard {
    table: PermissionTable,
    engine: Engine,
    access: Arc<AccessControl>,
    stop: CancellationToken,
}

pub(crate) async fn check(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let path = request.extensions().get::<MatchedPath>().map(MatchedPath::as_str);
    let rule = guard.table.find(request.method(), path);
    if rule.permission == Permission::Public {
        return next.run(request).await;
    }
    let (head, mut body) = request.into_parts();
    loop {
        // Only a read is ever tried again, and no read has a body.
        let request = Request::from_parts(head.clone(), std::mem::take(&mut body));
        if let Some(response) = guard.answer(request, rule, next.clone()).await {
            return response;
        }
    }
}

impl Guard {
    pub(crate) fn new(routes: &[Route], state: &AppState) -> Self {
        Self {
            table: PermissionTable::new(routes),
            engine: state.engine.clone(),
            access: Arc::clone(&state.access),
            stop: state.stop.clone(),
        }
    }

    /// The reply to a request, or `None` if it must be checked and answered again.
    async fn answer(&self, request: Request, rule: Rule, next: Next) -> Option<Response> {
        let policy = self.access.policy().await;
        let sites = SiteRules::new(&policy.config().server);
        let (mut head, body) = request.into_parts();
        let source = sites.source_of(&head.method, &head.headers);
        // A URL with a token in it gains nothing from the browser's cookies, so any site may embed it.
        let token =
            token_of(&head, rule).filter(|_| rule.permission.resource().is_some() && policy.needs_login());
        let is_embeddable = token.is_some();

        let mut response = if let Err(problem) = check_source(&head, &policy, &source, is_embeddable) {
            problem.into_response()
        } else if head.method == Method::OPTIONS && matches!(source, RequestSource::Listed(Some(_))) {
            site::preflight_response()
        } else {
            match self.admit(&mut head, &policy, rule, token).await {
                Ok(None) => next.run(Request::from_parts(head, body)).await,
                Ok(Some(admitted)) => self.run(Request::from_parts(head, body), admitted, next).await?,
                Err(response) => *response,
            }
        };
        // nginx's auth_request takes any refusal but 401 and 403 for a server error.
        let status = response.status();
        if rule.kind == RouteKind::ProxyCheck && status.as_u16() >= 400 && status != StatusCode::UNAUTHORIZED
        {
            response =
                Problem::new(StatusCode::FORBIDDEN, "this request may not watch that mosaic").into_response();
        }
        sites.add_headers(response.headers_mut(), &source, is_embeddable);
        Some(response)
    }

    /// Checks the login, the scope and the limit on viewers, and tells the handler who is asking. A route that
    /// needs no login gives `None`.
    async fn admit(
        &self,
        head: &mut Parts,
        policy: &Policy,
        rule: Rule,
        token: Option<String>,
    ) -> Result<Option<Admitted>, Box<Response>> {
        let refuse = |problem: Problem| Box::new(problem.into_response());
        let peer = head.extensions.get::<Peer>().map_or(IpAddr::from([0; 4]), |peer| peer.address);
        let client = ClientAddress::behind(&policy.config().server.proxies, peer, &head.headers);
        head.extensions.insert(client);
        if rule.permission.resource().is_none() {
            return Ok(None);
        }
        let authorization = header_text(&head.headers, "authorization");
        let credentials =
            Credentials::from_request(token.as_deref(), authorization, cookies::session_keys(&head.headers));
        let caller: Caller = match self.access.authenticate(policy, credentials, client.0).await {
            Ok(caller) => caller,
            Err(error) => return Err(Box::new(challenge::response(error, head, rule.kind))),
        };
        let parameters = RawPathParams::from_request_parts(head, &()).await.ok();
        let id = parameters.as_ref().and_then(|all| all.iter().next()).map_or("", |(_, id)| id);
        self.authorize(&caller.account, rule.permission, id).map_err(refuse)?;

        let viewer = (rule.kind == RouteKind::Stream).then(|| self.access.viewer_permit(Protocol::Http));
        let viewer = viewer.transpose().map_err(|error| refuse(error.into()))?;
        let lease = match (rule.kind, rule.permission.resource()) {
            (RouteKind::Stream, Some(Resource::Camera)) => lease_for_camera(&caller, id, &self.engine),
            _ => caller.lease.clone(),
        };
        head.extensions.insert(caller);
        Ok(Some(Admitted { lease, viewer }))
    }

    /// What is outside an account's scope is answered just as if it did not exist.
    fn authorize(&self, account: &Account, permission: Permission, id: &str) -> Result<(), Problem> {
        let not_found =
            |what| Problem::new(StatusCode::NOT_FOUND, format!("no {what} has the id {}", quoted(id)));
        let forbidden = |detail| Problem::new(StatusCode::FORBIDDEN, detail);
        match permission.resource() {
            Some(Resource::Mosaic) if !account.scope.includes_mosaic(id) => Err(not_found("mosaic")),
            Some(Resource::Camera) if !CameraScope::visible_to(account, &self.engine).includes(id) => {
                Err(not_found("camera"))
            }
            _ if matches!(permission, Permission::Operator(_)) && account.role != Role::Operator => {
                Err(forbidden("this needs the role operator, and the account is a viewer"))
            }
            _ if matches!(permission, Permission::CameraManager(_)) && !account.manages_cameras => {
                Err(forbidden("this needs an account with manage_cameras: true"))
            }
            Some(Resource::Server) if account.scope.is_confined() => {
                Err(forbidden("this needs an account that is not confined to named mosaics"))
            }
            _ => Ok(()),
        }
    }

    /// Runs the handler. If a reader's account changes meanwhile, the reply could hold what the account may no
    /// longer see, so it is dropped and this gives `None`.
    async fn run(&self, request: Request, admitted: Admitted, next: Next) -> Option<Response> {
        let is_read = table::is_read(request.method());
        let is_outdated = || is_read && admitted.lease.is_revoked() && !self.stop.is_cancelled();
        let mut handler = std::pin::pin!(next.run(request));
        let response = tokio::select! {
            response = &mut handler => response,
            () = admitted.lease.revoked() => if is_outdated() { return None } else { handler.await },
        };
        (!is_outdated()).then(|| admitted.attach_to(response))
    }
}

/// What a request holds once it has been let in.
struct Admitted {
    lease: AccessLease,
    viewer: Option<Permit>,
}

impl Admitted {
    /// Makes an endless reply end when the lease is revoked, and count as a viewer until it ends.
    fn attach_to(self, response: Response) -> Response {
        if response.body().size_hint().exact().is_some() {
            return response;
        }
        let Self { lease, viewer } = self;
        let revoked = lease.revoked();
        let ended = async move {
            revoked.await;
            drop(viewer);
        };
        // The second check drops a piece that was being made just as the lease was revoked.
        let is_allowed = move |_: &_| ready(!lease.is_revoked());
        response
            .map(|body| Body::from_stream(body.into_data_stream().take_until(ended).take_while(is_allowed)))
    }
}

/// Refuses a request for its connection or for the web site that it comes from, whatever its login.
fn check_source(
    head: &Parts,
    policy: &Policy,
    source: &RequestSource,
    is_embeddable: bool,
) -> Result<(), Problem> {
    head.extensions.get::<Peer>().map_or(Ok(()), Peer::check)?;
    // A page that has pointed its own name at this server has none of the server's cookies, so with logins on
    // it gains nothing.
    if !policy.needs_login() {
        SiteRules::new(&policy.config().server).check_host(head, policy.is_login_disabled())?;
    }
    match source {
        RequestSource::Own | RequestSource::Listed(_) => Ok(()),
        RequestSource::Embedded if is_embeddable => Ok(()),
        RequestSource::Embedded | RequestSource::Foreign => Err(Problem::new(
            StatusCode::FORBIDDEN,
            "this request comes from another web site; if that is yours, add it to server.origins",
        )),
    }
}

/// The token in the request's query or, for a proxy's check, in the URL that the proxy asks about.
fn token_of(head: &Parts, rule: Rule) -> Option<String> {
    let token_in = |uri: &Uri| {
        let pairs = axum::extract::Query::<Vec<(String, String)>>::try_from_uri(uri).ok()?.0;
        pairs.into_iter().find(|(name, value)| name == "token" && !value.is_empty()).map(|(_, value)| value)
    };
    let original =
        header_text(&head.headers, "x-original-uri").filter(|_| rule.kind == RouteKind::ProxyCheck);
    token_in(&head.uri).or_else(|| token_in(&original?.parse().ok()?))
}
