//! What every handler shares.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use genlock_auth::AccessControl;
use genlock_config::ServerConfig;
use genlock_engine::Engine;
use genlock_output::hls::Hls;
use genlock_output::mjpeg::JpegEncoder;
use genlock_output::webrtc::Webrtc;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::ice::IceAddresses;
use crate::onvif_device::OnvifDevice;
use crate::still_queue::StillQueue;

/// The running parts of the program that the routes use. The API starts none of them.
pub struct Services {
    /// The cameras and mosaics.
    pub engine: Engine,
    /// The accounts and limits.
    pub access: Arc<AccessControl>,
    /// The WebRTC server, whose sessions the WHEP routes begin and end.
    pub webrtc: Webrtc,
    /// The server's settings, with the port on which the RTSP server really listens.
    pub server: ServerConfig,
    /// Cancelled when the server is to stop.
    pub stop: CancellationToken,
}

#[derive(Clone)]
pub(crate) struct AppState {
    pub(crate) engine: Engine,
    pub(crate) access: Arc<AccessControl>,
    pub(crate) webrtc: Webrtc,
    pub(crate) ice_addresses: Arc<IceAddresses>,
    pub(crate) rtsp: SocketAddr,
    pub(crate) onvif: Arc<OnvifDevice>,
    pub(crate) stills: Arc<StillQueue>,
    pub(crate) hls: Hls,
    pub(crate) jpeg_encoders: Arc<JpegEncoders>,
    /// The OpenAPI document, as JSON.
    pub(crate) openapi: Bytes,
    pub(crate) stop: CancellationToken,
}

impl AppState {
    pub(crate) fn new(services: Services, onvif: Arc<OnvifDevice>, openapi: Bytes) -> io::Result<Self> {
        let Services { engine, access, webrtc, server, stop } = services;
        Ok(Self {
            ice_addresses: Arc::new(IceAddresses::new(&webrtc, &server)),
            rtsp: server.rtsp.0,
            stills: Arc::new(StillQueue::start()?),
            hls: Hls::default(),
            jpeg_encoders: Arc::default(),
            engine,
            access,
            webrtc,
            onvif,
            openapi,
            stop,
        })
    }
}

/// The Motion JPEG encoders that have viewers, by their mosaic's id and whether their pixels are square.
#[derive(Default)]
pub(crate) struct JpegEncoders(Mutex<HashMap<(String, bool), Weak<JpegEncoder>>>);

impl JpegEncoders {
    /// The encoder that such viewers share. It lasts for as long as one of them holds it.
    pub(crate) fn get(&self, mosaic: String, has_square_pixels: bool) -> Arc<JpegEncoder> {
        let mut encoders = self.0.lock();
        encoders.retain(|_, encoder| encoder.strong_count() > 0);
        let slot = encoders.entry((mosaic, has_square_pixels)).or_default();
        let encoder = slot.upgrade().unwrap_or_default();
        *slot = Arc::downgrade(&encoder);
        encoder
    }
}
