//! Finding cameras, before they are added.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use genlock_av::{Still, StillFormat};
use genlock_engine::{CommandError, DiscoveredCamera, ProbeRequest, ProbedChannel, StillOptions};
use schemars::JsonSchema;
use serde::Serialize;

use crate::extract::JsonBody;
use crate::permission::Permission::CameraManager;
use crate::permission::Resource::Server;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

/// A probe tries several ports and paths, and then waits for a keyframe.
const PROBE_TIMEOUT: Duration = Duration::from_secs(58);
const STILL_WIDTH: u32 = 640;

/// What was found at an address.
#[derive(Serialize, JsonSchema)]
struct Probe {
    /// The first channel.
    #[serde(flatten)]
    first: ProbedChannel,
    /// Every channel. A recorder has one for each of its cameras.
    channels: Vec<ProbedChannel>,
    /// A picture of the first channel as a `data:` URL, unless none came in time.
    still: Option<String>,
}

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::post(
            "discovery",
            CameraManager(Server),
            "Search the local networks for ONVIF cameras",
            discover,
        )
        .returns::<Vec<DiscoveredCamera>>(),
        Route::post("probe", CameraManager(Server), "Find a camera's streams from its address", probe)
            .timeout(PROBE_TIMEOUT)
            .accepts::<ProbeRequest>()
            .returns::<Probe>(),
    ]
}

async fn discover(State(app): State<AppState>) -> Result<Json<Vec<DiscoveredCamera>>, Problem> {
    Ok(Json(app.engine.discover().await?))
}

async fn probe(State(app): State<AppState>, JsonBody(body): JsonBody) -> Result<Json<Probe>, Problem> {
    let probed = app.engine.probe(&ProbeRequest::parse(&body)?).await?;
    let mut still = None;
    if let Some(frame) = probed.picture {
        let encode = move || {
            let frame = StillOptions { field: None, width: Some(STILL_WIDTH), square: true }.apply(frame)?;
            Ok::<_, CommandError>(Still::new(StillFormat::Jpeg).encode(&frame)?)
        };
        let jpeg = app.stills.encode(encode).await?;
        still = Some(format!("data:image/jpeg;base64,{}", BASE64_STANDARD.encode(jpeg)));
    }
    Ok(Json(Probe { first: probed.channels[0].clone(), channels: probed.channels, still }))
}
