//! `dezent simulate --state`, and the commands that work on its books.

mod agreement;
mod guards;
mod guide;

use std::fmt::Write;
use std::process::Command;

use jiff::{SignedDuration, Timestamp};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};

/// The unit of a statement's exact amounts.
const CENT: i128 = 3_600_000_000_000;

fn run(folder: &TempDir, words: &str) -> Command {
    let mut command = dezent(words.split_whitespace());
    command.current_dir(folder);
    command
}

/// Those of the folder `books`.
fn statements(folder: &TempDir, flags: &str) -> Vec<Value> {
    let mut all = run(folder, &format!("statement --state books --json {flags}")).json();
    serde_json::from_value(all["statements"].take()).unwrap()
}

fn exact(amount: &Value) -> i128 {
    amount.as_str().unwrap().parse().unwrap()
}

/// `count` rows of `minutes` each. `kw` is given the row's number and its hour in UTC, and is
/// negative for export.
fn export(start: &str, minutes: i64, count: i64, kw: impl Fn(i64, i64) -> f64) -> String {
    let start: Timestamp = start.parse().unwrap();
    let at = |row| start + SignedDuration::from_mins(row * minutes);
    let mut text = "start,end,import_kwh,export_kwh\n".to_owned();
    for row in 0..count {
        let kwh = kw(row, at(row).as_second() / 3_600 % 24) * minutes as f64 / 60.0;
        let [import, export] = [kwh, -kwh].map(|it| if it > 0.0 { it } else { 0.0 });
        writeln!(text, "{},{},{import:.4},{export:.4}", at(row), at(row + 1)).unwrap();
    }
    text
}

/// From 0 to 1, without a pattern that a day would show.
fn uneven(row: i64, salt: i64) -> f64 {
    ((row * row + salt * row + salt) % 89) as f64 / 88.0
}

fn sun(hour: i64) -> f64 {
    (5 - (hour - 11).abs()).max(0) as f64 / 5.0
}
