//! Colour maps, shared by the window and by PNG files.

use std::sync::OnceLock;

use crate::raster::Raster;

/// Values beyond this share at either end do not stretch an automatic range: they are mostly noise.
const OUTLIER_SHARE: f64 = 0.002;
const MOST_VALUES_FOR_A_RANGE: usize = 20_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Palette {
    Inferno,
    Viridis,
    Magma,
    Cividis,
    /// Blue through white to red.
    Diverging,
}

impl Palette {
    pub fn at(self, share: f32) -> [u8; 3] {
        let share = f64::from(share.clamp(0.0, 1.0));
        match self {
            Self::Inferno => colorous::INFERNO.eval_continuous(share),
            Self::Viridis => colorous::VIRIDIS.eval_continuous(share),
            Self::Magma => colorous::MAGMA.eval_continuous(share),
            Self::Cividis => colorous::CIVIDIS.eval_continuous(share),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - share),
        }
        .into_array()
    }

    /// Opaque RGBA for each of 256 levels.
    pub fn table(self) -> &'static [[u8; 4]; 256] {
        static TABLES: [OnceLock<[[u8; 4]; 256]>; 5] = [const { OnceLock::new() }; 5];
        let make = || {
            std::array::from_fn(|level| self.at(level as f32 / 255.0))
                .map(|[r, g, b]| [r, g, b, 255])
        };
        TABLES[self as usize].get_or_init(make)
    }
}

/// For curves and lobes: distinct on both themes, and to most colour-blind eyes.
pub fn series(index: usize) -> [u8; 3] {
    let colours = [
        0x36c275, 0x4e9be0, 0xf28e2b, 0xb07ae0, 0xe15780, 0xd4b52c, 0x4cc3cf, 0x9c8577, 0xe0533d,
        0x8fae2e, 0xe08ad0, 0x8a93a8,
    ];
    let [_, r, g, b] = u32::to_be_bytes(colours[index % colours.len()]);
    [r, g, b]
}

/// From numbers to colours. A three-channel raster is shown as red, green and blue, each over the
/// range.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ColourScale {
    pub palette: Palette,
    pub range: [f32; 2],
}

impl ColourScale {
    pub fn fitting(raster: &Raster) -> Self {
        Self::spanning(
            bulk_range(&raster.values, raster.channels).unwrap_or_default(),
            raster.channels,
        )
    }

    /// A diverging scale about zero for signed data, and 0 to 1 for colours that fit it.
    pub fn spanning([low, high]: [f32; 2], channels: usize) -> Self {
        let reach = high.max(-low);
        if channels == 3 {
            let fits = low >= -0.1 && high <= 1.5;
            Self {
                palette: Palette::Inferno,
                range: if fits {
                    [0.0, 1.0]
                } else {
                    [low.min(0.0), high.max(0.0)]
                },
            }
        } else if low < -0.1 * reach && high > 0.1 * reach {
            Self {
                palette: Palette::Diverging,
                range: [-reach, reach],
            }
        } else if reach == 0.0 {
            // An empty scene is dark, and ready for something hot.
            Self {
                palette: Palette::Inferno,
                range: [0.0, 1.0],
            }
        } else if high - low > 1e-6 * reach {
            Self {
                palette: Palette::Inferno,
                range: [low, high],
            }
        } else {
            let margin = reach / 2.0;
            Self {
                palette: Palette::Inferno,
                range: [low - margin, high + margin],
            }
        }
    }

    pub fn span(&self) -> f32 {
        self.range[1] - self.range[0]
    }

    pub fn share(&self, value: f32) -> f32 {
        ((value - self.range[0]) / self.span()).clamp(0.0, 1.0)
    }

    /// Says whether a raster's values pass its lower end and its upper end, by more than a colour
    /// could show.
    pub fn clips(&self, raster: &Raster) -> [bool; 2] {
        let slack = self.span() / 255.0;
        let values = || raster.values.iter().filter(|value| value.is_finite());
        [
            values().any(|&value| value < self.range[0] - slack),
            values().any(|&value| value > self.range[1] + slack),
        ]
    }

    /// Returns a colour bar's colour at a share of its height. With three channels each has a stripe.
    pub fn swatch(&self, share: f32, channels: usize, stripe: usize) -> [u8; 4] {
        let mut pixel = [self.range[0]; 3];
        pixel[stripe] += share * self.span();
        self.colour(&pixel[..channels])
    }

    /// RGBA, transparent outside the domain.
    pub fn paint(&self, raster: &Raster) -> Vec<[u8; 4]> {
        raster
            .values
            .chunks_exact(raster.channels)
            .map(|pixel| self.colour(pixel))
            .collect()
    }

    #[inline]
    pub fn colour(&self, pixel: &[f32]) -> [u8; 4] {
        let level = |value: f32| (self.share(value) * 255.0 + 0.5) as u8;
        match *pixel {
            [r, g, b] if !r.is_nan() => [level(r), level(g), level(b), 255],
            [value] if !value.is_nan() => self.palette.table()[usize::from(level(value))],
            _ => [0; 4],
        }
    }
}

/// The range of some pixels' values without their outliers. `None` if none is finite.
pub fn bulk_range(values: &[f32], channels: usize) -> Option<[f32; 2]> {
    let stride = values.len().div_ceil(MOST_VALUES_FOR_A_RANGE) | 1;
    let pixels = values.chunks_exact(channels).step_by(stride);
    let mut values: Vec<f32> = pixels
        .flatten()
        .copied()
        .filter(|value| value.is_finite())
        .collect();
    values.sort_unstable_by(f32::total_cmp);
    let quantile = |share: f64| values.get((share * values.len() as f64) as usize).copied();
    let [low, high] = [quantile(OUTLIER_SHARE)?, quantile(1.0 - OUTLIER_SHARE)?];
    // Noise carries a colour a little past what a screen can show.
    let is_colour = channels == 3 && quantile(0.05)? >= -0.1 && quantile(0.95)? <= 1.5;
    Some(if is_colour {
        [low.max(-0.1), high.min(1.5)]
    } else {
        [low, high]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(values: &[f32], channels: usize) -> Raster {
        Raster {
            width: values.len() / channels,
            height: 1,
            channels,
            values: values.to_vec(),
        }
    }

    #[test]
    fn the_scale_suits_the_data() {
        let scale = |values: &[f32]| ColourScale::fitting(&row(values, 1));
        assert_eq!(
            scale(&[2.0, f32::NAN, 5.0]),
            ColourScale {
                palette: Palette::Inferno,
                range: [2.0, 5.0]
            }
        );
        assert_eq!(
            scale(&[-1.0, 3.0]),
            ColourScale {
                palette: Palette::Diverging,
                range: [-3.0, 3.0]
            }
        );
        assert_eq!(scale(&[4.0, 4.0]).range, [2.0, 6.0]);
    }

    #[test]
    fn colours_pass_through_and_the_outside_is_clear() {
        let raster = row(&[0.2, 0.4, 1.0, f32::NAN, f32::NAN, f32::NAN], 3);
        assert_eq!(
            ColourScale::fitting(&raster).paint(&raster),
            [[51, 102, 255, 255], [0; 4]]
        );
    }
}
