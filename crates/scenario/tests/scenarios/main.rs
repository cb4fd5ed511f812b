//! Each kind of scenario, through the public API.
#![cfg(test)]

mod built_in;
mod folders;
mod meter_files;
mod networks;
mod simbench;
mod toml_file;
mod whereabouts;

use std::ops::Range;

use dezent_market::NetPower;
use dezent_scenario::{Override, Scenario, ScenarioError};
use jiff::Timestamp;

fn load(spec: &str, overrides: &[&str]) -> Result<Scenario, ScenarioError> {
    let overrides = overrides.iter().map(|text| text.parse());
    Scenario::load(spec, &overrides.collect::<Result<Vec<Override>, _>>()?)
}

/// Writes `files` into a new folder, and loads `spec` from there.
fn load_files<T: AsRef<[u8]>>(
    files: impl IntoIterator<Item = (&'static str, T)>,
    spec: &str,
    overrides: &[&str],
) -> Result<Scenario, ScenarioError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    load(folder.path().join(spec).to_str().unwrap(), overrides)
}

#[track_caller]
fn assert_refused(outcome: Result<Scenario, ScenarioError>, causes: &[&str]) {
    let Err(error) = outcome else { panic!("accepted in spite of {causes:?}") };
    for cause in causes {
        assert!(error.to_string().contains(cause), "{cause:?} is not named in: {error}");
    }
}

#[track_caller]
fn assert_warns(scenario: &Scenario, words: &str) {
    let warnings = &scenario.warnings;
    assert!(warnings.iter().any(|it| it.contains(words)), "{words:?} is not in {warnings:#?}");
}

fn powers(scenario: &Scenario, time: Timestamp) -> Vec<i64> {
    let mut powers = vec![NetPower(0); scenario.members.len()];
    scenario.fill_power(time, 0..powers.len(), &mut powers);
    powers.into_iter().map(|power| power.0).collect()
}

fn powers_at(scenario: &Scenario, time: &str) -> Vec<i64> {
    powers(scenario, scenario.parse_time(time).unwrap())
}

/// The start of `range`, and every change inside it.
fn changes(scenario: &Scenario, range: Range<Timestamp>) -> impl Iterator<Item = Timestamp> {
    std::iter::successors(Some(range.start), |time| Some(scenario.next_change(*time)))
        .take_while(move |time| range.contains(time))
}

fn demand_and_supply(powers: &[i64]) -> (i64, i64) {
    (powers.iter().map(|it| it.max(&0)).sum(), -powers.iter().map(|it| it.min(&0)).sum::<i64>())
}

/// Each group as `name level parent rating`.
fn tree(scenario: &Scenario) -> Vec<String> {
    let describe = |group: &dezent_scenario::Group| {
        let parent = group.parent.map_or("-", |parent| scenario.groups[parent].name.as_str());
        let rating = group.rating.map_or("-".to_owned(), |watts| watts.to_string());
        format!("{}, {}, {parent}, {rating}", group.name, group.level)
    };
    scenario.groups.iter().map(describe).collect()
}
