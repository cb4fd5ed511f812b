//! From a name or path to a scenario: what all four kinds have in common.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use dezent_base::{Generation, Location, Number, printable};
use dezent_market::{Level, RuleSettings, Rules, RulesError};
use dezent_sharing::BillingSettings;
use dezent_tariff::Reserve;
use jiff::tz::TimeZone;

use crate::document::{Document, MemberEntry};
use crate::error::{Result, refuse};
use crate::grid::{Grid, find_group};
use crate::time::german_time;
use crate::{Member, Override, Pricing, Scenario, ScenarioError};
use crate::{agents, devices, listed, networks, paper, simbench, ties, village};

pub(crate) fn load(spec: &str, overrides: &[Override]) -> Result<Scenario> {
    let path = Path::new(spec);
    let is_built_in = matches!(spec, "village" | "paper");
    let mut folder = Path::new("");
    let (document, timezone, grid) = if is_built_in || path.is_dir() {
        let document = Document::from_overrides(overrides)?;
        refuse_new_structure(&document).map_err(|error| error.at(spec))?;
        let timezone = match &document.timezone {
            Some(zone) => zone.clone(),
            None if spec == "paper" => TimeZone::UTC,
            None => german_time()?,
        };
        let mut grid = match spec {
            "village" => village::grid(&timezone)?,
            "paper" => paper::grid(document.paper.unwrap_or_default())?,
            _ => simbench::grid(path, &document, &timezone)?,
        };
        if is_built_in && document.year.is_some() {
            grid.warnings.push(format!("`year` has no effect: {spec} has data for every year"));
        }
        (document, timezone, grid)
    } else if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv")) {
        refuse!(
            "{spec} is no scenario; for a SimBench grid give its folder, and for a meter export \
             give a TOML file that names it"
        );
    } else if path.exists() {
        let document = Document::read(path, overrides)?;
        folder = path.parent().unwrap_or(folder);
        let timezone = document.timezone.clone().unwrap_or(TimeZone::UTC);
        let grid = listed::grid(&document, folder, &timezone).map_err(|error| error.at(spec))?;
        (document, timezone, grid)
    } else {
        refuse!(
            "there is no scenario {spec:?}; give village, paper, or the path of a SimBench folder \
             or a TOML file"
        );
    };
    if document.paper.is_some() && spec != "paper" {
        refuse!("{spec}: the `paper` keys size the scenario of that name, and no other");
    }
    let name = if is_built_in { spec.to_owned() } else { name_of(path) };
    assemble(name, timezone, spec == "paper", folder, &document, grid)
        .map_err(|error| error.at(spec))
}

fn name_of(path: &Path) -> String {
    // `.` and `..` have no name of their own.
    let named = if path.file_name().is_some() { None } else { path.canonicalize().ok() };
    let path = named.as_deref().unwrap_or(path);
    let name = if path.is_dir() { path.file_name() } else { path.file_stem() };
    printable(&name.unwrap_or(path.as_os_str()).to_string_lossy())
}

/// Only a TOML file says which groups and members there are, and what their power is.
fn refuse_new_structure(document: &Document) -> Result<()> {
    if document.groups.iter().any(|it| it.level.is_some() || it.parent.is_some() || it.has_file()) {
        refuse!(
            "of a group in this kind of scenario, the level, the parent and the members cannot be set"
        );
    }
    if document.members.iter().any(|member| member.group.is_some() || member.has_power()) {
        refuse!("of a member in this kind of scenario, the group and the power cannot be set");
    }
    Ok(())
}

