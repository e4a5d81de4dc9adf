//! The tour, the saved view, and recording.

use eframe::egui::{Color32, ColorImage, ViewportCommand};

use super::*;
use crate::colour::Palette;
use crate::method::Mis;
use crate::viewer::state::tour::STOPS;
use crate::viewer::worker::request::{Overlay, Seeds};

#[test]
fn each_stop_of_the_tour_sets_its_switches_on_its_scene() {
    let mut user = User::open("dipoles");
    user.click("Take the tour");
    for (index, stop) in STOPS.iter().enumerate() {
        let snapshot = user.settle();
        assert!(
            user.sees(stop.advice) && user.sees(stop.equation),
            "{index}"
        );
        assert_eq!(snapshot.walks.is_some(), stop.title == "One walk at a time");
        assert_eq!(
            snapshot.origins.is_some(),
            stop.title == "Why it is unbiased"
        );
        assert!(snapshot.sides.iter().all(|side| side.head_start.is_none()));
        let probe = snapshot.probe.as_ref().unwrap();
        assert_eq!(probe.wall.is_some(), stop.title == "Reflection");
        let switches = snapshot.sides.last().unwrap().settings.switches;
        assert_eq!(!switches.reflection, stop.title == "Reflection");
        assert_eq!(switches.mis == Mis::Fixed, stop.title == "Selection");
        if index == 0 {
            // Some 2,000 walks from the point itself each have a deviation of under a half.
            let [here, round] = probe.means.unwrap();
            assert!(
                (here - round).abs() < 4.0 * 0.5 / 2000_f64.sqrt(),
                "{here} {round}"
            );
        }
        assert!(index > 2 || user.sees(&(stop.evidence)(&snapshot).unwrap()));
        user.click("Next");
    }
    user.menu(&["Back"; 4]);
    user.settle();
    assert!(user.sees(STOPS[6].advice) && !user.state().problem().reflecting.is_empty());
    user.click("End tour");
    assert!(!user.sees(STOPS[6].advice));

    let mut user = super::workflow::edited_plate();
    user.menu(&["Help", "Tour", "Cancel"]);
    assert!(user.state().has_unsaved_edits() && user.state().tour.is_none());
}

#[test]
fn a_saved_scene_opens_as_it_was_left() {
    let mut user = User::open("dipoles");
    let corner = user.rect("Scene").left_bottom() + vec2(10.0, -30.0);
    user.drag(corner, vec2(70.0, -25.0));
    user.scroll(corner, 120.0);
    user.click_at(user.flat(DVec3::new(0.2, 0.3, 0.0)));
    user.menu(&[
        "Display",
        "Map",
        "Viridis",
        "Fixed range",
        "Isosurfaces",
        "Field lines",
        "From",
        "The probe",
        "Cut away",
        "Line probe",
    ]);
    user.enter("Level", "0.25");
    user.settle();
    for _ in 0..2 {
        user.will_choose("demo.toml");
        user.command(Key::S);
        user.until(|user| {
            user.state().problem().text.path.ends_with("demo.toml") && user.state().is_settled()
        });
    }

    let again = User::with(
        tempfile::tempdir().unwrap(),
        user.path("demo.toml"),
        Preferences::default(),
        |_| {},
    );
    let (left, found) = (user.state().display, again.state().display);
    assert!(
        found.palette == Some(Palette::Viridis)
            && found.level == Some(0.25)
            && found.seeds == Some(Seeds::Probe)
    );
    assert!(
        (found.overlays, found.range) == (left.overlays, left.range)
            && found.shows(Overlay::Line)
            && !again.state().cut_away
    );
    assert!(found.line.unwrap()[1].distance(left.line.unwrap()[1]) < 1e-4);
    assert!(
        again
            .snapshot()
            .probe
            .as_ref()
            .unwrap()
            .point
            .distance(user.snapshot().probe.as_ref().unwrap().point)
            < 1e-4
    );
    assert!(
        DVec3::AXES
            .iter()
            .all(|&point| again.in_scene(point).distance(user.in_scene(point)) < 0.2)
    );
}

impl User {
    /// Stands in for the screen, with a picture that tells where the slice is. Returns the offsets
    /// that were taken.
    fn film_until(&mut self, done: impl Fn(&Self, usize) -> bool) -> Vec<f64> {
        let mut offsets: Vec<f64> = Vec::new();
        while !done(self, offsets.len()) {
            let shown = self.state().slice.offset();
            self.harness.step();
            for command in self
                .harness
                .output()
                .viewport_output
                .values()
                .flat_map(|output| &output.commands)
            {
                if let ViewportCommand::Screenshot(callback) = command {
                    let mut image = ColorImage::filled([64, 4], Color32::BLUE);
                    image.pixels[offsets.len()] = Color32::RED;
                    offsets.push(shown);
                    callback.clone().complete(image.into());
                }
            }
        }
        offsets
    }
}

#[test]
fn the_window_and_a_sweep_are_recorded_from_the_menu() {
    let mut user = User::open("dipoles");
    user.click("Uniform");
    let before = (
        user.state().slice,
        user.state().stop_at,
        user.state().display,
    );
    let choose = |user: &mut User, item: &str, file: &str| {
        user.will_choose(file);
        user.click("File");
        let at = user.rect(item).center();
        [true, false]
            .into_iter()
            .for_each(|pressed| user.button(at, PointerButton::Primary, pressed));
    };
    choose(&mut user, "Record sweep…", "sweep.png");
    let offsets = user.film_until(|user, _| user.sees("sweep.png"));
    let range = user.state().problem().offsets(&before.0);
    assert!(
        offsets.is_sorted_by(|a, b| a > b)
            && offsets[0] > 0.9 * range.end()
            && offsets[31] < 0.9 * range.start()
    );
    assert_eq!(
        (
            user.state().slice,
            user.state().stop_at,
            user.state().display
        ),
        before
    );
    let file = std::io::BufReader::new(std::fs::File::open(user.path("sweep.png")).unwrap());
    assert_eq!(
        png::Decoder::new(file)
            .read_info()
            .unwrap()
            .info()
            .animation_control
            .unwrap()
            .num_frames,
        32
    );

    choose(&mut user, "Record window…", "live.gif");
    user.film_until(|_, frames| frames == 5);
    user.click("Stop recording");
    user.until(|user| user.sees("live.gif"));
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let decoder = options
        .read_info(std::fs::File::open(user.path("live.gif")).unwrap())
        .unwrap();
    let frames: Vec<gif::Frame> = decoder.into_iter().map(Result::unwrap).collect();
    let is_near =
        |pixel: &[u8], colour: [u8; 4]| pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(b) < 8);
    assert!(frames.len() == 5 && (frames[3].left, frames[3].width, frames[3].height) == (2, 2, 1));
    assert!(
        is_near(&frames[3].buffer, [0, 0, 255, 255])
            && is_near(&frames[3].buffer[4..], [255, 0, 0, 255])
    );
}
