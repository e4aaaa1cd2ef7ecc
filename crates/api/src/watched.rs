//! What a stream route serves: a mosaic, or one of a camera's own streams.

use std::sync::Arc;

use axum::http::Uri;
use genlock_stream::{Stream, StreamChoice};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::extract::parse_query;
use crate::permission::{Permission, Resource};
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

/// The kind of thing that a stream route's id names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Watched {
    Mosaic,
    Camera,
}

genlock_raster::words! {
    /// One of a camera's two streams.
    pub enum WhichStream: "a camera's stream" {
        /// The stream at the camera's `url`.
        Main = "main",
        /// The stream at the camera's `sub_url`.
        Sub = "sub",
    }
}

genlock_raster::words! {
    /// The codec in which a viewer gets a camera.
    pub enum WantedCodec: "a codec" {
        /// The camera's own codec, if that is H.264 or H.265.
        Original = "original",
        /// H.264 that any browser can play, which is encoded if the camera sends anything else.
        H264 = "h264",
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct CameraQuery {
    /// Which of the camera's streams to watch; main by default.
    stream: Option<WhichStream>,
    /// The codec; the camera's own by default.
    codec: Option<WantedCodec>,
}

impl Watched {
    /// The route that `define` gives for mosaics, and the one for cameras. It is given the route's path, which
    /// ends in `file`, and its permission.
    pub(crate) fn routes(file: &str, define: impl Fn(Self, &str, Permission) -> Route) -> [Route; 2] {
        [
            define(Self::Mosaic, &format!("mosaics/{{id}}/{file}"), Permission::Viewer(Resource::Mosaic)),
            define(Self::Camera, &format!("cameras/{{id}}/{file}"), Permission::Viewer(Resource::Camera))
                .query::<CameraQuery>(),
        ]
    }

    pub(crate) fn word(self) -> &'static str {
        if self == Self::Mosaic { "mosaic" } else { "camera" }
    }

    /// The stream for a new viewer. A camera's is waited for until it has a picture.
    pub(crate) async fn open(self, app: &AppState, id: &str, uri: &Uri) -> Result<Arc<Stream>, Problem> {
        Ok(match self {
            Self::Mosaic => app.engine.mosaic_stream(id)?,
            Self::Camera => app.engine.camera_stream(id, choice_of(uri)?).await?,
        })
    }

    /// The stream that [`Self::open`] would give as things stand, without opening it.
    pub(crate) fn current(self, app: &AppState, id: &str, uri: &Uri) -> Result<Option<Arc<Stream>>, Problem> {
        Ok(match self {
            Self::Mosaic => Some(app.engine.mosaic_stream(id)?),
            Self::Camera => app.engine.current_camera_stream(id, choice_of(uri)?)?,
        })
    }

    /// Every stream that a viewer may have joined.
    pub(crate) fn all(self, app: &AppState, id: &str) -> Result<Vec<Arc<Stream>>, Problem> {
        Ok(match self {
            Self::Mosaic => vec![app.engine.mosaic_stream(id)?],
            Self::Camera => app.engine.camera_streams(id)?,
        })
    }
}

fn choice_of(uri: &Uri) -> Result<StreamChoice, Problem> {
    let CameraQuery { stream, codec } = parse_query(uri)?;
    Ok(StreamChoice { sub: stream == Some(WhichStream::Sub), h264: codec == Some(WantedCodec::H264) })
}

/// The query that passes a request's token and choice of stream on to a URL in its reply. It needs no escaping:
/// it is still encoded as it came, and a URL can hold no space or line break.
pub(crate) fn inherited_query(uri: &Uri) -> String {
    let pairs = uri.query().unwrap_or_default().split('&');
    let kept = ["token=", "stream=", "codec="].map(|key| pairs.clone().find(|pair| pair.starts_with(key)));
    let query = kept.into_iter().flatten().collect::<Vec<_>>().join("&");
    if query.is_empty() { query } else { format!("?{query}") }
}
