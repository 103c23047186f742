// SPDX-License-Identifier: BSD-2-Clause
//! Holds `src/` to its layers, by reading it.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up. A folder within `interface` or `driver` is a part that stands alone.
const LAYERS: [&[&str]; 5] =
    [&["base"], &["bus"], &["stream"], &["interface", "driver"], &["system"]];

/// What a layer may not even name, in its code.
const FOREIGN_WORDS: [(&str, &[&str]); 2] = [
    ("bus", &["priority", "classic", "channel", "stream::", "v4l2_buf", "vidioc"]),
    ("stream", &["v4l2", "vidioc", "classic", "bktr", "meteor"]),
];

fn height(layer: &str) -> Option<usize> {
    LAYERS.iter().position(|names| names.contains(&layer))
}

/// The layer that a path from the crate's root lies in, or the part of it that stands alone.
fn part<'a>(path: &'a [&'a str]) -> &'a [&'a str] {
    let stands_alone = matches!(path, ["interface" | "driver", _, ..]);
    &path[..path.len().min(1 + usize::from(stands_alone))]
}

/// What is wrong with the code of one module, such as `stream::queue`.
fn faults(module: &[&str], source: &str) -> Vec<String> {
    let code: Vec<_> = source.lines().map(|line| line.split("//").next().unwrap()).collect();
    let code = code.join("\n");
    // A test module's `super` is the file itself.
    let code = code.split("#[cfg(test)]\nmod tests").next().unwrap();
    let paths = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');

    let mut faults = Vec::new();
    for written in paths.filter(|path| path.starts_with("crate::") || path.starts_with("super::")) {
        let mut target = module.to_vec();
        for segment in written.split("::") {
            match segment {
                "crate" => target.clear(),
                "super" => drop(target.pop()),
                name => target.push(name),
            }
        }
        // A name at the root has no height: it would hide which layer it comes from.
        let is_below = height(target[0]).is_some_and(|theirs| Some(theirs) < height(module[0]));
        if !is_below && part(&target) != part(module) {
            faults.push(format!("imports {written}"));
        }
    }
    let words = FOREIGN_WORDS.iter().filter(|entry| entry.0 == module[0]).flat_map(|entry| entry.1);
    let code = code.to_lowercase();
    faults.extend(words.filter(|word| code.contains(**word)).map(|word| format!("names {word}")));
    faults
}

fn sources(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn imports_point_down_only() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../src");
    let (mut found, mut layers_seen) = (Vec::new(), Vec::new());
    for file in sources(&root).into_iter().filter(|file| *file != root.join("lib.rs")) {
        let name = file.strip_prefix(&root).unwrap().with_extension("");
        let module: Vec<_> = name.to_str().unwrap().split('/').filter(|&s| s != "mod").collect();
        assert!(height(module[0]).is_some(), "{} is in no layer", file.display());
        layers_seen.push(module[0].to_owned());
        let faults = faults(&module, &fs::read_to_string(&file).unwrap());
        found.extend(faults.into_iter().map(|fault| format!("{}: {fault}", name.display())));
    }
    assert_eq!(found, [""; 0]);
    for layer in LAYERS.concat() {
        assert!(layers_seen.iter().any(|seen| seen == layer), "there is no layer {layer}");
    }
}

#[test]
fn every_way_up_or_sideways_is_found() {
    let count =
        |module: &str, source| faults(&module.split("::").collect::<Vec<_>>(), source).len();
    for (module, source) in [
        ("bus::param", "use crate::stream::{Feed, Loan};"),
        ("stream::queue", "let file = crate::system::File::open();"),
        ("stream", "use super::system::File;"),
        ("stream::queue", "use crate::{Videobus, abi};"),
        ("stream::queue", "use crate::Videobus;"),
        ("interface::classic::capture", "use crate::interface::v4l2::total;"),
        ("interface::classic::capture", "use super::super::v4l2::total;"),
        ("interface::classic", "use super::{control, v4l2};"),
        ("interface::control", "use crate::driver::camera;"),
        ("stream::queue", "let memory = abi::V4L2_MEMORY_MMAP;"),
        ("bus", "struct Bus { priority: u32 }"),
    ] {
        assert!(count(module, source) > 0, "{module} may say {source}");
    }
    assert_eq!(count("driver::camera::filler", "use super::Camera; use crate::bus::Port;"), 0);
}
