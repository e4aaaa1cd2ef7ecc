//! What a route asks of a request. Every route declares one [`Permission`], and there is no default.

/// Who may use a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Permission {
    /// Anyone, with no check at all. This is for health checks, which reveal nothing.
    Public,
    /// Anyone, with no login, unless the request comes from another web site.
    SameSite,
    /// Any account that has the resource in its scope.
    Viewer(Resource),
    /// An operator's account that has the resource in its scope.
    Operator(Resource),
    /// An account that has `manage_cameras`.
    CameraManager(Resource),
}

impl Permission {
    /// The resource that the caller's scope must include, if the route needs a login.
    pub(crate) fn resource(self) -> Option<Resource> {
        match self {
            Self::Public | Self::SameSite => None,
            Self::Viewer(resource) | Self::Operator(resource) | Self::CameraManager(resource) => {
                Some(resource)
            }
        }
    }
}

/// What a route reads or changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Resource {
    /// The mosaic that the first parameter of the path names.
    Mosaic,
    /// The camera that the first parameter of the path names.
    Camera,
    /// Nothing that a confined account may not know: the handler either filters its reply by the caller's
    /// scope, or says nothing of any camera or mosaic.
    Filtered,
    /// Something that all mosaics share. A confined account is refused.
    Server,
}

/// How the guard treats a route, beyond its permission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RouteKind {
    /// An ordinary route of the API.
    Api,
    /// An endless reply, which counts against the limit on viewers.
    Stream,
    /// A page or one of its files. A request with no login is sent to the login page.
    Page,
    /// A route for recorders, which ONVIF describes and the OpenAPI document does not.
    Onvif,
    /// The route that a proxy asks about other requests.
    ProxyCheck,
}
