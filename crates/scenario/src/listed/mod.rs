//! A TOML file's grid: groups and members listed one by one, with constants or meter exports.

mod files;
mod meters;
mod paths;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use dezent_market::GroupName;
use jiff::tz::TimeZone;

use self::files::Files;
use crate::ScenarioError;
use crate::document::{Document, GroupEntry, MemberEntry};
use crate::error::{Result, refuse};
use crate::grid::{Draft, Grid};
use crate::recorded::{Mix, Recorded, common_span};

/// Paths count from `folder`.
pub(crate) fn grid(document: &Document, folder: &Path, zone: &TimeZone) -> Result<Grid> {
    let has_unlisted = document.groups.iter().any(GroupEntry::has_file);
    if document.members.is_empty() && !has_unlisted {
        refuse!("there are no members; add a [[group]], and a [[member]] that names it");
    }
    let has_files = has_unlisted || document.members.iter().any(MemberEntry::has_files);
    if document.timezone.is_none() && (has_files || document.follows_the_clock()) {
        let needy = if has_files { "meter files" } else { "prices that change" };
        refuse!(
            "`timezone` is missing, and {needy} need it; add a first line such as \
             timezone = \"Europe/Berlin\""
        );
    }
    let mut draft = Draft::new();
    for group in &document.groups {
        let Some(level) = group.level else {
            refuse!("group \"{}\": `level` is missing; homes are on level 1", group.name);
        };
        let parent = group.parent.as_ref().map(|parent| parent.as_str());
        draft.add_group(group.name.as_str(), level.number(), parent, None)?;
    }
    let (mut files, mut meter_ids) = (Files::new(folder, zone, document.year), HashMap::new());
    for (name, group, mix) in members(document, folder, &mut files)? {
        meter_ids.extend(files.meter_id(&mix).map(|id| (name.clone(), id)));
        draft.add_member(&name, group.as_str(), mix)?;
    }
    let Files { series, mut warnings, notes, .. } = files;
    let span = common_span(&series, zone, &mut warnings)?;
    let mut grid = draft.finish(|mixes| Recorded::new(series, mixes, span, zone))?;
    grid.members.iter_mut().for_each(|it| it.meter_id = meter_ids.remove(it.name.as_str()));
    Ok(Grid { warnings, notes, ..grid })
}

/// Those that groups take from files, and then those that are listed.
fn members<'a>(
    document: &'a Document,
    folder: &Path,
    files: &mut Files<'_>,
) -> Result<Vec<(String, &'a GroupName, Mix)>> {
    let own_files = document.members.iter().flat_map(|it| [&it.load, &it.generation, &it.meter]);
    let whole_files = own_files.flatten().filter(|it| it.options.meter.is_none());
    let taken = whole_files.filter_map(|it| folder.join(&it.file).canonicalize().ok()).collect();

    let (mut members, mut unlisted) = (Vec::new(), BTreeMap::new());
    for (group, file) in
        document.groups.iter().filter_map(|it| Some((&it.name, it.members.as_ref()?)))
    {
        let blame = |error: ScenarioError| error.at(format_args!("group \"{group}\": `members`"));
        for (name, mix) in files.each_meter(file, &taken).map_err(blame)? {
            unlisted.insert(name.clone(), members.len());
            members.push((name, group, mix));
        }
    }
    for member in &document.members {
        if let Some(&place) = unlisted.get(member.name.as_str()).filter(|_| !member.has_power()) {
            members[place].1 = member.group.as_ref().unwrap_or(members[place].1);
            continue;
        }
        let has_device = member.battery.is_some() || member.wallbox.is_some();
        let could_be_new = member.has_power() || (has_device && member.group.is_some());
        if let Some(example) = unlisted.keys().next().filter(|_| !could_be_new) {
            refuse!("there is no member named \"{}\"; one is named {example:?}", member.name);
        }
        let blame = |error: ScenarioError| error.at(format_args!("member \"{}\"", member.name));
        let Some(group) = &member.group else {
            return Err(blame(ScenarioError::new("`group` is missing; name its home group")));
        };
        if !member.has_power() && !unlisted.is_empty() {
            files.warnings.push(format!(
                "member \"{}\" is not among the groups' `members`, so it has only its devices",
                member.name
            ));
        }
        members.push((member.name.to_string(), group, files.mix(member).map_err(blame)?));
    }
    if members.is_empty() {
        refuse!("there are no members; none of the files has metered energy");
    }
    Ok(members)
}
