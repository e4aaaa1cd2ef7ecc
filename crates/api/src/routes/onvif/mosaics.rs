//! Mosaics as ONVIF profiles, and their cameras and presets as numbered PTZ presets.

use genlock_auth::Account;
use genlock_config::{Audio, Configuration, MosaicConfig, Role};
use genlock_engine::{ArrangementChange, CommandError, Engine, MosaicCommand, MosaicReport, PresetReport};
use genlock_mosaic::Source;
use genlock_onvif::device::{Action, Mosaic};

use crate::scope::check_command;

/// The number that ends a solo. Cameras come before it, and the mosaic's presets after.
const WHOLE_MOSAIC: u32 = PresetReport::FIRST_NUMBER - 1;

/// The mosaics that an account may watch.
pub(super) fn visible_to(account: &Account, engine: &Engine) -> Vec<Mosaic> {
    let config = engine.config().borrow().clone();
    let describe = |mosaic: &MosaicConfig| {
        let report = engine.mosaic(mosaic.id.as_str()).ok()?;
        let presets = switches(&config, &report).into_iter().map(|(number, name, _)| (number, name));
        Some(Mosaic {
            id: report.id.to_string(),
            size: (report.width, report.height),
            frame_rate: report.frame_rate.round() as u32,
            bit_rate: mosaic.encoder.bitrate.0.div_ceil(1000) as u32,
            keyframe_interval: (mosaic.encoder.keyframe_seconds.0 * report.frame_rate).round().max(1.0)
                as u32,
            has_sound: report.audio != Audio::None,
            presets: (account.role == Role::Operator).then(|| presets.collect()),
        })
    };
    config
        .mosaics
        .iter()
        .filter(|mosaic| account.scope.includes_mosaic(mosaic.id.as_str()))
        .filter_map(describe)
        .collect()
}

/// Each PTZ preset's number, name and command. The cameras are the config's, so that their numbers stay the same
/// whatever operators do.
fn switches(config: &Configuration, report: &MosaicReport) -> Vec<(u32, String, MosaicCommand)> {
    let solo = |solo| MosaicCommand {
        change: ArrangementChange { solo: Some(solo), ..ArrangementChange::default() },
        ..MosaicCommand::default()
    };
    let own = config.mosaics.iter().filter(|mosaic| mosaic.id == report.id).flat_map(MosaicConfig::cameras);
    let cameras =
        own.filter_map(|id| config.cameras.iter().find(|camera| camera.id == id)).zip(1..WHOLE_MOSAIC);
    let presets = report.presets.iter().map(|preset| {
        (
            preset.number,
            preset.name.to_string(),
            MosaicCommand { preset: Some(Some(preset.name.clone())), ..MosaicCommand::default() },
        )
    });
    cameras
        .map(|(camera, number)| (number, camera.name.clone(), solo(Some(Source::Camera(camera.id.clone())))))
        .chain([(WHOLE_MOSAIC, "Whole mosaic".to_owned(), solo(None))])
        .chain(presets)
        .collect()
}

pub(super) async fn carry_out(
    account: &Account,
    engine: &Engine,
    id: &str,
    action: Action,
) -> Result<(), CommandError> {
    let command = match action {
        Action::Keyframe => return engine.mosaic_stream(id).map(|stream| stream.request_keyframe()),
        Action::GoHome => MosaicCommand { preset: Some(None), ..MosaicCommand::default() },
        Action::GoTo(wanted) => {
            let config = engine.config().borrow().clone();
            let found =
                switches(&config, &engine.mosaic(id)?).into_iter().find(|(number, ..)| *number == wanted);
            found.ok_or_else(|| CommandError::NotFound("there is no such preset".into()))?.2
        }
    };
    check_command(account, engine, id, &command)?;
    engine.change_mosaic(id, command).await.map(drop)
}
