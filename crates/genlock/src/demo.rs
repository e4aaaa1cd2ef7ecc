//! `genlock demo`: eight simulated cameras on loopback RTSP, pulled through the real ingest path.

mod cameras;
mod canvas;
mod scenes;

use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use genlock_config::{Config, Environment};
use serde_json::json;
use tokio_util::sync::CancellationToken;

use self::cameras::{CAMERAS, DemoCameras};
use crate::serve::{Overrides, Service, block_on};

pub(crate) fn run(overrides: &Overrides) -> anyhow::Result<()> {
    block_on(async {
        let listener = genlock_output::listen((Ipv4Addr::LOCALHOST, 0).into())?;
        let address = listener.local_addr()?;
        tracing::info!("rendering the demo's eight cameras");
        let demo_cameras = Arc::new(DemoCameras::start()?);
        tokio::spawn(genlock_output::rtsp::serve(
            listener,
            demo_cameras,
            Arc::new(genlock_auth::AllowAll),
            CancellationToken::new(),
        ));

        let cameras = CAMERAS.map(|camera| json!({ "id": camera.id, "name": camera.name, "url": format!("rtsp://{address}/{}", camera.id) }));
        let tiles: Vec<&str> = CAMERAS.iter().map(|camera| camera.id).chain(["pattern"]).collect();
        let config = json!({
            "cameras": cameras,
            "mosaics": [
                { "id": "main", "layout": "3x3", "tiles": tiles },
                { "id": "hd", "raster": "1080p25", "layout": "1+7" },
            ],
        });
        let config = Config::parse(&config.to_string(), &Environment::of_file(Path::new("")))?;
        genlock_engine::check(&config)?;
        Service { overrides, config, file: None, keeps_state: false }.run().await
    })
}
