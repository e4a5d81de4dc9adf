//! The device's tallies against the host's, on the very same walks.

use super::*;
use crate::method::accumulator::{Order, Points};
use crate::method::tally::Tally;

/// Also with values whose squares single precision cannot hold, and with a large offset.
#[test]
fn walks_are_tallied_as_the_host_would() {
    let value = "['1e25 * (x + y)', '1e-25 * x', '300 + 0.01 * y']";
    let problem = testing::problem(
        2,
        &format!("[[boundary]]\nmesh = 'l.obj'\ndirichlet = {value}"),
    );
    let (mut engine, budget) = (engine(&problem), &Budget::RELAXED);
    engine.configure(&Settings::UNIFORM).unwrap();
    let starts = crate::method::Pixels::new(&problem, problem.slice, [9, 9]).starts;
    let points = starts.len();
    engine.begin(&Points::Own(&starts)).unwrap();

    let (mut on_host, mut on_device) = (Tally::new(points, 3), Tally::new(points, 3));
    let (mut steps, mut tallied_steps) = (0, 0.0);
    for pair in [
        [(0..7, 0.3), (7..1500, 1.0)],
        [(1500..1530, 0.5), (1530..4000, 2.0)],
    ] {
        for (walks, weight) in pair.clone() {
            let batch = Batch::unrecorded(&[], walks.start);
            assert!(
                engine
                    .launch(
                        &Order {
                            walks,
                            weight,
                            batch
                        },
                        budget
                    )
                    .unwrap()
            );
        }
        for (walks, weight) in pair {
            let outcomes = engine.absorb(1.0, budget).unwrap().unwrap();
            let samples = engine.samples(walks.clone().count()).unwrap();
            assert_eq!(
                outcomes.steps,
                samples
                    .iter()
                    .map(|sample| u64::from(sample.steps()))
                    .sum::<u64>()
            );
            steps += outcomes.steps;
            for (walk, sample) in walks.zip(samples) {
                on_host.observe(walk as usize % points, &sample.value.to_array(), weight);
            }
        }
        let tallies = engine.collect().unwrap();
        for point in 0..points {
            on_device.merge(point, tallies.values(point));
            tallied_steps += tallies.own_walks(point).steps;
        }
    }
    assert_eq!(steps as f32, tallied_steps);
    for (point, channel) in (0..points).flat_map(|point| [0, 1, 2].map(|channel| (point, channel)))
    {
        let [mean, error] =
            [Tally::mean, Tally::standard_error].map(|of| of(&on_host, point, channel));
        let [found, claimed] =
            [Tally::mean, Tally::standard_error].map(|of| of(&on_device, point, channel));
        assert_eq!(on_host.count(point), on_device.count(point));
        assert!(
            (found - mean).abs() <= 1e-3 * error + 2e-7 * mean.abs(),
            "{found} against {mean}"
        );
        // The host's own sums of squares resolve no error under the root of double precision.
        assert!(
            (claimed - error).abs() <= 1e-3 * error + 1e-8 * mean.abs(),
            "{claimed} against {error}"
        );
    }
}
