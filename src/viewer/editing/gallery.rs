//! The pictures of the built-in scenes. scripts/screenshots makes them, and a test holds them
//! against their scenes.

macro_rules! pictures {
    ($($name:literal),*) => {
        [$(include_bytes!(concat!("../../../assets/gallery/", $name, ".png"))),*]
    };
}

/// In the order of the scenes.
const PICTURES: [&[u8]; crate::scene::builtin::ALL.len()] =
    crate::scene::builtin::with_names!(pictures);

/// The size and the RGBA pixels of a scene's.
pub fn picture(index: usize) -> Option<([usize; 2], Vec<u8>)> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(PICTURES[index]))
        .read_info()
        .ok()?;
    let mut rgba = vec![0; reader.output_buffer_size()?];
    let frame = reader.next_frame(&mut rgba).ok()?;
    Some(([frame.width as usize, frame.height as usize], rgba))
}

#[cfg(test)]
#[test]
fn each_picture_is_of_its_scene_as_that_now_is() {
    use crate::colour::ColourScale;
    use crate::method::{Backend, Method, Pixels, Settings};
    use crate::solver::{Goal, Solver};

    for (index, scene) in crate::scene::builtin::ALL.iter().enumerate() {
        let (problem, (size, rgba)) =
            (crate::testing::builtin(scene.name), picture(index).unwrap());
        let pixels = std::sync::Arc::new(Pixels::new(&problem, problem.slice, size));
        let (search, settings) = (
            crate::search::Search::new(&problem),
            Settings {
                method: Method::Hybrid,
                ..Settings::DEFAULT
            },
        );
        let mut solver = Solver::open(&search, Backend::Cpu, None, settings).unwrap();
        let mut estimate = solver.estimate(pixels.clone());
        solver
            .run_to(
                &mut estimate,
                Goal {
                    tolerance: Some(0.02),
                    ..Goal::walks(8)
                },
                &|| false,
                |_| {},
            )
            .unwrap();
        let mean = estimate.mean();
        let fresh = ColourScale::fitting(&mean).paint(&mean);
        let misses = rgba
            .iter()
            .zip(fresh.as_flattened())
            .map(|(a, b)| f64::from(a.abs_diff(*b)));
        let miss = misses.sum::<f64>() / (3 * pixels.count()) as f64;
        assert!(miss < 12.0, "{}: {miss}", scene.name);
    }
}
