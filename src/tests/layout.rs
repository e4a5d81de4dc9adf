//! The rows of docs/architecture.md: a folder imports from none above it, and no two import each
//! other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up.
const ROWS: &[&[&str]] = &[
    &["geometry", "simd", "raster", "colour", "error", "threads"],
    &["scene", "formats"],
    &["problem"],
    &["method", "search"],
    &["cpu", "gpu", "grid"],
    &["solver"],
    &["compare", "export", "figure"],
    &["cli", "viewer", "api", "python"],
];
const VIEWER_ROWS: &[&[&str]] = &[
    &["worker"],
    &["editing"],
    &["stage"],
    &["state"],
    &["panels"],
    &["shell"],
];
/// Modules of tests and their helpers, and the crate's roots.
const OUTSIDE: [&str; 5] = ["tests", "testing", "lib", "main", "mod"];

/// For each module in a folder, the others there that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// `prefix` is the folder's own path, such as `crate::`. `depth` is the number of `super::` that
/// lead to it.
fn named_in(path: &Path, prefix: &str, depth: usize) -> BTreeSet<String> {
    if path.is_dir() {
        let files = std::fs::read_dir(path)
            .unwrap()
            .map(|entry| entry.unwrap().path());
        return files
            .flat_map(|file| {
                named_in(
                    &file,
                    prefix,
                    depth + usize::from(!file.ends_with("mod.rs")),
                )
            })
            .collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let mut names = BTreeSet::new();
    for start in [
        prefix.to_owned(),
        format!("\nuse {}", "super::".repeat(depth)),
    ] {
        for rest in text.split(&start).skip(1) {
            assert!(
                !rest.starts_with(['{', '*']),
                "{}: import from one folder at a time",
                path.display()
            );
            names.insert(
                rest.chars()
                    .take_while(|c| c.is_alphanumeric() || *c == '_')
                    .collect(),
            );
        }
    }
    names
}

fn imports_in(folder: &str, prefix: &str) -> Imports {
    let mut imports = Imports::new();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        if !OUTSIDE.contains(&name.as_str()) {
            let mut named = named_in(&path, prefix, 1);
            named.retain(|other| *other != name && !OUTSIDE.contains(&other.as_str()));
            imports.insert(name, named);
        }
    }
    imports
}

/// What breaks the rows.
fn faults(rows: &[&[&str]], mut imports: Imports) -> Vec<String> {
    let row_of = |name: &str| rows.iter().position(|row| row.contains(&name));
    let mut faults: Vec<String> = Vec::new();
    for (name, named) in &imports {
        faults.extend(
            row_of(name)
                .is_none()
                .then(|| format!("{name} is in no row")),
        );
        // Whatever is in no row is the folder's own re-export, which hides where it comes from.
        let above = named
            .iter()
            .filter(|other| row_of(other).is_none() || row_of(other) > row_of(name));
        faults.extend(above.map(|other| format!("{name} imports {other}")));
    }
    // Whatever is left once the modules that import nothing are gone, again and again, lies on a
    // circle or above one.
    for _ in 0..imports.len() {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        imports.retain(|_, named| !named.is_disjoint(&left));
    }
    faults.extend((!imports.is_empty()).then(|| format!("a circle among {:?}", imports.keys())));
    faults
}

#[test]
fn every_import_points_down() {
    assert_eq!(faults(ROWS, imports_in("src", "crate::")), [""; 0]);
    assert_eq!(
        faults(VIEWER_ROWS, imports_in("src/viewer", "crate::viewer::")),
        [""; 0]
    );
}

#[test]
fn an_import_from_above_and_a_circle_within_a_row_are_found() {
    let with = |added: &[(&str, &str)]| {
        let mut imports = imports_in("src", "crate::");
        added
            .iter()
            .for_each(|&(name, other)| _ = imports.get_mut(name).unwrap().insert(other.into()));
        faults(ROWS, imports)
    };
    assert_eq!(with(&[("problem", "search")])[0], "problem imports search");
    assert!(with(&[("method", "search")])[0].starts_with("a circle"));
}
