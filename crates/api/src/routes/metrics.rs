//! Prometheus metrics. They are read from the engine's reports at each scrape, so a camera or mosaic that
//! is removed leaves no series behind.

mod process;

use std::fmt;

use axum::Extension;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use genlock_auth::{Caller, Protocol};
use genlock_config::Limits;
use genlock_engine::{
    CameraReport, CameraState, CommandError, DecodeLevel, EncodeState, MosaicReport, MosaicStats,
    StreamReport,
};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge};
use prometheus_client::registry::Registry;

use crate::permission::Permission::Viewer;
use crate::permission::Resource::Filtered;
use crate::problem::Problem;
use crate::route::Route;
use crate::scope::CameraScope;
use crate::state::AppState;

type Labels = Vec<(&'static str, String)>;
/// A metric's type, its name without `_total`, its help, and how to read it from a `T`.
type Metric<T> = (MetricType, &'static str, &'static str, fn(&T) -> f64);

const CAMERA_METRICS: &[Metric<CameraReport>] = &[
    (Gauge, "viewers", "Viewers of the camera's own streams.", |camera| camera.viewers as f64),
    (Counter, "sent_bytes", "Coded bytes that those viewers have taken.", |camera| camera.bytes_sent as f64),
    (Counter, "frames_skipped", "Frames that slow viewers missed.", |camera| camera.frames_skipped as f64),
];

const STREAM_METRICS: &[Metric<StreamReport>] = &[
    (Gauge, "frames_per_second", "Frames that arrive in a second.", |stream| stream.frame_rate),
    (Gauge, "bytes_per_second", "The bit rate that arrives, in bytes.", |stream| {
        stream.bit_rate as f64 / 8.0
    }),
    (Gauge, "delay_seconds", "From a frame's arrival until a tick may show it.", |stream| {
        stream.delay_seconds
    }),
    (Counter, "packets_lost", "Packets that never came.", |stream| stream.packets_lost as f64),
    (Counter, "frames_dropped", "Frames that came and were not decoded.", |stream| {
        stream.frames_dropped as f64
    }),
    (Counter, "reconnects", "Sessions after the first.", |stream| stream.reconnects as f64),
];

const MOSAIC_METRICS: &[Metric<MosaicStats>] = &[
    (Gauge, "viewers", "Streams that are being watched.", |stats| stats.viewers as f64),
    (Counter, "late_ticks", "Ticks that ran over a period late, or not at all.", |stats| {
        stats.late_ticks as f64
    }),
    (Counter, "frames_composed", "Frames composed.", |stats| stats.frames_composed as f64),
    (Counter, "compose_seconds", "The time spent composing.", |stats| stats.compose_seconds),
    (Counter, "frames_encoded", "Frames encoded.", |stats| stats.frames_encoded as f64),
    (Counter, "encode_seconds", "The time spent encoding.", |stats| stats.encode_seconds),
    (Counter, "encode_errors", "Frames that the encoder failed to encode.", |stats| {
        stats.encode_errors as f64
    }),
    (Counter, "frames_dropped", "Frames for which the encoder had no room.", |stats| {
        stats.frames_dropped as f64
    }),
    (Counter, "frames_skipped", "Frames that slow viewers missed.", |stats| stats.frames_skipped as f64),
    (Counter, "sent_bytes", "Coded bytes that viewers have taken.", |stats| stats.bytes_sent as f64),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("/metrics", Viewer(Filtered), "Get metrics in Prometheus's text format", metrics)
            .returns_media("text/plain"),
    ]
}

async fn metrics(
    State(app): State<AppState>,
    Extension(caller): Extension<Caller>,
) -> Result<impl IntoResponse, Problem> {
    let mut scrape = Scrape::default();
    let visible = CameraScope::visible_to(&caller.account, &app.engine);
    let mut cameras = app.engine.cameras();
    let mut mosaics = app.engine.mosaics();
    cameras.retain(|camera| visible.includes(camera.id.as_str()));
    mosaics.retain(|mosaic| caller.account.scope.includes_mosaic(mosaic.id.as_str()));
    scrape.cameras(&cameras);
    scrape.mosaics(&mosaics, &app);
    if !caller.account.scope.is_confined() {
        scrape.server(&app, app.access.policy().await.config().limits);
        process::read()
            .for_each(|(kind, name, help, value)| scrape.add(kind, name, help, [(Vec::new(), value)]));
    }
    let mut registry = Registry::default();
    let mut text = String::new();
    registry.register_collector(Box::new(scrape));
    prometheus_text::encode(&mut text, &registry).map_err(|error| CommandError::Failed(error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, prometheus_text::CONTENT_TYPE)], text))
}

#[derive(Debug)]
struct Family {
    kind: MetricType,
    name: String,
    help: &'static str,
    samples: Vec<(Labels, f64)>,
}

#[derive(Debug, Default)]
struct Scrape(Vec<Family>);

impl Scrape {
    /// No label needs escaping: each value is an id or a fixed word.
    fn add(
        &mut self,
        kind: MetricType,
        name: &str,
        help: &'static str,
        samples: impl IntoIterator<Item = (Labels, f64)>,
    ) {
        self.0.push(Family { kind, name: name.to_owned(), help, samples: samples.into_iter().collect() });
    }

