//! A running camera: its one or two streams, and what an operator has set on it.

use std::sync::Arc;
use std::time::Duration;

use genlock_av::Picture;
use genlock_config::Camera as Settings;
use genlock_ingest::ReconnectState;
use genlock_mosaic::Sight;
use genlock_picture::{Alarm, Controls};
use genlock_raster::{Id, RasterTime};
use parking_lot::Mutex;

use crate::report::{CameraReport, CameraState, StreamReport};
use crate::stream::{CameraStream, Standing, Treatment};
use crate::{DecodeLevel, target_of};
use genlock_runtime::Tasks;

/// How long a main stream stays open after it was last wanted, where there is a sub-stream.
const MAIN_LINGERS: Duration = Duration::from_secs(10);

/// A camera. It lasts for as long as its addresses stay the same.
#[derive(Debug)]
pub(crate) struct Camera {
    pub(crate) id: Id,
    /// The stream that is always open: the sub-stream, if there is one.
    pub(crate) usual: Arc<CameraStream>,
    /// The main stream of a camera that has a sub-stream, while it is wanted, and when it last was.
    main: Mutex<Option<(Arc<CameraStream>, RasterTime)>>,
    /// What has been learnt of both streams, which outlasts the main stream's closing.
    reconnect: ReconnectState,
    setup: Mutex<Setup>,
    tasks: Tasks,
}

/// What can change while a camera runs.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) settings: Arc<Settings>,
    pub(crate) treatment: Arc<Treatment>,
    pub(crate) pace: DecodeLevel,
}

impl Camera {
    pub(crate) fn start(settings: Settings, tasks: &Tasks) -> Self {
        let treatment = treatment_of(&settings, None);
        let target = target_of(&settings, settings.sub_url.as_ref().unwrap_or(&settings.url));
        let reconnect = ReconnectState::default();
        Self {
            id: settings.id.clone(),
            usual: Arc::new(CameraStream::start(
                &settings.id,
                target,
                reconnect.clone(),
                Arc::clone(&treatment),
                tasks,
            )),
            main: Mutex::default(),
            reconnect,
            setup: Mutex::new(Setup { settings: Arc::new(settings), treatment, pace: DecodeLevel::Full }),
            tasks: tasks.clone(),
        }
    }

    pub(crate) fn setup(&self) -> Setup {
        self.setup.lock().clone()
    }

    /// Whether it can take `settings` without a new session.
    pub(crate) fn can_become(&self, settings: &Settings) -> bool {
        let targets = |one: &Settings| (target_of(one, &one.url), one.sub_url.clone());
        targets(&self.setup().settings) == targets(settings)
    }

    pub(crate) fn configure(&self, settings: Settings) {
        if *self.setup().settings != settings {
            self.change(|setup| {
                setup.treatment = treatment_of(&settings, setup.treatment.held.clone());
                setup.settings = Arc::new(settings);
            });
        }
    }

    pub(crate) fn adjust(&self, picture: Controls, held: Option<Arc<Picture>>) {
        self.change(|setup| {
            Arc::make_mut(&mut setup.settings).picture = picture;
            setup.treatment = treatment_of(&setup.settings, held);
        });
    }

    pub(crate) fn set_pace(&self, pace: DecodeLevel) {
        self.change(|setup| setup.pace = pace);
    }

    fn change(&self, change: impl FnOnce(&mut Setup)) {
        let mut setup = self.setup.lock();
        change(&mut setup);
        for stream in self.streams() {
            stream.treat(Arc::clone(&setup.treatment));
            stream.set_pace(setup.pace);
        }
    }

    /// Its open streams, the usual one first.
    pub(crate) fn streams(&self) -> impl Iterator<Item = Arc<CameraStream>> + use<> {
        let main = self.main.lock().as_ref().map(|(stream, _)| Arc::clone(stream));
        [Arc::clone(&self.usual)].into_iter().chain(main)
    }

    /// Its main stream, which is opened if need be, and stays open for a while.
    pub(crate) fn want_main(&self, now: RasterTime) -> Arc<CameraStream> {
        let setup = self.setup.lock();
        if setup.settings.sub_url.is_none() {
            return Arc::clone(&self.usual);
        }
        let mut main = self.main.lock();
        let (stream, wanted) = main.get_or_insert_with(|| {
            let target = target_of(&setup.settings, &setup.settings.url);
            let stream = CameraStream::start(
                &self.id,
                target,
                self.reconnect.clone(),
                Arc::clone(&setup.treatment),
                &self.tasks,
            );
            stream.set_pace(setup.pace);
            (Arc::new(stream), now)
        });
        *wanted = now;
        Arc::clone(stream)
    }

    /// Opens the main stream while the sub-stream is down, and closes it when nothing needs it.
    pub(crate) fn tend(&self, now: RasterTime) {
        if matches!(self.usual.signal().standing(now), Standing::NoSignal(_)) {
            self.want_main(now);
        }
        self.main.lock().take_if(|(_, wanted)| now - *wanted > MAIN_LINGERS);
    }

    /// The stream that speaks for it: a live one, or else the usual one.
    pub(crate) fn best_stream(&self, now: RasterTime) -> Arc<CameraStream> {
        self.streams().find(|stream| stream.signal().is_live(now)).unwrap_or_else(|| Arc::clone(&self.usual))
    }

    /// Whether it has a signal, and its alarms.
    pub(crate) fn condition(&self, now: RasterTime) -> (Standing, Vec<Alarm>) {
        let stream = self.best_stream(now);
        let signal = stream.signal();
        let standing = signal.standing(now);
        let alarms = if standing == Standing::Live { signal.alarms.clone() } else { Vec::new() };
        (standing, alarms)
    }

    pub(crate) fn sight(&self, now: RasterTime) -> Sight {
        let stream = self.best_stream(now);
        let treatment = Arc::clone(&self.setup.lock().treatment);
        let signal = stream.signal();
        let shown = signal.format.map(|format| treatment.controls.shown_format(format));
        Sight { live: signal.is_live(now), shape: shown.map(|format| format.shape_of(format.size)) }
    }

    pub(crate) fn report(&self, now: RasterTime) -> CameraReport {
        let Setup { settings, treatment, pace } = self.setup();
        let (standing, alarms) = self.condition(now);
        let best = self.best_stream(now);
        let is_sub = settings.sub_url.is_some() && Arc::ptr_eq(&best, &self.usual);
        let main = self.streams().nth(1).filter(|_| is_sub);
        let (state, cause) = match standing {
            Standing::Connecting => (CameraState::Connecting, None),
            Standing::Live => (CameraState::Live, None),
            Standing::NoSignal(cause) => (CameraState::NoSignal, Some(cause.to_string())),
        };
        CameraReport {
            id: self.id.clone(),
            name: settings.name.clone(),
            state,
            cause,
            alarms,
            hold: treatment.held.is_some(),
            picture: treatment.controls.clone(),
            decoding: pace,
            sub_stream: is_sub,
            stream: StreamReport::of(&best, now),
            main_stream: main.map(|stream| crate::MainStreamReport {
                cause: None,
                stream: StreamReport::of(&stream, now),
            }),
            sub_stream_cause: None,
        }
    }
}

fn treatment_of(settings: &Settings, held: Option<Arc<Picture>>) -> Arc<Treatment> {
    Arc::new(Treatment {
        controls: settings.picture.clone(),
        alarms: settings.alarms.clone(),
        scan: settings.scan,
        exact: settings.exact_decoding,
        held,
    })
}
