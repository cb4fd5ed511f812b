//! A TOML file's grid: groups and members listed one by one, with constants or meter exports.

mod files;

use std::collections::HashSet;
use std::path::Path;

use jiff::tz::TimeZone;

use self::files::Files;
use crate::ScenarioError;
use crate::document::{Document, GroupEntry, MemberEntry};
use crate::error::{Result, refuse};
use crate::grid::{Draft, Grid};
use crate::recorded::{Recorded, common_span};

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
    let (mut files, mut unlisted) = (Files::new(folder, zone, document.year), HashSet::new());
    for (group, file) in
        document.groups.iter().filter_map(|it| Some((&it.name, it.members.as_ref()?)))
    {
        let blame = |error: ScenarioError| error.at(format_args!("group \"{group}\": `members`"));
        for (name, mix) in files.each_meter(file).map_err(blame)? {
            draft.add_member(&name, group.as_str(), mix).map_err(blame)?;
            unlisted.insert(name);
        }
    }
    for member in &document.members {
        if unlisted.contains(member.name.as_str()) && member.group.is_none() && !member.has_power()
        {
            continue;
        }
        let blame = |error: ScenarioError| error.at(format_args!("member \"{}\"", member.name));
        let Some(group) = &member.group else {
            if let Some(example) = unlisted.iter().min().filter(|_| !member.has_power()) {
                refuse!("there is no member named \"{}\"; one is named {example:?}", member.name);
            }
            return Err(blame(ScenarioError::new("`group` is missing; name its home group")));
        };
        let mix = files.mix(member).map_err(blame)?;
        draft.add_member(member.name.as_str(), group.as_str(), mix)?;
    }
    let Files { series, mut warnings, notes, .. } = files;
    let span = common_span(&series, zone, &mut warnings)?;
    let grid = draft.finish(|mixes| Recorded::new(series, mixes, span, zone))?;
    Ok(Grid { warnings, notes, ..grid })
}
