//! The gallery of built-in scenes, with pictures solved when it first opens.

use std::sync::Arc;

use super::background::{Event, EventSender};
use crate::colour::ColourScale;
use crate::error::Result;
use crate::method::settings::Techniques;
use crate::method::{Backend, Method, Pixels, Settings};
use crate::problem::Problem;
use crate::scene::builtin::{self};
use crate::search::Search;
use crate::solver::{Goal, Solver};
use crate::viewer::worker::snapshot::Picture;

const THUMBNAIL_PIXELS: usize = 96;
/// Of the range, where the grid gives the picture.
const THUMBNAIL_ERROR: f64 = 0.01;

#[derive(Default)]
pub struct Gallery {
    pub is_open: bool,
    /// Empty until it has been opened.
    pub thumbnails: Vec<Option<Arc<Picture>>>,
}

impl Gallery {
    pub fn open(&mut self, sender: &EventSender) {
        self.is_open = true;
        if self.thumbnails.is_empty() {
            self.thumbnails.resize_with(builtin::ALL.len(), Default::default);
            sender.spawn(|sender| _ = solve_thumbnails(sender));
        }
    }

    pub fn add(&mut self, index: usize, picture: Arc<Picture>) {
        self.thumbnails[index] = Some(picture);
    }
}

/// All of them roughly, and then each again with less noise.
fn solve_thumbnails(sender: &EventSender) -> Result<()> {
    let mut solvers: Vec<Solver> = Vec::new();
    for wpp in [3, 48] {
        for (index, scene) in builtin::ALL.iter().enumerate() {
            if solvers.len() == index {
                let problem = Arc::new(Problem::new(&scene.scene()?)?);
                let pixels = Pixels::new(&problem, problem.slice, [THUMBNAIL_PIXELS; 2]).into();
                let techniques = Techniques { guiding: false, control_variate: false, ..Techniques::ALL };
                let method = if scene.is_thin_part() { Method::Hybrid } else { Method::Full };
                let settings = Settings { method, techniques, ..Settings::DEFAULT };
                solvers.push(Solver::open(&Search::new(&problem), Backend::Cpu, None, settings, pixels)?);
            }
            let solver = &mut solvers[index];
            let tolerance = scene.is_thin_part().then_some(THUMBNAIL_ERROR);
            solver.run_to(Goal { tolerance, ..Goal::walks(wpp) }, &|| false, |_| {})?;
            let mean = solver.estimate().mean();
            let scale = ColourScale::fitting(&mean);
            sender.post(Event::Thumbnail(index, Picture::new(mean, scale).into()));
        }
    }
    Ok(())
}
