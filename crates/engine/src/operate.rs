//! Carries out operators' commands.

use std::sync::Arc;
use std::time::Duration;

use genlock_patterns::Generator;
use genlock_raster::RasterTime;

use crate::{
    CallUp, CameraCommand, CameraReport, Change, CommandError, Engine, MosaicCommand, MosaicReport,
    PatternCommand, Trigger,
};

const DEFAULT_CALL_UP: Duration = Duration::from_secs(10);

impl Engine {
    /// Changes a camera's picture controls, or holds its picture.
    pub async fn change_camera(
        &self,
        id: &str,
        command: CameraCommand,
    ) -> Result<CameraReport, CommandError> {
        let camera =
            if command.hold == Some(true) { self.started_camera(id).await } else { self.find_camera(id) }?;
        let captured = match (command.hold, &camera.settings().held) {
            (Some(true), None) => Some(self.capture(&camera, false).await?.picture),
            _ => None,
        };
        self.edit(move |engine, store| {
            let camera = engine.find_camera(camera.id.as_str())?;
            let picture = command.picture.applied_to(camera.settings().config.picture.clone());
            store.set_picture(&camera.id, &picture);
            camera.update_settings(|settings| {
                Arc::make_mut(&mut settings.config).picture = picture.clone();
                settings.held =
                    settings.held.take().or(captured.clone()).filter(|_| command.hold != Some(false));
            });
            Ok(engine.announce_camera(&camera))
        })
        .await
    }

    /// Raises or clears a camera's activity alarm.
    pub fn trigger(&self, id: &str, trigger: Trigger<'_>) -> Result<(), CommandError> {
        self.find_camera(id).map(|camera| camera.trigger(trigger, RasterTime::now()))
    }

    /// Changes what a mosaic shows.
    pub async fn change_mosaic(
        &self,
        id: &str,
        command: MosaicCommand,
    ) -> Result<MosaicReport, CommandError> {
        let id = id.to_owned();
        self.edit(move |engine, store| {
            let mosaic = engine.find_mosaic(&id)?;
            command.check(&engine.0.sources.cameras().ids())?;
            command.check_against(&mosaic.snapshot().config, &store.config().cameras)?;
            let mut before = mosaic.snapshot().config.arrangement.clone();
            if let Some(preset) = &command.preset {
                store.recall_preset(&mosaic.id, preset.clone());
                before = store.base_of(&mosaic.id).map_or(before, |base| base.arrangement);
            }
            command.audio.iter().for_each(|audio| store.set_audio(&mosaic.id, audio));
            command.show.iter().for_each(|&show| store.set_show(&mosaic.id, show));
            store.set_arrangement(&mosaic.id, &command.change, &before, &command.clone().applied_to(&before));
            engine.refresh_mosaics(store, Some(&mosaic.id));
            // An operator who picks a picture has seen the call-up.
            if command.change.solo.is_some() || command.preset.is_some() {
                mosaic.end_call_ups(RasterTime::now());
            }
            Ok(engine.announce_mosaic(&mosaic))
        })
        .await
    }

    /// Shows a source full screen for a time.
    pub async fn call_up(&self, id: &str, request: CallUp) -> Result<MosaicReport, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        request.check(&self.0.sources.cameras().ids())?;
        let duration = request.seconds.map_or(DEFAULT_CALL_UP, |seconds| seconds.duration());
        mosaic.call_up(request.source, duration, RasterTime::now());
        Ok(self.announce_mosaic(&mosaic))
    }

    /// Ends a mosaic's call-ups.
    pub async fn end_call_ups(&self, id: &str) -> Result<MosaicReport, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        mosaic.end_call_ups(RasterTime::now());
        Ok(self.announce_mosaic(&mosaic))
    }

    /// Changes the pattern generator.
    pub fn change_pattern(&self, command: PatternCommand) -> Generator {
        let generator = self.0.sources.update_generator(|old| command.clone().applied_to(old));
        self.announce(Change::Pattern(generator));
        generator
    }
}
