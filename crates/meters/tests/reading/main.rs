//! The reader on small files of every kind. All numbers here are made up.
#![cfg(test)]

mod clock_changes;
mod counters;
mod damaged;
mod date_columns;
mod holes;
mod many_meters;
mod operators;
mod other_media;
mod portals;
mod questions;
mod spellings;
mod steps;
mod workbooks;

use dezent_meters::{ExactKwh, Options, Profile};
use serde_json::{Value, json};

/// Options from scenario keys. The zone is Berlin's unless they name one.
fn options(mut keys: Value) -> Options {
    keys.as_object_mut().unwrap().entry("timezone").or_insert(json!("Europe/Berlin"));
    serde_json::from_value(keys).unwrap()
}

#[track_caller]
fn read_with(file: &str, keys: Value) -> Profile {
    match dezent_meters::read_bytes(file.as_bytes(), &options(keys)) {
        Ok(profile) => profile,
        Err(error) => panic!("{error}\nin:\n{file}"),
    }
}

#[track_caller]
fn read(file: &str) -> Profile {
    read_with(file, json!({}))
}

#[track_caller]
fn refusal_with(file: &str, keys: Value) -> dezent_tables::Error {
    dezent_meters::read_bytes(file.as_bytes(), &options(keys)).expect_err(file)
}

/// Needs an error with `cause` in its message.
#[track_caller]
fn assert_refused(file: &str, cause: &str) {
    let message = refusal_with(file, json!({})).to_string();
    assert!(message.contains(cause), "{cause:?} is not in: {message}");
}

#[track_caller]
fn assert_warns(profile: &Profile, warning: &str) {
    let warnings = &profile.warnings;
    assert!(warnings.iter().any(|w| w.contains(warning)), "{warning:?} is not in: {warnings:?}");
}

/// The number of intervals, their extent in UTC, and import and export in kWh.
fn brief(profile: &Profile) -> String {
    let intervals = &profile.intervals;
    let [start, end] = [intervals[0].start, intervals[intervals.len() - 1].end]
        .map(|instant| instant.strftime("%FT%R").to_string());
    format!(
        "{} from {start} to {end}: +{} -{}",
        intervals.len(),
        ExactKwh(profile.import()),
        ExactKwh(profile.export())
    )
}

fn total(profile: &Profile) -> String {
    ExactKwh(profile.import()).to_string()
}

/// Each interval's import in kWh.
fn imports(profile: &Profile) -> Vec<String> {
    profile.intervals.iter().map(|interval| ExactKwh(interval.import).to_string()).collect()
}

/// A header, and a row for each item.
fn file<T>(
    header: &str,
    items: impl IntoIterator<Item = T>,
    row: impl FnMut(T) -> String,
) -> String {
    format!("{header}\n{}\n", items.into_iter().map(row).collect::<Vec<_>>().join("\n"))
}
