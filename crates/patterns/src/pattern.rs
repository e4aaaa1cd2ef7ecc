//! The names of the patterns.

genlock_raster::words! {
    /// A test pattern.
    pub enum Pattern: "a pattern" {
        /// Eight bars at 100% amplitude and saturation, in falling order of luma.
        ColourBars = "colour-bars" | "color-bars",
        /// Eight equal steps from white to black.
        Greyscale = "greyscale" | "grayscale" | "grey-scale" | "gray-scale",
        /// White lines that make squares, for geometry and convergence.
        Crosshatch = "crosshatch" | "cross-hatch",
        /// The crosshatch's vertical lines.
        VerticalLines = "vertical-lines",
        /// The crosshatch's horizontal lines.
        HorizontalLines = "horizontal-lines",
        /// The crosshatch's crossings.
        Dots = "dots",
        /// A flat field, white unless its level is lowered; with primaries off, a purity test.
        White = "white",
        /// A flat black field.
        Black = "black",
        /// White at 100% and the colours at 75%.
        EbuBars = "ebu-bars",
        /// Seven bars at 75%, their blue-only check, and -I, white, +Q and black-level patches.
        SmpteBars = "smpte-bars",
        /// An even rise from black to white.
        Ramp = "ramp",
        /// Six packets of rising frequency and equal amplitude.
        Multiburst = "multiburst" | "multi-burst",
        /// Bars just below and just above black, and four greys, for setting a monitor.
        Pluge = "pluge",
        /// Rings that grow finer outwards, which show up aliasing.
        ZonePlate = "zone-plate" | "zoneplate",
        /// Black and white squares.
        Checkerboard = "checkerboard" | "chequerboard",
        /// A circle on a grid, with bars, gratings, greys, an ident, a clock and a moving marker.
        TestCard = "test-card" | "testcard",
    }
}