fn assemble(
    name: String,
    timezone: TimeZone,
    is_paper: bool,
    folder: &Path,
    document: &Document,
    mut grid: Grid,
) -> Result<Scenario> {
    let rules = rules(&document.rules, Rules { closing_call: !is_paper, ..Rules::default() });
    let top = grid.groups.iter().map(|group| group.level).max().unwrap_or(Level::FIRST);
    check_rules(&rules, top).map_err(|error| error.at("rules"))?;
    amend(&mut grid, document)?;
    networks::connect(&mut grid, document, folder)?;
    agents::assign(&mut grid.members, document)?;
    devices::equip(&mut grid, document)?;
    // The paper has no meter call, and no member without an agent either.
    let meter_call = !is_paper || grid.members.iter().any(|member| !member.has_agent);
    let billing = document.billing.unwrap_or(BillingSettings { meter_call, ..Default::default() });
    let pricing = Arc::new(Pricing::read(document, billing, (rules, top), &timezone, folder)?);
    let ties = ties::choose(document, &grid)?;
    let Grid { groups, members, profiles, network_faults, simbench, warnings, notes, .. } = grid;
    let clean = |lines: Vec<String>| lines.iter().map(|line| printable(line)).collect();
    let (warnings, notes, learner) = (clean(warnings), clean(notes), document.learner.clone());
    Ok(Scenario {
        name,
        timezone,
        rules,
        pricing,
        learner,
        groups,
        members,
        ties,
        winzent: document.winzent,
        meter_interval: document.meter_interval,
        warnings,
        notes,
        profiles,
        network_faults,
        simbench,
    })
}

/// A frame that is not given follows the reserve's prices, as it does under a tariff.
fn rules(settings: &RuleSettings, usual: Rules) -> Rules {
    let given = settings.apply(usual);
    if settings.floor_ct.or(settings.ceiling_ct).is_some() {
        return given;
    }
    settings.apply(Reserve::of(given).applied_to(usual))
}

/// Sets the keys that groups and members take in every kind of scenario.
fn amend(grid: &mut Grid, document: &Document) -> Result<()> {
    for entry in &document.groups {
        let group = find_group(&grid.groups, &entry.name)?;
        let group = &mut grid.groups[group];
        group.rating = entry.rating_kw.map(|kw| kw.watts()).or(group.rating);
    }
    let mut members: HashMap<_, _> =
        grid.members.iter_mut().map(|member| (member.name.clone(), member)).collect();
    for entry in &document.members {
        let name = &entry.name;
        let Some(member) = members.get_mut(name) else {
            refuse!("there is no member named \"{name}\"");
        };
        amend_member(member, entry, document)
            .map_err(|error| error.at(format_args!("member \"{name}\"")))?;
    }
    Ok(())
}

fn amend_member(member: &mut Member, entry: &MemberEntry, document: &Document) -> Result<()> {
    match (entry.latitude, entry.longitude) {
        (Some(Number::Value(latitude)), Some(Number::Value(longitude))) => {
            member.location = Some(Location::new(latitude, longitude).map_err(ScenarioError::new)?);
        }
        (None, None) => {}
        _ => refuse!("give both `latitude` and `longitude`, or neither"),
    }
    let has_generator = entry.generation.is_some() || entry.generation_kw.is_some();
    let unnamed = has_generator.then_some(Generation::Other);
    member.generates = entry.generates.or(member.generates).or(unnamed);
    member.prefers = entry.prefers;
    let learner = entry.learner.as_ref().map(|own| own.over(&document.learner).map(Box::new));
    member.learner = learner.transpose().map_err(ScenarioError::new)?;
    Ok(())
}

fn check_rules(rules: &Rules, top: Level) -> Result<()> {
    let Rules { reserve_refund: refund, reserve_price: price, .. } = rules;
    if price <= refund {
        refuse!(
            "the reserve would pay {refund} and charge {price}; `reserve_price_ct` must be above \
             `reserve_refund_ct`"
        );
    }
    let Err(error) = rules.check(top) else { return Ok(()) };
    let remedy = match error {
        RulesError::RefundAboveFloor { .. } => "; raise `floor_ct` too",
        RulesError::PriceBelowCeiling { .. } => "; lower `ceiling_ct` too",
        _ => "",
    };
    refuse!("{error}{remedy}");
}
