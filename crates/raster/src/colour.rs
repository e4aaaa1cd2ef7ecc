//! Colour: the matrices of ITU-R BT.601, BT.709 and BT.2020, and the two ranges of 8-bit samples.

use crate::Size;

crate::words! {
    /// How red, green and blue are weighted into luma.
    pub enum Matrix: "a colour matrix" {
        /// Standard definition, and JPEG.
        Bt601 = "bt601" | "bt.601" | "601",
        /// High definition.
        Bt709 = "bt709" | "bt.709" | "709",
        /// Ultra-high definition, non-constant luminance.
        Bt2020 = "bt2020" | "bt.2020" | "2020",
    }
}

impl Matrix {
    /// What players assume of a picture that does not say.
    pub fn usual_for(size: Size) -> Self {
        if size.width >= 1280 || size.height > 576 { Self::Bt709 } else { Self::Bt601 }
    }

    /// The weights of red and blue.
    const fn weights(self) -> (f64, f64) {
        match self {
            Self::Bt601 => (0.299, 0.114),
            Self::Bt709 => (0.2126, 0.0722),
            Self::Bt2020 => (0.2627, 0.0593),
        }
    }
}

crate::words! {
    /// Which sample values stand for black and white.
    pub enum Range: "a colour range" {
        /// 16 to 235, as in television.
        Limited = "limited" | "tv",
        /// 0 to 255, as in JPEG.
        Full = "full" | "pc",
    }
}

impl Range {
    /// Black's sample, the span from there to white, and the span of chroma.
    pub const fn levels(self) -> (f64, f64, f64) {
        match self {
            Self::Limited => (16.0, 219.0, 224.0),
            Self::Full => (0.0, 255.0, 255.0),
        }
    }
}

/// Gamma-corrected red, green and blue, each from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rgb(pub [f64; 3]);

impl Rgb {
    /// Black.
    pub const BLACK: Self = Self::grey(0.0);
    /// White.
    pub const WHITE: Self = Self::grey(1.0);

    /// A grey of that `level`.
    pub const fn grey(level: f64) -> Self {
        Self([level; 3])
    }

    /// The colour `0xRRGGBB`.
    pub const fn hex(colour: u32) -> Self {
        let [_, red, green, blue] = colour.to_be_bytes();
        Self([red as f64 / 255.0, green as f64 / 255.0, blue as f64 / 255.0])
    }
}

/// 8-bit Y', Cb and Cr.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Yuv(pub [u8; 3]);

/// The meaning of a frame's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Colourimetry {
    /// The colour matrix.
    pub matrix: Matrix,
    /// The range of the samples.
    pub range: Range,
}

impl Colourimetry {
    /// What JFIF prescribes.
    pub const JPEG: Self = Self { matrix: Matrix::Bt601, range: Range::Full };
    /// Standard-definition television.
    pub const SD: Self = Self { matrix: Matrix::Bt601, range: Range::Limited };
    /// High-definition television.
    pub const HD: Self = Self { matrix: Matrix::Bt709, range: Range::Limited };

    /// The samples for a colour.
    pub fn encode(self, colour: Rgb) -> Yuv {
        Yuv(self.encode_exact(colour).map(|sample| sample.round() as u8))
    }

    /// The samples for a colour, neither rounded nor clipped.
    pub fn encode_exact(self, Rgb([red, green, blue]): Rgb) -> [f64; 3] {
        let (kr, kb) = self.matrix.weights();
        let (black, luma_span, chroma_span) = self.range.levels();
        let luma = kr * red + (1.0 - kr - kb) * green + kb * blue;
        [
            black + luma_span * luma,
            128.0 + chroma_span * (blue - luma) / (2.0 * (1.0 - kb)),
            128.0 + chroma_span * (red - luma) / (2.0 * (1.0 - kr)),
        ]
    }

    /// The colour that samples stand for, not clipped.
    pub fn decode_exact(self, [y, cb, cr]: [f64; 3]) -> Rgb {
        let (kr, kb) = self.matrix.weights();
        let (black, luma_span, chroma_span) = self.range.levels();
        let luma = (y - black) / luma_span;
        let red = luma + (cr - 128.0) / chroma_span * 2.0 * (1.0 - kr);
        let blue = luma + (cb - 128.0) / chroma_span * 2.0 * (1.0 - kb);
        Rgb([red, (luma - kr * red - kb * blue) / (1.0 - kr - kb), blue])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn red_has_the_samples_of_each_standard() {
        let red = Rgb([1.0, 0.0, 0.0]);
        assert_eq!(Colourimetry::SD.encode(red), Yuv([81, 90, 240]));
        assert_eq!(Colourimetry::HD.encode(red), Yuv([63, 102, 240]));
        assert_eq!(Colourimetry::JPEG.encode(red), Yuv([76, 85, 255]));
    }

    #[test]
    fn decoding_undoes_encoding() {
        let colour = Rgb([0.2, 0.9, 0.5]);
        for colourimetry in [Colourimetry::SD, Colourimetry::HD, Colourimetry::JPEG] {
            let back = colourimetry.decode_exact(colourimetry.encode_exact(colour));
            assert!(back.0.iter().zip(colour.0).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
}
