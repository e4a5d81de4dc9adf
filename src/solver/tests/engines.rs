//! Changes of engine during a solve, and what the device's pipeline must keep.

use super::full::{FULL, Runs};
use super::*;

const REUSE: Settings = Settings {
    switches: Switches {
        guiding: false,
        control_variate: false,
        ..FULL.switches
    },
    ..FULL
};

fn open(
    problem: &Arc<Problem>,
    backend: Backend,
    adapter: &Adapter,
    settings: Settings,
) -> Solving {
    let pixels = Pixels::new(problem, problem.slice, [16, 16]);
    Solving::open(problem, backend, Some(adapter.clone()), settings, pixels)
}

#[test]
fn the_cpu_takes_over_from_a_lost_device_and_keeps_its_samples() {
    for settings in [Settings::GUIDED, FULL] {
        let (problem, adapter) = (manufactured(2, true, true), Adapter::default());
        let mut solver = open(&problem, Backend::Gpu, &adapter, settings);
        let points = solver.estimate.pixels().count() as u64;
        run_walks(&mut solver, 17 * points + 50, u64::MAX);
        solver.advance(60, &Budget::RELAXED);
        assert!(solver.engine().backend() == Backend::Gpu && solver.warnings().is_empty());
        let before = solver.estimate.mean();

        adapter.open().unwrap().device.destroy();
        solver.collect(&Budget::RELAXED);
        assert_eq!(
            solver.estimate.launched_walks(),
            17 * points + if settings.reuses() { 0 } else { 50 }
        );
        assert_eq!(
            bytemuck::cast_slice::<f32, u32>(&before.values),
            bytemuck::cast_slice::<f32, u32>(&solver.estimate.mean().values)
        );
        for solver in [
            &mut solver,
            &mut open(&problem, Backend::Gpu, &adapter, settings),
        ] {
            run(solver, 64);
            assert!(solver.engine().backend() == Backend::Cpu && solver.training().steps > 0);
            assert!(solver.warnings()[0].ends_with("the CPU engine took over"));
            assert!(solver.has_at_each_point(64));
            if !settings.reuses() {
                assert_right(solver, &problem);
            }
        }
    }
}

