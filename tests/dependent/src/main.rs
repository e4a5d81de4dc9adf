//! One small solve by each method, unoptimised, as a user's first `cargo run` is.

use lodestar::{Backend, Error, Method, Options, Scene};

const SCENE: &str = "format = 1
dimension = 3
[pde]
source = '6 * x'
[[boundary]]
box = { min = [0, 0, 0], max = [1, 1, 1] }
where = 'nx > 0.5'
neumann = 3
[[boundary]]
box = { min = [0, 0, 0], max = [1, 1, 1] }
dirichlet = 'x^3'";
const THREADS: usize = 3;
const SMALL_STACK_BYTES: usize = 1 << 20;

fn main() -> Result<(), Error> {
    // The global pool is the program's to set up. The library must follow its size, and must not
    // need its stacks.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(THREADS)
        .stack_size(SMALL_STACK_BYTES);
    pool.build_global()
        .expect("nothing has used the global pool yet");

    let scene = Scene::from_toml(SCENE, ".", [])?;
    for method in [
        Method::Uniform,
        Method::Guided,
        Method::Full,
        Method::Hybrid,
        Method::Auto,
    ] {
        let mut options = Options::default();
        options.method = method;
        options.backend = Backend::Cpu;
        options.resolution = [4, 4];
        options.walks_per_point = if method == Method::Hybrid { 1 } else { 16 };
        let solution = rayon::scope(|_| scene.solve(&options))?;

        let places = solution.positions().zip(solution.values());
        let bias = places
            .map(|([x, ..], &u)| f64::from(u) - x.powi(3))
            .sum::<f64>()
            / 16.0;
        let variance = solution
            .standard_errors()
            .iter()
            .map(|&error| f64::from(error).powi(2))
            .sum::<f64>()
            / 16.0;
        // Pixels that share walks or a grid have errors in common, so their mean is no surer than
        // one of them.
        assert!(
            bias.abs() < 4.0 * variance.sqrt(),
            "{method:?} is off by {bias}"
        );
        assert!(
            solution
                .statistics()
                .adapter
                .contains(&format!("{THREADS} threads"))
        );
        println!(
            "{method:?} is off by {bias:.4}, after {:.1} s",
            solution.statistics().seconds
        );
    }
    Ok(())
}
