//! What each route asks of a request, by its method and its pattern.

use axum::http::Method;

/// From the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Needs {
    Nothing,
    /// No login, but it must not come from another web site.
    OwnSite,
    Viewer,
    Operator,
}

/// What a route tells of, or changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    /// The mosaic that its first parameter names.
    Mosaic,
    /// The camera that its first parameter names.
    Camera,
    /// No camera or mosaic, or only those that its handler finds within the caller's reach.
    Sifted,
    /// Anything, for all that is known.
    Everything,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub(crate) needs: Needs,
    pub(super) subject: Subject,
    /// Whether it is for people, who are sent to the login page.
    pub(super) is_page: bool,
    /// Whether its reply counts as a viewer.
    pub(super) is_stream: bool,
    /// Whether it is the one that proxies ask about other requests.
    pub(super) is_for_proxies: bool,
}

const SESSION: &str = "/api/v1/session";
const ACCESS: &str = "/api/v1/access/{mosaic}";

/// What a confined account may read, besides its own mosaics and their cameras.
const SIFTED: &[&str] = &[
    "/",
    "/docs",
    "/metrics",
    "/api/v1/cameras",
    "/api/v1/events",
    "/api/v1/mosaics",
    "/api/v1/openapi.json",
    "/api/v1/pattern",
    "/api/v1/patterns",
    "/api/v1/patterns/{name}/preview.png",
    "/api/v1/server",
    "/api/v1/status",
];

impl Rule {
    /// `route` is `None` for a path that no route has.
    pub(crate) fn of(method: &Method, route: Option<&str>) -> Self {
        let reads = matches!(*method, Method::GET | Method::HEAD);
        let path = route.unwrap_or_default();
        let under =
            |prefix| path.strip_prefix(prefix).filter(|rest| rest.is_empty() || rest.starts_with('/'));
        let of_mosaic = under("/api/v1/mosaics/{id}");
        let needs = match path {
            "/healthz" | "/readyz" if reads => Needs::Nothing,
            "/login" | "/assets/{*path}" if reads => Needs::OwnSite,
            SESSION if method == Method::POST => Needs::OwnSite,
            _ if reads || path == SESSION || under("/api/v1/mosaics/{id}/whep").is_some() => Needs::Viewer,
            _ => Needs::Operator,
        };
        let subject = match path {
            SESSION => Subject::Sifted,
            _ if of_mosaic.is_some() || path == ACCESS || under("/wall/{id}").is_some() => Subject::Mosaic,
            _ if under("/api/v1/cameras/{id}").is_some() => Subject::Camera,
            _ if route.is_none() || reads && SIFTED.contains(&path) => Subject::Sifted,
            _ => Subject::Everything,
        };
        Self {
            needs,
            subject,
            is_page: reads && route.is_some() && !path.starts_with("/api/") && path != "/metrics",
            is_stream: of_mosaic.is_some_and(|rest| rest.starts_with("/stream.")),
            is_for_proxies: path == ACCESS,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn route_that_is_added_later_is_closed_until_it_is_listed() {
        let rule = |method, path| {
            let rule = Rule::of(&method, Some(path));
            (rule.needs, rule.subject)
        };
        assert_eq!(rule(Method::GET, "/api/v1/recordings"), (Needs::Viewer, Subject::Everything));
        assert_eq!(rule(Method::PUT, "/healthz"), (Needs::Operator, Subject::Everything));
        assert_eq!(rule(Method::GET, "/api/v1/mosaics/{id}/stream.webm"), (Needs::Viewer, Subject::Mosaic));
        assert_eq!(rule(Method::POST, "/api/v1/mosaics/{id}/whepx"), (Needs::Operator, Subject::Mosaic));
        assert_eq!(rule(Method::POST, "/api/v1/cameras/{id}/move"), (Needs::Operator, Subject::Camera));
    }
}
