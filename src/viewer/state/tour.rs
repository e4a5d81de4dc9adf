//! The guided tour: the paper's ideas, each on a live scene with its switches set.

use super::State;
use crate::method::{Method, Mis, Settings, Switches};
use crate::scene::Origin;
use crate::viewer::editing::files::CloseAction;
use crate::viewer::worker::request::{DisplayOptions, Overlay, Overlays, Pairing};

pub struct Stop {
    pub title: &'static str,
    /// What to look at.
    pub advice: &'static str,
    scene: &'static str,
    /// One, or two to compare.
    sides: &'static [Settings],
    overlays: &'static [Overlay],
}

pub const STOPS: [Stop; 6] = [
    Stop {
        title: "Uniform walks",
        advice: "Each pixel averages walks that step in any direction alike, and the speckle is there because few of them find a hot bead.",
        scene: "lodestar",
        sides: &[Settings::UNIFORM],
        overlays: &[Overlay::Star],
    },
    Stop {
        title: "Guiding",
        advice: "Left of the wipe a neural field learns to send walks towards the heat: watch its speckle, and its error in the plot, fall sooner.",
        scene: "lodestar",
        sides: &[Settings::GUIDED, Settings::UNIFORM],
        overlays: &[],
    },
    Stop {
        title: "One walk at a time",
        advice: "Each step jumps to the edge of its star, and on the left its lobes lean towards the beads, so more walks end on a bright dot.",
        scene: "lodestar",
        sides: &[Settings::GUIDED],
        overlays: &[Overlay::Walks],
    },
    Stop {
        title: "Reflection",
        advice: "At the blue walls, the left side mirrors a direction that points out, while the right loses that walk and pays in noise.",
        scene: "maze",
        sides: &[
            Settings::GUIDED,
            Settings {
                switches: Switches {
                    reflection: false,
                    ..Switches::DEFAULT
                },
                ..Settings::GUIDED
            },
        ],
        overlays: &[],
    },
    Stop {
        title: "Learned MIS",
        advice: "The left side learns how often to guide, which the map below shows to be nearly always here, while the right guides only half its steps.",
        scene: "lodestar",
        sides: &[
            Settings::GUIDED,
            Settings {
                switches: Switches {
                    mis: Mis::Fixed,
                    ..Switches::DEFAULT
                },
                ..Settings::GUIDED
            },
        ],
        overlays: &[],
    },
    Stop {
        title: "Beyond the paper",
        advice: "On the left the field also predicts each step, and pixels share their walks: it is still unbiased, and the speckle is gone.",
        scene: "lodestar",
        sides: &[
            Settings {
                method: Method::Full,
                ..Settings::DEFAULT
            },
            Settings::GUIDED,
        ],
        overlays: &[Overlay::Isolines],
    },
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tour {
    pub stop: usize,
    /// False until its scene has opened.
    has_arrived: bool,
}

impl State {
    pub fn go_to_stop(&mut self, stop: usize) {
        self.tour = Some(Tour {
            stop,
            has_arrived: false,
        });
        if !self.shows_builtin(STOPS[stop].scene) {
            self.close_scene(CloseAction::Builtin(STOPS[stop].scene));
        }
    }

    fn shows_builtin(&self, name: &str) -> bool {
        let problem = self.problem();
        problem.origin == Origin::Builtin
            && problem.text.path.as_os_str() == name
            && !self.has_unsaved_edits()
    }

    /// Sets the switches once the stop's scene is open. The tour ends if the user has kept or
    /// opened another.
    pub(super) fn follow_tour(&mut self) {
        let is_on_the_way = self.files.is_loading()
            || self.files.question.is_some()
            || self.files.after_saving.is_some();
        let Some(Tour { stop, has_arrived }) = self.tour.filter(|_| !is_on_the_way) else {
            return;
        };
        self.tour = self.shows_builtin(STOPS[stop].scene).then_some(Tour {
            stop,
            has_arrived: true,
        });
        if has_arrived || self.tour.is_none() {
            return;
        }
        let Stop {
            sides, overlays, ..
        } = STOPS[stop];
        for (own, wanted) in self.sides.iter_mut().zip(sides) {
            let switches = wanted.switches.with_shell_of(&own.switches);
            *own = Settings {
                method: wanted.method,
                switches,
                ..*own
            };
        }
        self.display = DisplayOptions {
            overlays: Overlays::from_iter(overlays.iter().copied()),
            ..Default::default()
        };
        (self.comparing, self.pairing, self.edited_side, self.wipe) =
            (sides.len() == 2, Pairing::Samples, 0, 0.5);
        (self.slice, self.cut_away, self.running) = (self.problem().slice, true, true);
        self.show(Overlay::Walks, overlays.contains(&Overlay::Walks));
        // A race starts with untrained fields, and anything else is better for what has been
        // learned.
        self.resets += u32::from(self.comparing);
    }
}