    fn cameras(&mut self, cameras: &[CameraReport]) {
        let labels = |camera: &CameraReport, key, word: &str| {
            vec![("camera", camera.id.to_string()), (key, word.into())]
        };
        let each = |key, words: &'static [&str], is: fn(&CameraReport, &str) -> bool| {
            let of = move |camera| {
                words.iter().map(move |word| (labels(camera, key, word), f64::from(is(camera, word))))
            };
            cameras.iter().flat_map(of)
        };
        let states = each("state", CameraState::WORDS, |camera, word| camera.state.word() == word);
        self.add(Gauge, "genlock_camera_state", "1 for the state that the camera is in.", states);
        // The loss of the signal is the first kind, and is given by the camera's state.
        let alarms = each("alarm", &genlock_config::AlarmKind::WORDS[1..], |camera, word| {
            camera.alarms.iter().any(|alarm| alarm.word() == word)
        });
        self.add(Gauge, "genlock_camera_alarm", "1 while the alarm is active.", alarms);
        let levels = each("pace", DecodeLevel::WORDS, |camera, word| camera.decoding.word() == word);
        self.add(Gauge, "genlock_camera_decoding", "1 for how much of the camera is decoded.", levels);
        let encodes = each("pace", EncodeState::WORDS, |camera, word| camera.encoding.word() == word);
        self.add(
            Gauge,
            "genlock_camera_encoding",
            "1 for how much of it is encoded for its viewers.",
            encodes,
        );
        for (kind, name, help, read) in CAMERA_METRICS {
            let samples =
                cameras.iter().map(|camera| (vec![("camera", camera.id.to_string())], read(camera)));
            self.add(*kind, &format!("genlock_camera_{name}"), help, samples);
        }

        let mut streams = Vec::new();
        for camera in cameras {
            streams.push((
                labels(camera, "stream", if camera.sub_stream { "sub" } else { "main" }),
                &camera.stream,
            ));
            streams.extend(
                camera.main_stream.iter().map(|main| (labels(camera, "stream", "main"), &main.stream)),
            );
        }
        for (kind, name, help, read) in STREAM_METRICS {
            let samples = streams.iter().map(|(labels, stream)| (labels.clone(), read(stream)));
            self.add(*kind, &format!("genlock_camera_{name}"), help, samples);
        }
    }

    fn mosaics(&mut self, mosaics: &[MosaicReport], app: &AppState) {
        let labels = |mosaic: &MosaicReport| vec![("mosaic", mosaic.id.to_string())];
        let stopped = app.engine.stopped_rasters();
        let ticking = mosaics.iter().map(|mosaic| (labels(mosaic), f64::from(!stopped.contains(&mosaic.id))));
        self.add(Gauge, "genlock_mosaic_ticking", "1 while the raster ticks.", ticking);
        let unhealthy = app.engine.unhealthy_mosaics();
        let is_healthy = |mosaic: &MosaicReport| unhealthy.iter().all(|(id, _)| *id != mosaic.id);
        let healthy = mosaics.iter().map(|mosaic| (labels(mosaic), f64::from(is_healthy(mosaic))));
        self.add(Gauge, "genlock_mosaic_healthy", "1 while the raster ticks and the encoder works.", healthy);
        for (kind, name, help, read) in MOSAIC_METRICS {
            let samples = mosaics.iter().map(|mosaic| (labels(mosaic), read(&mosaic.stats)));
            self.add(*kind, &format!("genlock_mosaic_{name}"), help, samples);
        }
    }

    fn server(&mut self, app: &AppState, limits: Limits) {
        let usage = app.access.usage();
        let status = app.engine.status();
        let version = vec![("version", env!("CARGO_PKG_VERSION").to_owned())];
        self.add(Gauge, "genlock_build_info", "1, with the version.", [(version, 1.0)]);
        let protocols = [("http", Protocol::Http), ("rtsp", Protocol::Rtsp)];
        let by = |word: &str, count: usize| (vec![("protocol", word.to_owned())], count as f64);
        let viewers = protocols.map(|(word, protocol)| by(word, usage.viewers(protocol)));
        self.add(Gauge, "genlock_viewers", "Viewers that count against the limit.", viewers);
        let connections = protocols.map(|(word, protocol)| by(word, usage.connections(protocol)));
        self.add(Gauge, "genlock_connections", "Open connections.", connections);
        for (kind, name, help, value) in [
            (Gauge, "viewers_limit", "The limit on viewers.", limits.viewers.0 as u64),
            (Counter, "viewers_refused", "Viewers turned away at a limit.", usage.refused_viewers()),
            (
                Counter,
                "connections_refused",
                "Connections turned away at a limit.",
                usage.refused_connections(),
            ),
            (Counter, "failed_logins", "Wrong passwords and tokens.", app.access.failed_logins()),
            (Counter, "config_reloads", "Changed config files that were applied.", status.reloads),
            (
                Gauge,
                "config_ok",
                "1 if the config file is the one in use.",
                status.config_error.is_none().into(),
            ),
            (
                Gauge,
                "state_ok",
                "1 if what operators set is being saved.",
                status.state_error.is_none().into(),
            ),
        ] {
            self.add(kind, &format!("genlock_{name}"), help, [(Vec::new(), value as f64)]);
        }
    }
}

impl Collector for Scrape {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for Family { kind, name, help, samples } in self.0.iter().filter(|family| !family.samples.is_empty())
        {
            let mut family = encoder.encode_descriptor(name, help, None, *kind)?;
            for (labels, value) in samples {
                let mut sample = family.encode_family(labels)?;
                match kind {
                    Counter => sample.encode_counter::<NoLabelSet, _, u64>(value, None)?,
                    _ => sample.encode_gauge(value)?,
                }
            }
        }
        Ok(())
    }
}
