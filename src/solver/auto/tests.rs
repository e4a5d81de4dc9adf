//! The choice, as a table of facts and verdicts.

use super::*;

/// A bulky shape on a usual slice, as the pilot's walks found it.
fn bulky() -> Facts {
    Facts {
        refusal: None,
        wants_totals: false,
        has_materials: false,
        has_peak: false,
        goal: Goal::walks(256),
        points: 40_000.0,
        is_slice: true,
        step_work: 0.2,
        short_walk_work: 2.8,
        first_grid_work: 2e5,
        walks: Some(WalkStatistics {
            unfinished: 0.0,
            steps: 20.0,
            noise: 0.3,
            range: 1.0,
        }),
        grid: None,
    }
}

/// The same, after the grid's first rounds.
fn with_grid(work: f64, rms_error: f64, has_ended: bool) -> Facts {
    let grid = GridStatistics {
        work,
        unknowns: (work / 50.0) as usize,
        rms_error,
        has_ended,
    };
    Facts {
        grid: Some(grid),
        ..bulky()
    }
}

#[test]
fn each_row_of_the_table_gets_its_verdict() {
    let long_walks = Some(WalkStatistics {
        unfinished: 0.8,
        steps: 400.0,
        noise: 0.3,
        range: 1.0,
    });
    let timed = Goal {
        seconds: Some(10.0),
        ..Goal::ENDLESS
    };
    let loose = Goal {
        tolerance: Some(0.1),
        ..Goal::ENDLESS
    };
    let watched = |points: f64, facts: Facts| Facts {
        goal: Goal::ENDLESS,
        points,
        ..facts
    };
    let table = [
        (
            watched(40_000.0, with_grid(4e5, 1e-5, false)),
            "full: walks take only about 20 steps, and give",
        ),
        (
            watched(4e6, with_grid(4e5, 1e-5, false)),
            "hybrid: in a pilot",
        ),
        (
            Facts {
                refusal: Some("it has sheets".into()),
                wants_totals: true,
                ..bulky()
            },
            "full: the grid cannot",
        ),
        (
            Facts {
                wants_totals: true,
                walks: None,
                ..bulky()
            },
            "hybrid: totals",
        ),
        (
            Facts {
                has_materials: true,
                walks: None,
                ..bulky()
            },
            "hybrid: walks are slow to cross",
        ),
        (
            Facts {
                has_peak: true,
                walks: None,
                ..bulky()
            },
            "hybrid: walks would seldom meet",
        ),
        (
            Facts {
                walks: None,
                ..bulky()
            },
            "needs walks",
        ),
        (
            Facts {
                walks: long_walks,
                first_grid_work: 1e9,
                ..bulky()
            },
            "hybrid: 80% of pilot walks",
        ),
        (bulky(), "needs a round"),
        // The grid would cost too much of a short run, of a loose tolerance, or of any run.
        (
            Facts {
                goal: Goal::walks(1),
                points: 500.0,
                ..bulky()
            },
            "sooner than setting up",
        ),
        (
            Facts {
                goal: loose,
                points: 500.0,
                ..bulky()
            },
            "sooner than setting up",
        ),
        (
            Facts {
                first_grid_work: 5e6,
                ..bulky()
            },
            "sooner than setting up",
        ),
        // A clear lead ends the pilot at once, either way.
        (with_grid(2e5, 1e-3, false), "hybrid: in a pilot"),
        (
            with_grid(2e5, 0.2, false),
            "full: walks take only about 20 steps, and a pilot grid",
        ),
        // A close race goes on while the pilot may, and is then decided by the forecast.
        (with_grid(2e5, CLOSE_ERROR, false), "needs a round"),
        (
            with_grid(3e6, 0.7 * CLOSE_LATE_ERROR, false),
            "hybrid: in a pilot",
        ),
        (with_grid(3e6, 1.4 * CLOSE_LATE_ERROR, false), "full: "),
        // A grid that has ended gets no better, and an exact one always wins.
        (with_grid(2e5, CLOSE_ERROR, true), "full: "),
        (with_grid(2e5, 0.0, true), "over 100 times"),
        // More points help only the full method, and only on a slice.
        (
            Facts {
                points: 4e6,
                ..with_grid(2e5, CLOSE_ERROR, false)
            },
            "full: ",
        ),
        (
            Facts {
                is_slice: false,
                ..with_grid(2e5, CLOSE_ERROR, false)
            },
            "hybrid: ",
        ),
        // A limit on walks keeps the grid small, where a limit on time lets it refine.
        (
            Facts {
                goal: Goal::walks(8),
                ..with_grid(2e5, 0.055, false)
            },
            "needs a round",
        ),
        (
            Facts {
                goal: timed,
                ..with_grid(2e5, 0.055, false)
            },
            "hybrid: ",
        ),
    ];
    let mut wrong: Vec<String> = Vec::new();
    for (row, (facts, expected)) in table.iter().enumerate() {
        let verdict = match choose(facts) {
            Verdict::Chosen(choice) => {
                format!(
                    "{}: {}",
                    crate::method::settings::name_of(choice.method),
                    choice.reason
                )
            }
            Verdict::NeedsWalks => "needs walks".to_owned(),
            Verdict::NeedsRound => "needs a round".to_owned(),
        };
        if !verdict.contains(expected) {
            wrong.push(format!("row {row} is `{verdict}`, and not `{expected}`"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// With these errors, an early grid and a late one are foreseen to end about level with the full
/// method.
const CLOSE_ERROR: f64 = 0.037;
const CLOSE_LATE_ERROR: f64 = 0.003;
