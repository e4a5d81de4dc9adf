//! Exported figures.

use super::*;

impl User {
    /// Saves a figure as SVG, and returns all its text.
    pub(super) fn exported(&mut self, subject: &str) -> String {
        let name = format!("{subject}.svg");
        self.will_choose(&name);
        self.command(Key::E);
        self.harness.run_steps(4);
        self.menu(&[subject, "Save figure…"]);
        self.until(|user| user.sees(&name));
        let svg = std::fs::read_to_string(self.path(&name)).unwrap();
        let tree = roxmltree::Document::parse(&svg).unwrap();
        let texts = tree.descendants().filter(|node| node.has_tag_name("text"));
        Vec::from_iter(texts.filter_map(|node| node.text())).join("\n")
    }
}

#[test]
fn each_figure_has_its_labels() {
    let mut user = User::open("electrodes");
    let has_all = |text: String, words: &[&str]| {
        assert!(words.iter().all(|word| text.contains(word)), "{text}")
    };
    has_all(
        user.exported("The slice"),
        &["electrodes", "u (V)", "full", "8 walks per point", "0.02 m"],
    );
    user.press(Key::D);
    user.settle();
    has_all(
        user.exported("The comparison"),
        &["guided", "uniform", "at equal samples"],
    );
    has_all(
        user.exported("The plot by time"),
        &["relMSE", "seconds", "guided", "uniform"],
    );
    has_all(
        user.exported("The probe"),
        &["target: |u| where a step lands", "Lobes", "c = "],
    );

    user.will_choose("a.svg");
    user.menu(&["File", "Export plot…"]);
    user.until(|user| user.sees("a.svg"));
    assert!(
        std::fs::read_to_string(user.path("a.svg"))
            .unwrap()
            .contains("walks per point")
    );

    user.will_choose("wide.png");
    user.menu(&["File", "Export figure…", "The comparison"]);
    user.enter("Width", "900");
    user.enter("Height", "300");
    user.click("Save figure…");
    user.until(|user| user.sees("wide.png"));
    let file = std::io::BufReader::new(std::fs::File::open(user.path("wide.png")).unwrap());
    assert_eq!(
        png::Decoder::new(file).read_info().unwrap().info().size(),
        (900, 300)
    );
}
