//! The guided tour: the paper's ideas, each on a live scene with its switches set.

use super::State;
use super::actions::Action;
use crate::method::{Mis, Settings, Switches};
use crate::scene::Origin;
use crate::viewer::editing::files::CloseAction;
use crate::viewer::worker::history::History;
use crate::viewer::worker::request::{
    DisplayOptions, Keeping, Layer, Overlay, Overlays, Pairing, ProbeSpot,
};
use crate::viewer::worker::snapshot::Snapshot;

/// A probe that is this near a wall stands on it.
const SNAP: f64 = 0.01;

pub struct Stop {
    pub title: &'static str,
    /// What to look at.
    pub advice: &'static str,
    pub equation: &'static str,
    /// This reads from the running solve the numbers that bear the advice out.
    pub evidence: fn(&Snapshot) -> Option<String>,
    scene: &'static str,
    /// One, or two to compare.
    sides: &'static [Settings],
    layer: Layer,
    overlays: &'static [Overlay],
    probe: [f64; 3],
    /// The slice shows this much to each side of the probe, or else is the scene's own.
    reach: Option<f64>,
    /// Whether it opens the editor, and lasts through edits.
    is_for_editing: bool,
}

const BETWEEN_BEADS: Stop = Stop {
    title: "",
    advice: "",
    equation: "",
    evidence: |_| None,
    scene: "lodestar",
    sides: &[Settings::GUIDED],
    layer: Layer::Solution,
    overlays: &[Overlay::Star],
    probe: [0.0, -0.36, 0.0],
    reach: None,
    is_for_editing: false,
};

const fn guided_with(mis: Mis, reflection: bool) -> Settings {
    Settings {
        switches: Switches {
            mis,
            reflection,
            ..Switches::DEFAULT
        },
        ..Settings::GUIDED
    }
}

