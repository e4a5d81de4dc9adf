//! Turns estimates and the field into pictures.

use glam::DVec2;

use super::flow::Flow;
use super::request::{DisplayOptions, Job, Layer, Overlay};
use super::snapshot::{FieldMaps, Glyph, Picture, Side};
use super::{contours, preview};
use crate::colour::{ColourScale, Palette};
use crate::error::Result;
use crate::method::{Mixture, Pixels};
use crate::problem::Problem;
use crate::raster::Raster;
use crate::solver::{Estimate, Walks};

const GLYPHS_ACROSS: usize = 15;
const GLYPH_SPOKES: u32 = 24;
const PROBABILITY: ColourScale = ColourScale {
    palette: Palette::Viridis,
    range: [0.0, 1.0],
};

pub fn map_field(job: &Job, display: &DisplayOptions, walks: &mut Walks) -> Result<FieldMaps> {
    let side = if matches!(display.layer, Layer::Selection | Layer::Concentration) {
        if job.is_passing { 96 } else { 224 }
    } else if job.is_passing {
        48
    } else {
        128
    };
    let pixels = Pixels::new(
        &job.problem,
        job.slice,
        job.slice.resolution(side.min(job.size[0].max(job.size[1]))),
    );
    let mixtures = walks.mixtures(&pixels.starts)?;
    let fixed = walks.settings().switches.mis.selection();
    let selection = |mixture: &Mixture| fixed.unwrap_or(mixture.selection);
    let concentration = |point: usize| {
        mixtures[point]
            .lobes
            .iter()
            .map(|lobe| lobe.weight * lobe.kappa)
            .sum()
    };

    let mut glyphs: Vec<Glyph> = Vec::new();
    if display.shows(Overlay::Glyphs) {
        let sites = Pixels::new(&job.problem, job.slice, job.slice.resolution(GLYPHS_ACROSS));
        let axes = job.slice.axes();
        for (site, mixture) in walks.mixtures(&sites.starts)?.iter().enumerate() {
            let lobes = mixture.density(job.problem.dimension);
            let c = selection(mixture);
            let way = |spoke: u32| {
                DVec2::from_angle(
                    std::f64::consts::TAU * f64::from(spoke) / f64::from(GLYPH_SPOKES),
                )
            };
            let densities: Vec<f32> = (0..GLYPH_SPOKES)
                .map(|spoke| 1.0 - c + c * lobes(axes * way(spoke).extend(0.0)) as f32)
                .collect();
            let spokes = (0..).zip(&densities);
            let pull: DVec2 = spokes
                .map(|(spoke, &density)| f64::from(density) * way(spoke))
                .sum();
            glyphs.push(Glyph {
                drift: pull / f64::from(densities.iter().sum::<f32>()),
                at: job.slice.locate(sites.world_position(site)),
                densities,
            });
        }
    }
    let selections = pixels.raster(1, |point, _| selection(&mixtures[point]));
    let scale = selection_scale(&selections);
    Ok(FieldMaps {
        selection: Picture::new(selections, scale).into(),
        concentration: pixels.raster(1, |point, _| concentration(point)),
        glyphs,
    })
}

/// Where nearly every step is guided, a scale from 0 would show one colour. So it starts at a round
/// value that only a tenth of the map lies under.
fn selection_scale(selections: &Raster) -> ColourScale {
    const STARTS: [f32; 4] = [0.95, 0.9, 0.8, 0.5];
    const SHARE_BELOW: f32 = 0.1;
    let values = || selections.values.iter().filter(|value| value.is_finite());
    let most_below = SHARE_BELOW * values().count() as f32;
    let suits =
        |&start: &f32| (values().filter(|&&value| value <= start).count() as f32) < most_below;
    ColourScale {
        range: [STARTS.into_iter().find(suits).unwrap_or(0.0), 1.0],
        ..PROBABILITY
    }
}

/// One pass cannot tell a gradient from noise, so until there are two, as during a drag, the
/// solution stands in.
pub fn ready(display: DisplayOptions, estimate: &Estimate) -> DisplayOptions {
    if display.layer.is_of_gradient() && !estimate.has_errors() {
        return DisplayOptions {
            layer: Layer::Solution,
            palette: None,
            range: None,
            ..display
        };
    }
    display
}

/// What pictures are made of, besides the estimates.
pub struct Sources<'a> {
    pub problem: &'a Problem,
    pub truth: Option<&'a Raster>,
    /// The solution as it was known before the slice moved here.
    pub preview: Option<&'a Raster>,
    pub preview_error: f64,
}

