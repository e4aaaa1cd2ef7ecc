//! The task that steps the pipeline's supervisor, and turns its notices into events, log lines and call-ups.

use std::collections::HashMap;
use std::time::Duration;

use genlock_ingest::Cause;
use genlock_mosaic::Source;
use genlock_pipeline::{Camera, DecodeLevel, Notice, SignalState, StreamRole, Supervisor};
use genlock_raster::{Aspect, Id, RasterTime};
use genlock_runtime::{LogOnce, process_cpu_time};

use crate::{AlarmKind, Change, Engine, Screen};

/// How often free memory is given back, and the time zone is read again.
const HOUSEKEEPING_INTERVAL: Duration = Duration::from_secs(5);

type CameraStatus = (SignalState, Vec<AlarmKind>);

/// The faults of one camera that have been logged, so that retries do not fill the log.
#[derive(Default)]
struct LoggedFaults {
    signal: LogOnce,
    main_stream: LogOnce,
    sub_stream: LogOnce,
}

struct Monitor {
    engine: Engine,
    supervisor: Supervisor,
    logged: HashMap<Id, LoggedFaults>,
    /// What each mosaic was showing at the last step.
    screens: HashMap<Id, Screen>,
}

pub(crate) async fn run(engine: Engine) {
    let stop = engine.0.tasks.stop.clone();
    let mut monitor = Monitor {
        engine,
        supervisor: Supervisor::default(),
        logged: HashMap::new(),
        screens: HashMap::new(),
    };
    let mut last_housekeeping = RasterTime::now();
    while stop.run_until_cancelled(tokio::time::sleep(Supervisor::INTERVAL)).await.is_some() {
        let now = RasterTime::now();
        monitor.check_cameras(now);
        monitor.check_mosaics();
        if now - last_housekeeping > HOUSEKEEPING_INTERVAL {
            last_housekeeping = now;
            let engine = monitor.engine.clone();
            tokio::task::spawn_blocking(move || {
                genlock_av::trim_heap();
                engine.0.sources.refresh_time_zone();
            });
        }
    }
}

impl Monitor {
    fn check_cameras(&mut self, now: RasterTime) {
        let cameras = self.engine.0.sources.cameras();
        self.logged.retain(|id, _| cameras.get(id).is_some());
        for (camera, notice) in self.supervisor.step(&self.engine.0.sources, process_cpu_time(), now) {
            match notice {
                Notice::Started => drop(self.logged.remove(&camera.id)),
                Notice::Status { before, after } => self.status_changed(&camera, before, after, now),
                Notice::StreamFault(role, cause) => self.stream_fault_changed(&camera, role, cause),
                Notice::Level(level) => self.level_changed(&camera, level),
                Notice::MainShape(shape) => self.save_shape(&camera, shape),
            }
        }
    }

    fn check_mosaics(&mut self) {
        let old = std::mem::take(&mut self.screens);
        for mosaic in self.engine.mosaic_list().iter() {
            let screen = Screen::of(&mosaic.snapshot().plan);
            if old.get(&mosaic.id).is_some_and(|old| *old != screen) {
                self.engine.announce_mosaic(mosaic);
            }
            self.screens.insert(mosaic.id.clone(), screen);
        }
    }

    fn status_changed(
        &mut self,
        camera: &Camera,
        before: CameraStatus,
        after: CameraStatus,
        now: RasterTime,
    ) {
        // To the API, a camera that waits for its first keyframe is still connecting.
        let is_starting =
            |state| matches!(state, &SignalState::Connecting | &SignalState::WaitingForKeyframe);
        if is_starting(&before.0) && is_starting(&after.0) && before.1 == after.1 {
            return;
        }
        let id = &camera.id;
        let report = self.engine.announce_camera(camera);
        let logged = &mut self.logged.entry(id.clone()).or_default().signal;
        match &after.0 {
            SignalState::Live if before.0 != SignalState::Live => {
                logged.clear();
                let codec = report.stream.codec.map(|codec| format!("{codec} ")).unwrap_or_default();
                let (width, height) = report.stream.width.zip(report.stream.height).unwrap_or_default();
                tracing::info!(camera = %id, "camera {id}: live, {codec}{width}x{height}");
            }
            SignalState::NoSignal(cause) if logged.is_new(&cause.what) => {
                tracing::warn!(camera = %id, "camera {id}: {cause}");
            }
            _ => {}
        }
        let [before, after] = [before, after].map(alarms_of);
        for &alarm in AlarmKind::ALL.iter().filter(|alarm| before.contains(alarm) != after.contains(alarm)) {
            let active = after.contains(&alarm);
            if matches!(alarm, AlarmKind::Frozen | AlarmKind::Black) {
                let negation = if active { "" } else { "no longer " };
                tracing::warn!(camera = %id, "camera {id}: its picture is {negation}{alarm}");
            }
            self.engine.announce(Change::Alarm {
                camera: id.clone(),
                name: report.name.clone(),
                alarm,
                active,
            });
            if active {
                self.call_up(camera, alarm, now);
            }
        }
    }

    fn stream_fault_changed(&mut self, camera: &Camera, role: StreamRole, cause: Option<Cause>) {
        let id = &camera.id;
        let logged = self.logged.entry(id.clone()).or_default();
        let (logged, key, other) = match role {
            StreamRole::Main => (&mut logged.main_stream, "url", "sub_url"),
            StreamRole::Sub => (&mut logged.sub_stream, "sub_url", "url"),
        };
        match cause {
            Some(cause) if logged.is_new(&cause.what) => {
                tracing::warn!(camera = %id, "camera {id}: its {key} fails, while its {other} plays: {cause}");
            }
            None if logged.clear() => tracing::info!(camera = %id, "camera {id}: its {key} works again"),
            _ => {}
        }
        self.engine.announce_camera(camera);
    }

    fn level_changed(&self, camera: &Camera, level: DecodeLevel) {
        let id = &camera.id;
        if level == DecodeLevel::Keyframes {
            tracing::warn!(camera = %id, "camera {id}: the machine is overloaded; decoding only its keyframes");
        } else {
            tracing::info!(camera = %id, "camera {id}: decoding is now {level}");
        }
        self.engine.announce_camera(camera);
    }

    fn save_shape(&self, camera: &Camera, shape: Aspect) {
        let engine = self.engine.clone();
        let config = camera.settings().config.clone();
        self.engine.0.tasks.spawn(async move {
            let edit = engine.edit(move |_, settings| {
                settings.set_main_shape(&config, shape);
                Ok(())
            });
            // A failure to save is reported in the status.
            let _ = edit.await;
        });
    }

    /// Brings a camera up on its mosaics, if its config asks for that at this alarm.
    fn call_up(&self, camera: &Camera, alarm: AlarmKind, now: RasterTime) {
        let settings = camera.settings();
        let Some(call_up) = settings.config.call_up_for(alarm) else { return };
        let source = Source::Camera(camera.id.clone());
        for mosaic in self.engine.mosaic_list().iter() {
            let is_chosen = match &call_up.mosaics {
                Some(ids) => ids.contains(&mosaic.id),
                None => mosaic.snapshot().config.arrangement.sources().any(|shown| *shown == source),
            };
            if is_chosen {
                mosaic.call_up(source.clone(), call_up.seconds.duration(), now);
            }
        }
    }
}

fn alarms_of((signal, mut alarms): CameraStatus) -> Vec<AlarmKind> {
    alarms.extend(signal.into_cause().map(|_| AlarmKind::NoSignal));
    alarms
}