/// Advances until the trial has ended, one way or the other.
fn advance_through_trial(solver: &mut Solving, adapter: &Adapter) {
    for _ in 0..6000 {
        if solver.engine().backend() == Backend::Gpu || adapter.is_faster.get() == Some(&false) {
            return;
        }
        // An odd number leaves a pass open. The run is made to look long, which the trial waits
        // for.
        solver.estimate.samples.counts.seconds += 1.0;
        solver.advance(7, &Budget::RELAXED);
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    panic!("the trial did not end");
}

#[test]
fn a_gpu_that_wins_its_trial_takes_over_the_estimate_that_the_cpu_began() {
    for settings in [REUSE, Settings::GUIDED] {
        let (problem, adapter) = (manufactured(2, true, true), Adapter::default());
        let mut solver = open(&problem, Backend::Auto, &adapter, settings);
        solver.solver.walks.admit_software(0.0);
        let points = solver.estimate.pixels().count() as u64;
        solver.run_to(Goal::walks(5)).unwrap();
        assert_eq!(
            solver.engine().backend(),
            Backend::Cpu,
            "a short run is not worth a trial"
        );

        advance_through_trial(&mut solver, &adapter);
        assert!(
            solver.engine().backend() == Backend::Gpu && adapter.is_faster.get() == Some(&true)
        );
        assert!(
            solver.estimate.counts().walks >= 5 * points,
            "the CPU's samples are kept"
        );
        let wpp = solver.estimate.wpp() as u32 + 64;
        run(&mut solver, wpp);
        assert!(solver.engine().backend() == Backend::Gpu && solver.warnings().is_empty());
        assert!(solver.has_at_each_point(wpp));
        if settings.reuses() {
            let mut on_cpu = open(&problem, Backend::Cpu, &adapter, settings);
            run(&mut on_cpu, wpp);
            assert!(relmse(&solver, &problem) < 3.0 * relmse(&on_cpu, &problem));
            Runs::of_values(&mut solver, 6, 24).assert_right("after the change");
        } else {
            assert!(
                solver.training().steps > 0,
                "the GPU's field trains from the start"
            );
            assert_right(&solver, &problem);
        }
    }
}

#[test]
fn a_gpu_that_loses_its_trial_is_timed_and_left() {
    let (problem, adapter) = (manufactured(2, false, false), Adapter::default());
    let mut solver = open(&problem, Backend::Auto, &adapter, UNIFORM);
    solver.solver.walks.admit_software(1e9);
    solver.advance(7, &Budget::RELAXED);
    advance_through_trial(&mut solver, &adapter);
    solver
        .solver
        .walks
        .choose_engine(solver.estimate.pixels())
        .unwrap();
    assert_eq!(adapter.is_faster.get(), Some(&false));
    assert!(solver.engine().backend() == Backend::Cpu && solver.warnings().is_empty());
}

#[test]
fn auto_stays_off_a_software_driver() {
    let adapter = Adapter::default();
    let mut solver = open(
        &manufactured(2, false, false),
        Backend::Auto,
        &adapter,
        UNIFORM,
    );
    solver
        .solver
        .walks
        .choose_engine(solver.estimate.pixels())
        .unwrap();
    assert!(solver.engine().backend() == Backend::Cpu && solver.warnings().is_empty());
    assert_eq!(adapter.is_faster.get(), None);
}

#[test]
fn two_estimates_take_turns_on_one_device() {
    let problem = manufactured(2, true, true);
    let mut solver = open(&problem, Backend::Gpu, &Adapter::default(), UNIFORM);
    let mut other = solver
        .solver
        .estimate(Pixels::new(&problem, problem.slice, [11, 9]).into());
    for turn in 1..=6 {
        // Each leaves a batch on the device, which the other then takes from it.
        run(&mut solver, 16 * turn);
        solver.advance(50, &Budget::RELAXED);
        std::mem::swap(&mut solver.estimate, &mut other);
    }
    for _ in 0..2 {
        run(&mut solver, 128);
        assert!(solver.has_at_each_point(128));
        assert_right(&solver, &problem);
        std::mem::swap(&mut solver.estimate, &mut other);
    }
}

#[test]
fn a_batch_is_launched_before_the_last_is_absorbed_and_one_seed_gives_one_answer() {
    let (problem, adapter) = (manufactured(3, true, true), Adapter::default());
    let [first, second] = [1, 250].map(|millis| {
        let mut solver = open(&problem, Backend::Gpu, &adapter, FULL);
        let budget = Budget {
            submission: std::time::Duration::from_millis(millis),
            ..Budget::RELAXED
        };
        assert!(solver.advance(40, &budget) > 0 && solver.estimate.steps() == 0);
        assert!(
            solver.advance(40, &budget) > 0
                && solver.estimate.steps() > 0
                && solver.estimate.counts().walks == 0
        );
        while solver.advance(solver.estimate.walks_until(40), &budget) > 0 {}
        solver.collect(&budget);
        bytemuck::cast_slice::<f32, u32>(&solver.estimate.mean().values).to_vec()
    });
    assert_eq!(first, second);
}

#[test]
fn a_cancelled_batch_leaves_nothing_behind() {
    let problem = manufactured(2, true, true);
    let mut solver = open(&problem, Backend::Gpu, &Adapter::default(), UNIFORM);
    for allowed in [3, 1000, 0, 7, 1000, 1] {
        let asked = std::sync::atomic::AtomicU32::new(0);
        let cancelled = || asked.fetch_add(1, std::sync::atomic::Ordering::Relaxed) >= allowed;
        let walked = solver.advance(
            500,
            &Budget {
                cancelled: &cancelled,
                ..Budget::RELAXED
            },
        );
        assert_eq!(walked > 0, allowed == 1000);
    }
    run(&mut solver, 64);
    assert!(solver.has_at_each_point(64));
    assert_right(&solver, &problem);
}
