//! Carries out operators' commands.

use std::sync::Arc;

use genlock_patterns::Generator;
use genlock_raster::RasterTime;
use genlock_raster::setting::Seconds;

use crate::{
    CallUp, CameraCommand, CameraReport, Change, CommandError, Engine, MosaicCommand, MosaicReport,
    PatternCommand,
};

impl Engine {
    /// Changes a camera's picture controls, or holds its picture.
    pub async fn change_camera(
        &self,
        id: &str,
        command: CameraCommand,
    ) -> Result<CameraReport, CommandError> {
        let camera = self.find_camera(id)?;
        let grabbed = match (command.hold, &camera.setup().treatment.held) {
            (Some(true), None) => Some(self.grab(&camera, false).await?.picture),
            _ => None,
        };
        self.edit(move |engine, ledger| {
            let camera = engine.find_camera(camera.id.as_str())?;
            let current = camera.setup().treatment;
            let picture = command.picture.applied_to(current.controls.clone());
            ledger.set_picture(&camera.id, &picture);
            camera.adjust(picture, current.held.clone().or(grabbed).filter(|_| command.hold != Some(false)));
            let report = camera.report(RasterTime::now());
            engine.announce(Change::Camera(report.clone().into()));
            Ok(report)
        })
        .await
    }

    /// Changes what a mosaic shows.
    pub async fn change_mosaic(
        &self,
        id: &str,
        command: MosaicCommand,
    ) -> Result<MosaicReport, CommandError> {
        let id = id.to_owned();
        self.edit(move |engine, ledger| {
            let mosaic = engine.find_mosaic(&id)?;
            command.check(&engine.0.studio.cameras().ids())?;
            let sets_solo = command.change.solo.is_some();
            let arrangement = command.applied_to(mosaic.desk.lock().director.arrangement());
            ledger.set_arrangement(&mosaic.id, &arrangement);

            let mut desk = mosaic.desk.lock();
            let dressing = desk.director.dressing();
            desk.director.rearrange(dressing, arrangement, RasterTime::now());
            // An operator who picks a picture has seen the call-up.
            desk.director.end_call_ups(|_| sets_solo);
            drop(desk);
            Ok(engine.announce_mosaic(&mosaic))
        })
        .await
    }

    /// Shows a source full screen for a time.
    pub async fn call_up(&self, id: &str, request: CallUp) -> Result<MosaicReport, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        request.check(&self.0.studio.cameras().ids())?;
        let until = RasterTime::now() + request.seconds.unwrap_or(Seconds(10.0)).duration();
        mosaic.desk.lock().director.call_up(request.source, until);
        Ok(self.announce_mosaic(&mosaic))
    }

    /// Ends a mosaic's call-ups.
    pub async fn end_call_ups(&self, id: &str) -> Result<MosaicReport, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        mosaic.desk.lock().director.end_call_ups(|_| true);
        Ok(self.announce_mosaic(&mosaic))
    }

    /// Changes the pattern generator.
    pub fn change_pattern(&self, command: PatternCommand) -> Generator {
        let mut generator = self.0.studio.generator.lock();
        *generator = command.applied_to(*generator);
        self.announce(Change::Pattern(*generator));
        *generator
    }

    fn announce_mosaic(&self, mosaic: &Arc<crate::mosaic::Mosaic>) -> MosaicReport {
        mosaic.changed.notify_one();
        let report = mosaic.report(RasterTime::now());
        self.announce(Change::Mosaic(report.clone().into()));
        report
    }
}
