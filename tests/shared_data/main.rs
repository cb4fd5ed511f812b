//! Checks on reference data that is not part of the project: worked cases, SimBench grids and
//! real meter exports. Built with `--features shared-data`; see `docs/development/testing.md`.
#![cfg(test)]

#[path = "../common/mod.rs"]
pub mod common;
#[path = "../common/pro_rata.rs"]
mod pro_rata;

mod batteries;
mod cases;
mod charging;
mod clusters;
mod demo;
mod feeds;
mod meters;
mod overloads;
mod powerflow;
mod readings;
mod sharing;
mod simbench;

use std::path::{Path, PathBuf};

/// The folder `shared` beside the project.
fn shared() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    assert!(folder.is_dir(), "the reference data is missing from {}", folder.display());
    folder
}

fn read_json(path: &Path) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}