pub const STOPS: [Stop; 11] = [
    Stop {
        title: "The mean-value property",
        advice: "u at the white dot is the mean of u on the sphere round it. A walk jumps to a random point of that sphere, \
                 and again from there, until it meets the boundary. Few walks find a hot bead, hence the speckle.",
        equation: "u(x) = 1/|S| ∫ u(x + rν) dν",
        evidence: |snapshot| {
            let [here, round] = snapshot.probe.as_ref()?.means?;
            Some(format!(
                "u here: {here:.2}. Its mean on the sphere: {round:.2}."
            ))
        },
        sides: &[Settings::UNIFORM],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "A ball, or a star",
        advice: "Beside a reflecting wall, the largest empty ball (dashed) is small. The star (solid) runs on past the wall's \
                 nearest point, as far as its silhouette, and keeps what the dot can see. So steps stay long.",
        equation: "r = min(to a Dirichlet face, to a silhouette)",
        evidence: |snapshot| {
            let probe = snapshot.probe.as_ref()?;
            let reaches = probe.rings[0].iter().map(|edge| edge.distance(probe.point));
            let times = reaches.fold(0.0, f32::max) / probe.ball?;
            Some(format!(
                "The star reaches {times:.1} times as far as the ball."
            ))
        },
        scene: "maze",
        sides: &[Settings::UNIFORM],
        probe: [0.681, 0.32, 0.0],
        reach: Some(0.3),
        ..BETWEEN_BEADS
    },
    Stop {
        title: "Lobes, and their target",
        advice: "The best density for a step is in proportion to |u| where it lands: the grey target in the Probe. A neural \
                 field turns its lobes (green) to fit that, from the walks themselves. The arrows show it everywhere.",
        equation: "p(ν) = Σ λ vMF(ν | μ, κ) ∝ |u(x + rν)|",
        evidence: |snapshot| {
            let share = 100.0 * snapshot.probe.as_ref()?.misfit?;
            Some(format!(
                "The lobes' divergence is {share:.0}% of uniform's."
            ))
        },
        overlays: &[Overlay::Glyphs],
        probe: [0.8, 0.28, 0.0],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "Guided against uniform",
        advice: "Both sides start cold, and get the same number of walks. On the left the speckle melts sooner, and the green \
                 curve falls below the blue one as the field learns.",
        equation: "relMSE = mean of (û − u)² / u²",
        sides: &[Settings::GUIDED, Settings::UNIFORM],
        overlays: &[],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "One walk at a time",
        advice: "A guided step is likelier to go towards the heat, and then counts for less by just that factor. Press Forward \
                 below, and watch the weight follow the density.",
        equation: "w = p_uniform(ν) / p(ν)",
        overlays: &[Overlay::Walks],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "Why it is unbiased",
        advice: "Guided walks end on the beads far more often. Counted by their weights, they end just as uniform ones do, so \
                 both means close on one answer. Tick By weight to see that on the boundary.",
        equation: "u(x) = mean of w₁ w₂ w₃ … · g(end)",
        overlays: &[Overlay::Origins],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "Reflection",
        advice: "The probe stands on a wall. A direction that the lobes send out through it (dashed) is mirrored back in \
                 (solid). The right side has no reflection: it loses those walks, and pays in noise.",
        equation: "p(ν) = V(ν⁺) + V(ν⁻)",
        scene: "maze",
        sides: &[Settings::GUIDED, guided_with(Mis::Learned, false)],
        probe: [0.648, 0.274, 0.0],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "Selection",
        advice: "The colours show c, how often a step is guided. On the left it is learned: low beside the strokes, \
                 where stars are so small that u is level across them. On the right it is fixed at a half.",
        equation: "p(ν) = c p_guided(ν) + (1 − c) p_uniform(ν)",
        evidence: |snapshot| {
            let map = &snapshot.sides[0].field.as_ref()?.selection.raster;
            let [low, high] = crate::colour::bulk_range(&map.values, 1)?;
            Some(format!("The learned c runs from {low:.2} to {high:.2}."))
        },
        scene: "dusk",
        sides: &[Settings::GUIDED, guided_with(Mis::Fixed, true)],
        layer: Layer::Selection,
        overlays: &[],
        probe: [256.0, 300.0, 0.0],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "The variance of sign",
        advice: "Here u is positive and negative. A density cannot be negative, so even a perfect one leaves the noise of the \
                 sign, and guiding gains little. The paper names this limit.",
        equation: "least variance = (∫|u|)² − (∫u)²",
        scene: "dipoles",
        sides: &[Settings::GUIDED, Settings::UNIFORM],
        overlays: &[],
        probe: [0.3, 0.2, 0.0],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "Beyond the paper",
        advice: "On the left the field also predicts each step, which removes that noise, and pixels share their walks. It is \
                 still unbiased.",
        equation: "u(x) ≈ c + w · (u(x′) − c − g(ν))",
        scene: "dipoles",
        sides: &[Settings::DEFAULT, Settings::GUIDED],
        overlays: &[],
        probe: [0.3, 0.2, 0.0],
        ..BETWEEN_BEADS
    },
    Stop {
        title: "A sandbox",
        advice: "Walks need no mesh, so the scene can change while they run. Drag the hot disc out of its cup. The field \
                 is kept and goes on learning, so the arrows swing round to find it. It only guides, so nothing is biased.",
        equation: "u(x) = mean of w · g(end), whatever the field",
        scene: "sandbox",
        overlays: &[Overlay::Glyphs],
        probe: [0.1, 0.0, 0.0],
        is_for_editing: true,
        ..BETWEEN_BEADS
    },
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tour {
    pub stop: usize,
    /// False until its scene has opened.
    has_arrived: bool,
}

impl State {
    /// A race on the tour has few pixels, so that it is decided while its sentence is read.
    pub(super) fn side_on_tour(&self) -> Option<usize> {
        const RACING_SIDE: usize = 128;
        (self.tour.is_some() && self.comparing).then_some(RACING_SIDE)
    }

    pub fn go_to_stop(&mut self, stop: usize) {
        self.offers_tour = false;
        self.bench.is_open = false;
        self.bench.stop();
        self.tour = Some(Tour {
            stop,
            has_arrived: false,
        });
        if !self.shows_scene_of(&STOPS[stop]) {
            self.close_scene(CloseAction::Builtin(STOPS[stop].scene));
        }
    }

    fn shows_scene_of(&self, stop: &Stop) -> bool {
        let problem = self.problem();
        problem.origin == Origin::Builtin
            && problem.text.path.as_os_str() == stop.scene
            && (stop.is_for_editing || !self.has_unsaved_edits())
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
        self.tour = self.shows_scene_of(&STOPS[stop]).then_some(Tour {
            stop,
            has_arrived: true,
        });
        if has_arrived || self.tour.is_none() {
            return;
        }
        let Stop {
            sides,
            layer,
            overlays,
            probe,
            ..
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
            layer,
            overlays: Overlays::from_iter(overlays.iter().copied()),
            ..Default::default()
        };
        (self.comparing, self.pairing, self.edited_side, self.wipe) =
            (sides.len() == 2, Pairing::Samples, 0, 0.5);
        (self.slice, self.cut_away, self.running) = (self.problem().slice, true, true);
        self.probe = Some(ProbeSpot {
            point: probe.into(),
            snap: SNAP,
        });
        if let Some(reach) = STOPS[stop].reach {
            self.slice.center = probe.into();
            self.slice.u = reach * self.slice.u.normalize();
            self.slice.v = reach * self.slice.v.normalize();
        }
        if STOPS[stop].is_for_editing {
            Action::MoveThings.run(self);
        }
        self.history = History::default();
        self.keeping = Keeping::OnMove;
        self.weighs_origins = false;
        self.show(Overlay::Walks, overlays.contains(&Overlay::Walks));
        self.resets += 1;
    }
}
