//! Picks import and export from a file's series by what their names say.

use std::collections::HashSet;

use dezent_tables::cell::agreed;
use dezent_tables::cell::words::Words;
use dezent_tables::dated::Timed;
use dezent_tables::{Error, GIVEN, Notes, Unit, quoted, told_apart};

use super::vocabulary::DELIVERED;
use crate::sheet::Series;
use crate::{Direction, Options};

/// The series to read, each with its direction and the evidence for that.
pub type Chosen<'a> = Vec<(&'a Series, Direction, &'static str)>;

type Group<'a> = Vec<&'a Series>;

pub fn by_labels<'a>(
    all: &[&'a Series],
    options: &Options,
    notes: &mut Notes,
) -> Result<Chosen<'a>, Error> {
    let candidates = candidates(all);
    if candidates.is_empty() {
        let cause = match all.iter().any(|series| series.label.other_medium) {
            true => "the file is about gas, water or heat, and not electricity",
            false => "no series looks like electrical energy or power",
        };
        return Err(ask_for_names(format!("{cause}: {}", names(all.iter().copied()))));
    }
    let Some(chosen) = pick(&candidates, options, notes) else {
        let energy = all.iter().copied().filter(|series| !series.label.other_quantity);
        notes
            .ask(ask_for_names(format!("it is not clear which series to read: {}", names(energy))));
        return Ok(vec![(candidates[0], Direction::Import, GIVEN)]);
    };
    let is_chosen = |series: &Series| chosen.iter().any(|(other, ..)| std::ptr::eq(*other, series));
    let matters = |series: &&Series| !series.label.other_quantity || series.label.unit.is_some();
    let left_out: Group =
        all.iter().copied().filter(matters).filter(|series| !is_chosen(series)).collect();
    if !left_out.is_empty() {
        notes.warn(format!("not read: {}", names(left_out)));
    }
    Ok(chosen)
}

/// Whether the names leave no doubt which of `all` make one meter.
pub fn reads_as_one(all: &[&Series], options: &Options) -> bool {
    pick(&candidates(all), options, &mut Notes::default()).is_some()
}

fn candidates<'a>(all: &[&'a Series]) -> Group<'a> {
    let mut candidates: Group = all.iter().copied().filter(|it| !it.label.other_quantity).collect();
    if candidates.iter().any(|series| series.label.unit.is_some()) {
        candidates.retain(|series| series.label.unit.is_some() || series.label.flow.is_some());
    }
    prefer(&mut candidates, |series| !series.label.share);
    candidates
}

fn ask_for_names(cause: String) -> Error {
    Error::new(cause).ask("import", "NAME").ask("export", "NAME")
}

fn names<'a>(series: impl IntoIterator<Item = &'a Series>) -> String {
    told_apart(series.into_iter().map(|series| (series.name.as_str(), series.column)))
}

/// Keeps those that pass, unless none does.
fn prefer(group: &mut Group, test: impl Fn(&Series) -> bool) {
    if group.iter().any(|series| test(series)) {
        group.retain(|series| test(series));
    }
}

fn is_energy(series: &Series) -> bool {
    !series.label.unit.is_some_and(Unit::is_power)
}

fn at_grid(series: &Series) -> bool {
    series.label.flow.is_some_and(|flow| flow.at_grid)
}

/// `None` if the names leave a choice.
fn pick<'a>(candidates: &Group<'a>, options: &Options, notes: &mut Notes) -> Option<Chosen<'a>> {
    let going = |direction| -> Group {
        let goes = |series: &&Series| series.label.flow.map(|flow| flow.direction) == direction;
        candidates.iter().copied().filter(goes).collect()
    };
    let (mut import, export) = (going(Some(Direction::Import)), going(Some(Direction::Export)));
    let mut unsaid = going(None);
    if import.is_empty() && export.is_empty() {
        let group = one_whole(unsaid).filter(|group| !group.is_empty())?;
        let (direction, source) = unsaid_direction(&group, options, notes);
        return Some(group.into_iter().map(|series| (series, direction, source)).collect());
    }
    // Shelly's "active" and a Dutch meter's "delivered" energy are clear beside "returned".
    let named = |series: &Series, vocabulary| Words::of(&series.name).has(vocabulary);
    if import.is_empty() && export.iter().all(|series| named(series, "returned ret")) {
        import = unsaid.extract_if(.., |series| named(series, "active act delivered")).collect();
    } else if import.is_empty() && export.iter().all(|series| at_grid(series)) {
        import = unsaid.extract_if(.., |series| named(series, DELIVERED)).collect();
    }
    let (import, export) = (one_whole(import)?, one_whole(export)?);
    let both = !import.is_empty() && !export.is_empty();
    // An unnamed series of the same kind may be the other direction.
    let first = import.first().or(export.first())?;
    let rival = unsaid.iter().any(|other| {
        (is_energy(other) || !is_energy(first)) && other.label.counter == first.label.counter
    });
    // An unnamed register in the same column may be another tariff.
    let unknown_register = unsaid.iter().any(|other| other.column == first.column);
    // What a roof makes is not what leaves through a meter that shows grid import.
    let unlike = both && at_grid(import[0]) && !at_grid(export[0]);
    if (rival && !both) || unknown_register || unlike || (both && options.direction.is_some()) {
        return None;
    }
    let directed = |group: Group<'a>, found| {
        let (direction, source) = options.direction.map_or((found, "its name"), |d| (d, GIVEN));
        group.into_iter().map(move |series| (series, direction, source))
    };
    Some(directed(import, Direction::Import).chain(directed(export, Direction::Export)).collect())
}

fn unsaid_direction(
    group: &Group,
    options: &Options,
    notes: &mut Notes,
) -> (Direction, &'static str) {
    match (options.direction, group[0].title.flow, options.default_direction) {
        (Some(direction), ..) => (direction, GIVEN),
        (_, Some(flow), _) => (flow.direction, "the title"),
        (.., Some(direction)) => (direction, "what the file is used as"),
        _ => {
            let name = quoted(&group[0].name);
            let cause = format!("it is not certain whether {name} is import or export");
            notes.ask(Error::new(cause).ask("direction", "import|export"));
            (Direction::Import, GIVEN)
        }
    }
}

/// Of the series of one direction, those that count all of its energy once.
fn one_whole(mut group: Group) -> Option<Group> {
    prefer(&mut group, at_grid);
    prefer(&mut group, is_energy);
    prefer(&mut group, |series| !series.label.counter);
    let related = agreed(group.iter().map(|series| &series.label.whole)).is_some();
    if related {
        prefer(&mut group, |series| !series.label.part);
    }
    let distinct = group.iter().map(|series| &series.name).collect::<HashSet<_>>().len();
    let are_parts = related && distinct == group.len() && group.iter().all(|s| s.label.part);
    (group.len() <= 1 || are_parts || take_turns(&group)).then_some(group)
}

/// Whether series of a stated direction never have a value at the same time, like a meter and the
/// one that replaced it.
fn take_turns(group: &Group) -> bool {
    let mut taken = Vec::new();
    for (place, series) in group.iter().enumerate() {
        // Stamps off the minute differ by chance.
        let is_off = |timed: &Timed| timed.when().stamp().civil.second() != 0;
        if series.label.flow.is_none() || series.filled().any(is_off) {
            return false;
        }
        taken.extend(series.filled().map(|it| (it.fixed().unwrap_or(it.on_clock()), place as u32)));
    }
    taken.sort_unstable();
    taken.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1 == pair[1].1)
}
