//! `genlock demo`: eight simulated cameras on loopback RTSP, pulled through the real ingest path. They go for
//! good once a real camera has been added.

mod cameras;
mod canvas;
mod scenes;

use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use genlock_config::{CameraOrigin, Configuration, Environment};
use genlock_engine::{Engine, has_simulated_cameras};
use serde_json::json;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use self::cameras::{CAMERAS, DemoCameras};
use crate::serve::{Overrides, Service, block_on};

pub(crate) fn run(overrides: &Overrides) -> anyhow::Result<()> {
    block_on(async {
        let listener = genlock_output::listen((Ipv4Addr::LOCALHOST, 0).into())?;
        let address = listener.local_addr()?;
        let cameras = CAMERAS.map(|camera| json!({ "id": camera.id, "name": camera.name, "url": format!("rtsp://{address}/{}", camera.id) }));
        let tiles: Vec<&str> = CAMERAS.iter().map(|camera| camera.id).chain(["pattern"]).collect();
        let config = json!({
            "cameras": cameras,
            "mosaics": [
                { "id": "main", "layout": "3x3", "tiles": tiles },
                { "id": "hd", "raster": "1080p25", "layout": "1+7" },
            ],
        });
        let mut config = Configuration::parse(&config.to_string(), &Environment::of_file(Path::new("")))?;
        config.cameras.iter_mut().for_each(|camera| camera.origin = CameraOrigin::Simulated);
        genlock_engine::check(&config)?;
        Service { overrides, config, file: None }.run(|engine| simulate(engine, listener)).await
    })
}

/// Serves the simulated cameras on `listener`, for as long as the engine has them.
fn simulate(engine: &Engine, listener: TcpListener) -> anyhow::Result<()> {
    let mut config = engine.config();
    if !has_simulated_cameras(&config.borrow()) {
        tracing::info!("a camera has been added to this state folder, so no camera is simulated");
        return Ok(());
    }
    tracing::info!("rendering the demo's eight cameras");
    let stop = CancellationToken::new();
    let cameras = Arc::new(DemoCameras::start(&stop)?);
    tokio::spawn(genlock_output::rtsp::serve(
        listener,
        cameras,
        Arc::new(genlock_auth::AllowAll),
        None,
        stop.clone(),
    ));
    tokio::spawn(async move {
        let _stop = stop.drop_guard();
        let _ = config.wait_for(|config| !has_simulated_cameras(config)).await;
    });
    Ok(())
}
