//! The HTTP interface of an [`Engine`](genlock_engine::Engine): the REST API, the live streams, and the console
//! that is embedded from `web/`. Each route in `routes/` declares its own permission. That one list makes the
//! router, the OpenAPI document, and the table by which the guard checks every request.

mod cookies;
mod extract;
mod guard;
mod headers;
mod ice;
mod limits;
mod onvif_device;
mod openapi;
mod peer;
mod permission;
mod problem;
mod route;
mod router;
mod routes;
mod rtsp_access;
mod scope;
mod server;
mod state;
mod still_queue;
mod tls;
mod watched;

pub use crate::rtsp_access::RtspAccess;
pub use crate::server::Api;
pub use crate::state::Services;
pub use crate::tls::Tls;
