//! Every route. Each module here has a `routes` function that defines its own, with their permissions.

mod cameras;
mod events;
mod finding;
mod health;
mod hls;
mod metrics;
mod mjpeg;
mod mosaics;
mod onvif;
mod pages;
mod pattern;
mod ptz;
mod push;
mod server;
mod session;
mod setup;
mod stills;
mod streams;
mod whep;

use crate::route::Route;

pub(crate) fn all() -> Vec<Route> {
    let modules = [
        cameras::routes(),
        setup::routes(),
        finding::routes(),
        ptz::routes(),
        mosaics::routes(),
        streams::routes(),
        mjpeg::routes(),
        hls::routes(),
        whep::routes(),
        push::routes(),
        stills::routes(),
        pattern::routes(),
        events::routes(),
        session::routes(),
        health::routes(),
        server::routes(),
        metrics::routes(),
        onvif::routes(),
        pages::routes(),
    ];
    modules.into_iter().flatten().collect()
}
