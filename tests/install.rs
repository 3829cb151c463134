//! What `cargo install --locked --git URL` needs of the repository, checked without building
//! anything.

use std::{collections::BTreeSet, process::Command};

use crate::support::*;

const TOP: &str = env!("CARGO_MANIFEST_DIR");

fn tracked(pattern: &str) -> Vec<String> {
    let mut git = Command::new("git");
    git.current_dir(TOP)
        .args(["-c", &format!("safe.directory={TOP}"), "ls-files", pattern]);
    Process::output(&mut git)
        .lines()
        .map(String::from)
        .collect()
}

fn cargo(arguments: &[&str]) -> String {
    Process::output(
        Command::new(env!("CARGO"))
            .current_dir(TOP)
            .arg("--offline")
            .args(arguments),
    )
}

/// Cargo searches the whole repository, outside the workspace too, and refuses to choose among
/// several.
#[test]
fn only_one_package_has_a_program() {
    let is_program = |target: &Value| {
        strings(&target["kind"])
            .iter()
            .any(|kind| kind == "bin" || kind == "example")
    };
    let mut with_programs = BTreeSet::new();
    for manifest in tracked("*Cargo.toml") {
        let printed = cargo(&[
            "metadata",
            "--format-version=1",
            "--no-deps",
            "--manifest-path",
            &manifest,
        ]);
        let metadata: Value = serde_json::from_str(&printed).unwrap();
        for package in metadata["packages"].as_array().unwrap() {
            if package["targets"]
                .as_array()
                .unwrap()
                .iter()
                .any(is_program)
            {
                with_programs.insert(text(&package["name"]));
            }
        }
    }
    assert_eq!(Vec::from_iter(with_programs), [env!("CARGO_PKG_NAME")]);
}

#[test]
fn the_lock_file_is_tracked_and_current() {
    assert_eq!(tracked("*Cargo.lock"), ["Cargo.lock"]);
    cargo(&["tree", "--locked", "--depth=0"]);
}
