//! The databases as operators set them up: with TLS, roles, a pooler, or nowhere else to write.

mod certificates;
mod pooler;
mod roles;
mod sqlite;
mod tls;

use std::path::Path;
use std::process::Command;

use crate::common::dezent;

const GROUP: &str = "[[group]]\nname = \"street\"\nlevel = 1\n";

/// `dezent check` of a new server in `dir`.
fn check(dir: &Path, url: &str) -> Command {
    std::fs::write(dir.join("dezent.toml"), format!("database = \"{url}\"\n{GROUP}")).unwrap();
    let mut check = dezent(["check"]);
    check.current_dir(dir);
    check
}

/// What a command that fails has printed.
fn refusal(command: &mut Command) -> Option<String> {
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (!output.status.success()).then_some(printed)
}

/// The blocks of code in `docs/guide/postgres.md` that are in `language`.
fn documented(language: &str) -> Vec<&'static str> {
    let blocks = include_str!("../../../docs/guide/postgres.md").split("```");
    blocks.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}
