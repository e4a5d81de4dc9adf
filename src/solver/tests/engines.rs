//! Changes of engine during a solve, and what the device's pipeline must keep.

use super::full::{FULL, Runs};
use super::*;

const REUSE: Settings =
    Settings { switches: Switches { guiding: false, control_variate: false, ..FULL.switches }, ..FULL };

fn open(problem: &Arc<Problem>, backend: Backend, adapter: &Adapter, settings: Settings) -> Solver {
    let pixels = Pixels::new(problem, problem.slice, [16, 16]).into();
    Solver::open(&Search::new(problem), backend, Some(adapter.clone()), settings, pixels).unwrap()
}

#[test]
fn the_cpu_takes_over_from_a_lost_device_and_keeps_its_samples() {
    for settings in [Settings::GUIDED, FULL] {
        let (problem, adapter) = (manufactured(2, true, true), Adapter::default());
        let mut solver = open(&problem, Backend::Gpu, &adapter, settings);
        let points = solver.estimate.pixels.count() as u64;
        run_walks(&mut solver, 17 * points + 50, u64::MAX);
        solver.advance(60, &Budget::RELAXED).unwrap();
        assert!(solver.engine().backend() == Backend::Gpu && solver.warnings().is_empty());
        let before = solver.estimate.mean();

        adapter.open().unwrap().device.destroy();
        solver.collect(&Budget::RELAXED).unwrap();
        assert_eq!(solver.walks(), 17 * points + if settings.reuses() { 0 } else { 50 });
        assert_eq!(
            bytemuck::cast_slice::<f32, u32>(&before.values),
            bytemuck::cast_slice::<f32, u32>(&solver.estimate.mean().values)
        );
        for solver in [&mut solver, &mut open(&problem, Backend::Gpu, &adapter, settings)] {
            run(solver, 64);
            assert!(solver.engine().backend() == Backend::Cpu && solver.training().steps > 0);
            assert!(solver.warnings()[0].ends_with("the CPU engine took over"));
            assert!((0..points as usize).all(|point| solver.estimate.values.count(point) == 64));
            if !settings.reuses() {
                assert_right(solver, &problem);
            }
        }
    }
}

#[test]
fn an_estimate_that_the_cpu_began_goes_on_on_the_gpu() {
    let (problem, adapter) = (manufactured(2, true, true), Adapter::default());
    let mut solver = open(&problem, Backend::Cpu, &adapter, REUSE);
    let (gpu, points) = (adapter.open().unwrap(), solver.estimate.pixels.count() as u64);
    run_walks(&mut solver, 5 * points + 50, u64::MAX);
    let engine = backend::gpu_engine(&gpu, &solver.search, &REUSE).unwrap();
    solver.change_engine(Box::new(engine), Some(gpu)).unwrap();
    run(&mut solver, 64);
    assert!(solver.pipeline.is_some() && (0..points as usize).all(|point| solver.estimate.values.count(point) == 64));
    let mixed = relmse(&solver, &problem);
    let mut on_cpu = open(&problem, Backend::Cpu, &adapter, REUSE);
    run(&mut on_cpu, 64);
    assert!(mixed < 3.0 * relmse(&on_cpu, &problem), "{mixed}");
    Runs::of_values(&mut solver, 6, 24).assert_right("after the change");
}

#[test]
fn auto_stays_off_a_software_driver() {
    let mut solver = open(&manufactured(2, false, false), Backend::Auto, &Adapter::default(), UNIFORM);
    solver.choose_engine().unwrap();
    assert!(solver.engine().backend() == Backend::Cpu && solver.warnings().is_empty());
}

#[test]
fn a_batch_is_launched_before_the_last_is_absorbed_and_one_seed_gives_one_answer() {
    let (problem, adapter) = (manufactured(3, true, true), Adapter::default());
    let [first, second] = [1, 250].map(|millis| {
        let mut solver = open(&problem, Backend::Gpu, &adapter, FULL);
        let budget = Budget { submission: std::time::Duration::from_millis(millis), ..Budget::RELAXED };
        assert!(solver.advance(40, &budget).unwrap() > 0 && solver.steps() == 0);
        assert!(solver.advance(40, &budget).unwrap() > 0 && solver.steps() > 0 && solver.estimate.counts.walks == 0);
        while solver.advance(solver.walks_until(40), &budget).unwrap() > 0 {}
        solver.collect(&budget).unwrap();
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
        let walked = solver.advance(500, &Budget { cancelled: &cancelled, ..Budget::RELAXED }).unwrap();
        assert_eq!(walked > 0, allowed == 1000);
    }
    run(&mut solver, 64);
    assert!((0..solver.estimate.pixels.count()).all(|point| solver.estimate.values.count(point) == 64));
    assert_right(&solver, &problem);
}
