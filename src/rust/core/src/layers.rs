//! The map of the engine: a module uses only those in the layers below its own.

use std::path::Path;

/// From the bottom up.
const LAYERS: [&[&str]; 8] = [
    &["error"],
    &["math", "monitor", "records"],
    &["jackknife", "optim", "pairs"],
    &["margins", "model"],
    &["pair", "summary"],
    &["simulate"],
    &["flambda", "least_squares", "likelihood", "mestimator"],
    &["surfaces"],
];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

/// The first name of each path that `source` takes from the crate's root, which is `depth` modules
/// up. Comments and the tests at its end are left out.
fn imports(source: &str, depth: usize) -> Vec<String> {
    let code = source
        .split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap_or("");
    let lines = code
        .lines()
        .map(|line| line.split("//").next().unwrap_or(""));
    let code = lines
        .collect::<String>()
        .replace(&"super::".repeat(depth), "crate::");
    let name = |path: &str| {
        let mut words = path
            .trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        words.next().unwrap_or("").to_string()
    };
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        let mut level = 0;
        for (at, c) in path.char_indices() {
            level += i32::from(c == '{') - i32::from(c == '}');
            match (level, c) {
                (0, _) => break,
                (1, '{' | ',') => names.push(name(&path[at + 1..])),
                _ => (),
            }
        }
        names.push(name(path));
    }
    names.retain(|name| layer(name).is_some());
    names
}

/// The imports under `path`, which belongs to `module`, that do not go downwards.
fn breaches(path: &Path, module: &str, depth: usize) -> Vec<String> {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return Vec::new();
    }
    if path.is_dir() {
        let entries = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
        return entries
            .flat_map(|entry| {
                breaches(
                    &entry,
                    module,
                    depth + usize::from(!entry.ends_with("mod.rs")),
                )
            })
            .collect();
    }
    let source = std::fs::read_to_string(path).unwrap();
    let used = imports(&source, depth).into_iter();
    used.filter(|used| used != module && layer(used) >= layer(module))
        .map(|used| format!("{} uses {used}", path.display()))
        .collect()
}

#[test]
fn every_module_has_a_layer_and_uses_only_those_below() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    for path in root.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        if !["lib", "layers"].contains(&module) {
            assert!(layer(module).is_some(), "`{module}` is in no layer");
            found.extend(breaches(&path, module, 1));
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn imports_are_found_however_they_are_written() {
    let source = "use crate::{\n pair::{model, Links},\n Error, simulate};\n// crate::surfaces\n\
                  use super::super::optim; use super::margins; fn f() { crate::math::g() }";
    assert_eq!(imports(source, 2), ["pair", "simulate", "optim", "math"]);
}
