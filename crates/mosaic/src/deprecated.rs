//! Names from earlier releases, kept so that programs that use them still compile.

/// The earlier name of [`SourceInfo`](crate::SourceInfo).
#[deprecated(note = "use `SourceInfo`")]
pub type Sight = crate::SourceInfo;

/// The earlier name of [`OverlaySettings`](crate::OverlaySettings).
#[deprecated(note = "use `OverlaySettings`")]
pub type Dressing = crate::OverlaySettings;

/// The earlier name of [`TextRenderer`](crate::TextRenderer).
#[deprecated(note = "use `TextRenderer`")]
pub type Lettering = crate::TextRenderer;

/// The earlier name of [`MAX_TILES`](crate::MAX_TILES).
#[deprecated(note = "use `MAX_TILES`")]
pub const MOST_TILES: usize = crate::MAX_TILES;

impl crate::Director {
    /// The earlier name of [`Self::overlay_settings`].
    #[deprecated(note = "use `overlay_settings`")]
    pub fn dressing(&self) -> crate::OverlaySettings {
        self.overlay_settings()
    }
}
