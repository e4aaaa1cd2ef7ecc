//! Names from earlier releases, kept so that programs that use them still compile.

use crate::settings::Ident;

impl Ident {
    /// The earlier name of [`Self::MAX_CHARS`].
    #[deprecated(note = "use `MAX_CHARS`")]
    pub const LONGEST: usize = Self::MAX_CHARS;
}
