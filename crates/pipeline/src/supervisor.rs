//! Looks over the cameras ten times a second: opens and closes main streams, sheds load, and says what changed.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_config::AlarmKind;
use genlock_ingest::Cause;
use genlock_raster::{Aspect, Id, RasterTime};

use crate::governor::{Governor, Load};
use crate::{Camera, DecodeLevel, SignalState, SourceRegistry, StreamRole};

/// The share of each new measurement in a running mean of processor use.
const SMOOTHING: f64 = 0.1;
/// One stream's fault is reported once it has lasted this long while the other stream plays. When a whole
/// camera fails or returns, its two streams do so a moment apart.
const STREAM_FAULT_DELAY: Duration = Duration::from_secs(4);

/// Something about a camera that has changed since the last step.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// The camera is new, or has new addresses.
    Started,
    /// The camera's signal or its alarms have changed.
    Status {
        /// The signal and the alarms until now.
        before: (SignalState, Vec<AlarmKind>),
        /// The signal and the alarms from now on.
        after: (SignalState, Vec<AlarmKind>),
    },
    /// One of the camera's two streams fails while the other plays, for this cause, or has stopped failing.
    StreamFault(StreamRole, Option<Cause>),
    /// The camera has stepped down or up to this level.
    Level(DecodeLevel),
    /// The shape of the camera's main stream has been learnt.
    MainShape(Aspect),
}

/// What was last seen of a camera.
struct CameraRecord {
    /// A camera whose addresses change is replaced by another with the same id.
    camera: Weak<Camera>,
    status: (SignalState, Vec<AlarmKind>),
    /// The faults of the main stream and the sub-stream.
    faults: [FaultRecord; 2],
    main_shape: Option<Aspect>,
    cpu_time: Duration,
    /// The cores that the camera takes when every frame is decoded.
    cost: f64,
}

#[derive(Default)]
struct FaultRecord {
    since: Option<RasterTime>,
    reported: Option<Cause>,
}

/// The state that is kept from one look over the cameras to the next.
#[derive(Default)]
pub struct Supervisor {
    records: HashMap<Id, CameraRecord>,
    governor: Governor,
    last_step: RasterTime,
    last_cpu_time: Duration,
    /// The cores that the process is using.
    cores: f64,
}

impl Supervisor {
    /// How often [`Self::step`] should be called.
    pub const INTERVAL: Duration = Duration::from_millis(100);

    /// Acts on the cameras' present state, and returns what has changed. `cpu_time` is the process's so far.
    pub fn step(
        &mut self,
        sources: &SourceRegistry,
        cpu_time: Duration,
        now: RasterTime,
    ) -> Vec<(Arc<Camera>, Notice)> {
        let cameras = sources.cameras();
        let elapsed = (now - std::mem::replace(&mut self.last_step, now)).as_secs_f64().max(1e-3);
        let used = cpu_time.saturating_sub(std::mem::replace(&mut self.last_cpu_time, cpu_time));
        self.cores += (used.as_secs_f64() / elapsed - self.cores) * SMOOTHING * 2.0;
        self.records.retain(|id, _| cameras.get(id).is_some());

        let mut notices = Vec::new();
        let mut loads = Vec::new();
        for camera in &cameras.list {
            camera.supervise_outputs(now);
            camera.supervise_main_stream(now);
            let record = self.records.entry(camera.id.clone()).or_insert_with(CameraRecord::new);
            if record.camera.as_ptr() != Arc::as_ptr(camera) {
                let status = record.status.clone();
                *record = CameraRecord { camera: Arc::downgrade(camera), status, ..CameraRecord::new() };
                notices.push((Arc::clone(camera), Notice::Started));
            }
            notices
                .extend(record.changes(camera, now).into_iter().map(|notice| (Arc::clone(camera), notice)));
            loads.push(record.load(camera, elapsed, now));
        }
        sources.encodes.lock().supervise(&cameras, &loads, now);
        for (index, level) in self.governor.review(&loads, self.cores, now) {
            cameras.list[index].update_settings(|settings| settings.level = level);
            notices.push((Arc::clone(&cameras.list[index]), Notice::Level(level)));
        }
        notices
    }
}

impl CameraRecord {
    fn new() -> Self {
        Self {
            camera: Weak::new(),
            status: (SignalState::Connecting, Vec::new()),
            faults: Default::default(),
            main_shape: None,
            cpu_time: Duration::ZERO,
            cost: 0.0,
        }
    }

    fn changes(&mut self, camera: &Camera, now: RasterTime) -> Vec<Notice> {
        let mut notices = Vec::new();
        let after = camera.status(now);
        let is_live = after.0 == SignalState::Live;
        if after != self.status {
            notices
                .push(Notice::Status { before: std::mem::replace(&mut self.status, after.clone()), after });
        }
        for (record, role) in self.faults.iter_mut().zip([StreamRole::Main, StreamRole::Sub]) {
            let fault = camera.stream_fault(role, now);
            record.since = record.since.or(Some(now)).filter(|_| is_live && fault.is_some());
            let has_lasted = record.since.is_some_and(|since| now - since >= STREAM_FAULT_DELAY);
            if fault != record.reported && (has_lasted || fault.is_none()) {
                record.reported.clone_from(&fault);
                notices.push(Notice::StreamFault(role, fault));
            }
        }
        let shape = camera.settings().main_shape;
        if std::mem::replace(&mut self.main_shape, shape) != shape {
            notices.extend(shape.map(Notice::MainShape));
        }
        notices
    }

    fn load(&mut self, camera: &Camera, elapsed: f64, now: RasterTime) -> Load {
        let settings = camera.settings();
        let cpu_time = camera.streams().map(|stream| stream.cpu_time.time()).sum::<Duration>();
        let used = cpu_time.saturating_sub(std::mem::replace(&mut self.cpu_time, cpu_time));
        if settings.level != DecodeLevel::Keyframes {
            self.cost += (used.as_secs_f64() / elapsed - self.cost) * SMOOTHING;
        }
        let signals = camera.streams().map(|stream| stream.signal());
        let lag = signals
            .filter(|signal| signal.is_arriving(now))
            .map(|signal| signal.lag)
            .max()
            .unwrap_or_default();
        let is_shown = camera.streams().any(|stream| stream.is_tapped());
        // Stepping an idle camera down saves nothing, unless its GOP is so long that every frame is decoded.
        let is_busy = is_shown || settings.config.alarms.motion.enabled || !lag.is_zero();
        Load {
            priority: settings.config.priority,
            is_shown,
            level: settings.level,
            lag,
            cost: if is_busy { self.cost } else { 0.0 },
        }
    }
}