/// Gives each side its picture and its lines. The sides share one scale, so that they can be
/// compared.
pub fn paint(
    sides: &mut [Side],
    estimates: &[&Estimate],
    display: &DisplayOptions,
    solution_scale: ColourScale,
    &Sources {
        problem,
        truth,
        preview,
        preview_error,
    }: &Sources,
) {
    for side in sides
        .iter_mut()
        .filter(|_| preview.is_some() && display.layer == Layer::Solution)
    {
        side.preview_share = preview::share(side, preview_error);
    }
    let rasters = sides.iter().zip(estimates).map(|(side, estimate)| {
        let field = side.field.as_ref().ok_or(if side.settings.is_guided() {
            "The guiding field has not been read here yet."
        } else {
            "This layer shows the guiding field: turn guiding on."
        });
        Ok(match display.layer {
            Layer::Solution if let Some(preview) = preview.filter(|_| side.preview_share > 0.0) => {
                let blend = |(&walked, &known): (&f32, &f32)| {
                    known + (1.0 - side.preview_share) * (walked - known)
                };
                let blended = side.mean.values.iter().zip(&preview.values).map(blend);
                if estimate.has_picture() {
                    Raster {
                        values: blended.collect(),
                        ..*preview
                    }
                } else {
                    preview.clone()
                }
            }
            Layer::Solution | Layer::Error if !estimate.has_picture() => {
                return Err("Nothing has finished yet.");
            }
            Layer::Solution => side.mean.clone(),
            Layer::StandardError if !estimate.has_errors() => {
                return Err("The standard error needs two walks per point.");
            }
            Layer::StandardError => side.standard_error.averaged(),
            Layer::Error => {
                let truth = truth
                    .ok_or("There is nothing to measure against yet: choose Compute reference.")?;
                Raster {
                    values: side
                        .mean
                        .values
                        .iter()
                        .zip(&truth.values)
                        .map(|(u, truth)| u - truth)
                        .collect(),
                    ..*truth
                }
                .averaged()
            }
            Layer::Selection => field?.selection.raster.clone(),
            Layer::Concentration => field?.concentration.clone(),
            Layer::Gradient | Layer::Flux => {
                let [gradient, errors] = side
                    .gradient
                    .as_ref()
                    .ok_or("The gradient is not being estimated.")?;
                let mut lengths = gradient
                    .clear_magnitudes(errors, estimate.pixels().dimension)
                    .averaged();
                if lengths.values.iter().all(|length| length.is_nan()) {
                    return Err("The gradient does not stand clear of its noise yet.");
                }
                if display.layer == Layer::Flux {
                    conduct(&mut lengths, problem, estimate.pixels());
                }
                lengths
            }
            Layer::WalkLength => estimate.steps_a_walk(),
        })
    });
    let rasters: Vec<std::result::Result<Raster, &'static str>> = rasters.collect();

    let reach = || {
        let fitted = rasters.iter().flatten().map(ColourScale::fitting);
        fitted
            .map(|scale| scale.range[1].max(-scale.range[0]))
            .reduce(f32::max)
            .unwrap_or(1.0)
    };
    let scale = display.overruling(match display.layer {
        Layer::Solution => solution_scale,
        Layer::StandardError => ColourScale {
            palette: Palette::Magma,
            range: [0.0, reach()],
        },
        Layer::Error => ColourScale {
            palette: Palette::Diverging,
            range: [-reach(), reach()],
        },
        Layer::Selection => PROBABILITY,
        Layer::Gradient | Layer::Flux => ColourScale {
            palette: Palette::Viridis,
            range: [0.0, reach()],
        },
        Layer::Concentration | Layer::WalkLength => ColourScale {
            palette: Palette::Cividis,
            range: [0.0, reach()],
        },
    });
    let has_isolines = display.shows(Overlay::Isolines) && display.layer == Layer::Solution;
    for (side, raster) in sides.iter_mut().zip(rasters) {
        if let Some(raster) = raster
            .as_ref()
            .ok()
            .filter(|raster| has_isolines && raster.channels == 1)
        {
            // Before walks have an error bar, they have next to no share beside a preview.
            let errors = side
                .standard_error
                .values
                .iter()
                .filter(|error| !error.is_nan());
            let noise =
                (1.0 - side.preview_share) * errors.clone().sum::<f32>() / errors.count() as f32;
            let is_preview = side.preview_share > 0.0 && side.error.is_none();
            side.isolines =
                contours::isolines(raster, if is_preview { 0.0 } else { noise }, scale.range);
        }
        let pixels = estimates[0].pixels();
        if let Some((gradient, slice)) = side
            .gradient
            .as_ref()
            .zip(pixels.slice())
            .filter(|_| display.shows_flow())
        {
            let flow = Flow::new(gradient, slice, pixels.dimension);
            side.flow.extend(
                display
                    .shows(Overlay::Arrows)
                    .then(|| flow.arrows())
                    .into_iter()
                    .flatten(),
            );
            side.flow.extend(
                display
                    .shows(Overlay::Streamlines)
                    .then(|| flow.streamlines())
                    .into_iter()
                    .flatten(),
            );
        }
        side.picture = raster.map(|raster| Picture::new(raster, scale).into());
    }
}

/// Multiplies each pixel by the conductivity there.
fn conduct(raster: &mut Raster, problem: &Problem, pixels: &Pixels) {
    for (&index, start) in pixels.indices.iter().zip(&pixels.starts) {
        let medium = &problem.media[problem.region_at(start.truncate().as_dvec3())];
        raster.values[index as usize] *=
            (medium.conductivity * problem.scaling.conductivity) as f32;
    }
}

impl Raster {
    /// The mean of its channels.
    fn averaged(&self) -> Self {
        let values = self
            .values
            .chunks_exact(self.channels)
            .map(|pixel| pixel.iter().sum::<f32>() / self.channels as f32)
            .collect();
        Self {
            channels: 1,
            values,
            ..*self
        }
    }
}
