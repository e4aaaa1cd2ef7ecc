//! Gives an added camera a tile where every mosaic lists its own.

use genlock_mosaic::{MAX_TILES, Source, Tile};
use genlock_raster::Id;

use crate::settings::SettingsStore;
use crate::{ArrangementChange, Engine};

impl Engine {
    /// If no mosaic has the camera, puts it on the first one, as an operator would: in an empty tile, or else
    /// after the last. A mosaic to which an account is confined is passed over, since that account would gain
    /// the camera.
    pub(super) fn give_a_tile(&self, store: &mut SettingsStore, camera: &Id) {
        let source = Source::Camera(camera.clone());
        let mosaics = self.mosaic_list();
        if mosaics.iter().any(|mosaic| mosaic.snapshot().config.arrangement.sources().any(|it| *it == source))
        {
            return;
        }
        let auth = &store.config().auth;
        let accounts = auth.users.iter().chain(&auth.tokens);
        let confined: Vec<&Id> = accounts.flat_map(|account| account.mosaics.iter().flatten()).collect();
        let Some(mosaic) = mosaics.iter().find(|mosaic| !confined.contains(&&mosaic.id)) else { return };

        let before = mosaic.snapshot().config.arrangement.clone();
        let mut after = before.clone();
        match after.tiles.iter().position(Tile::is_empty) {
            Some(empty) => after.tiles[empty] = source.into(),
            None if after.tiles.len() < MAX_TILES => after.tiles.push(source.into()),
            None => return,
        }
        store.set_arrangement(&mosaic.id, &ArrangementChange::default(), &before, &after);
        self.refresh_mosaics(store, Some(&mosaic.id));
    }
}
