//! The task that notices changes, and turns them into events, log lines, call-ups and changes of pace.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use genlock_mosaic::Source;
use genlock_raster::{Id, RasterTime};

use crate::camera::Camera;
use crate::governor::{Governor, Load};
use crate::report::Screen;
use crate::stream::Standing;
use crate::{AlarmKind, Change, DecodeLevel, Engine};

const ROUND: Duration = Duration::from_millis(100);
const TRIM_EVERY: Duration = Duration::from_secs(5);
/// The share of each new measurement in a running mean of processor use.
const SMOOTHING: f64 = 0.1;

/// What was last announced of a camera.
struct Known {
    standing: Standing,
    troubles: Vec<AlarmKind>,
    /// What has been logged since it was last live, so that retries do not fill the log.
    logged: Vec<String>,
    work: Duration,
    /// The cores that it takes at full pace.
    cost: f64,
}

#[derive(Default)]
struct Supervisor {
    cameras: HashMap<Id, Known>,
    screens: HashMap<Id, Screen>,
    governor: Governor,
    last: (RasterTime, Duration),
    cores: f64,
}

pub(crate) async fn run(engine: Engine) {
    let mut supervisor = Supervisor::default();
    let mut trimmed = RasterTime::now();
    while engine.0.tasks.stop.run_until_cancelled(tokio::time::sleep(ROUND)).await.is_some() {
        let now = RasterTime::now();
        supervisor.round(&engine, now);
        if now - trimmed > TRIM_EVERY {
            trimmed = now;
            tokio::task::spawn_blocking(genlock_av::trim_heap);
        }
    }
}

impl Supervisor {
    fn round(&mut self, engine: &Engine, now: RasterTime) {
        let cameras = engine.0.studio.cameras();
        self.cameras.retain(|id, _| cameras.get(id).is_some());
        for camera in &cameras.list {
            camera.tend(now);
            self.watch(engine, camera, now);
        }
        self.govern(engine, &cameras.list, now);

        let mut screens = HashMap::new();
        for mosaic in engine.mosaic_list().iter() {
            let screen = mosaic.screen(now);
            if self.screens.get(&mosaic.id).is_some_and(|known| *known != screen) {
                engine.announce(Change::Mosaic(mosaic.report(now).into()));
            }
            screens.insert(mosaic.id.clone(), screen);
        }
        self.screens = screens;
    }

    fn watch(&mut self, engine: &Engine, camera: &Camera, now: RasterTime) {
        let known = self.cameras.entry(camera.id.clone()).or_insert_with(|| Known {
            standing: Standing::Connecting,
            troubles: Vec::new(),
            logged: Vec::new(),
            work: Duration::ZERO,
            cost: 0.0,
        });
        let (standing, alarms) = camera.condition(now);
        let troubles: Vec<AlarmKind> = match standing {
            Standing::NoSignal(_) => vec![AlarmKind::NoSignal],
            _ => alarms.into_iter().map(AlarmKind::from).collect(),
        };
        if standing == known.standing && troubles == known.troubles {
            return;
        }
        let id = &camera.id;
        let report = camera.report(now);
        match &standing {
            Standing::Live if known.standing != standing => {
                known.logged.clear();
                let codec = report.stream.codec.map(|codec| format!("{codec} ")).unwrap_or_default();
                let (width, height) = report.stream.width.zip(report.stream.height).unwrap_or_default();
                tracing::info!("camera {id}: live, {codec}{width}x{height}");
            }
            Standing::NoSignal(cause) if !known.logged.contains(&cause.what) && known.logged.len() < 8 => {
                known.logged.push(cause.what.clone());
                tracing::warn!("camera {id}: {cause}");
            }
            _ => {}
        }
        let name = report.name.clone();
        engine.announce(Change::Camera(report.into()));
        for &alarm in AlarmKind::ALL {
            let active = troubles.contains(&alarm);
            if active == known.troubles.contains(&alarm) {
                continue;
            }
            if matches!(alarm, AlarmKind::Frozen | AlarmKind::Black) {
                tracing::warn!(
                    "camera {id}: its picture is {}{alarm}",
                    if active { "" } else { "no longer " }
                );
            }
            engine.announce(Change::Alarm { camera: id.clone(), name: name.clone(), alarm, active });
            if active {
                call_up(engine, camera, alarm, now);
            }
        }
        known.standing = standing;
        known.troubles = troubles;
    }

    fn govern(&mut self, engine: &Engine, cameras: &[Arc<Camera>], now: RasterTime) {
        let all_work = genlock_runtime::process_cpu_time();
        let (then, work_then) = std::mem::replace(&mut self.last, (now, all_work));
        let cores = |work: Duration| work.as_secs_f64() / (now - then).as_secs_f64().max(1e-3);
        self.cores += (cores(all_work.saturating_sub(work_then)) - self.cores) * SMOOTHING * 2.0;

        let load = |camera: &Arc<Camera>| {
            let setup = camera.setup();
            let mut lag = Duration::ZERO;
            let mut work = Duration::ZERO;
            for stream in camera.streams() {
                let signal = stream.signal();
                work += signal.work;
                lag = lag.max(if signal.is_arriving(now) { signal.lag } else { Duration::ZERO });
            }
            let seen = camera.streams().any(|stream| stream.is_tapped());
            let busy = seen || setup.treatment.alarms.motion.enabled;
            let cost = self.cameras.get_mut(&camera.id).map_or(0.0, |known| {
                let used = cores(work.saturating_sub(std::mem::replace(&mut known.work, work)));
                if setup.pace != DecodeLevel::Keyframes {
                    known.cost += (used - known.cost) * SMOOTHING;
                }
                if busy { known.cost } else { 0.0 }
            });
            Load { priority: setup.settings.priority, seen, pace: setup.pace, lag, cost }
        };
        let loads: Vec<Load> = cameras.iter().map(load).collect();
        for (at, pace) in self.governor.review(&loads, self.cores, now) {
            let camera = &cameras[at];
            match pace {
                DecodeLevel::Keyframes => tracing::warn!(
                    "camera {}: the machine is overloaded; decoding only its keyframes",
                    camera.id
                ),
                _ => tracing::info!("camera {}: decoding is now {pace}", camera.id),
            }
            camera.set_pace(pace);
            engine.announce(Change::Camera(camera.report(now).into()));
        }
    }
}

/// Brings a camera up on its mosaics, if it is set to be for this alarm.
fn call_up(engine: &Engine, camera: &Camera, trouble: AlarmKind, now: RasterTime) {
    let settings = camera.setup().settings;
    let Some(wish) = &settings.call_up else { return };
    if !(trouble == AlarmKind::NoSignal && wish.no_signal
        || wish.alarms.iter().any(|&alarm| trouble == alarm.into()))
    {
        return;
    }
    let source = Source::Camera(camera.id.clone());
    for mosaic in engine.mosaic_list().iter() {
        let director = &mut mosaic.desk.lock().director;
        let chosen = match &wish.mosaics {
            Some(ids) => ids.contains(&mosaic.id),
            None => director.arrangement().sources().any(|shown| *shown == source),
        };
        if chosen {
            director.call_up(source.clone(), now + wish.seconds.duration());
        }
    }
}
