//! Which series are import and export, and in which unit.

mod choose;
mod label;
pub mod medium;
mod owner;
pub mod vocabulary;

pub use choose::reads_as_one;
pub use label::{Flow, Label, is_entity, is_money};
pub use owner::{Owner, OwnerKind, is_mangled, is_only, without_meter};

use dezent_tables::{Error, GIVEN, Notes, Unit, find_by_name, quoted};

use self::choose::Chosen;
use crate::sheet::Series;
use crate::{Direction, Options};

/// A series that goes into the profile.
#[derive(Debug)]
pub struct Channel<'a> {
    pub series: &'a Series,
    pub direction: Direction,
    pub unit: Unit,
    /// Nothing states the unit, so the values must still bear it out.
    pub unit_is_assumed: bool,
}

pub fn channels<'a>(
    all: &[&'a Series],
    options: &Options,
    notes: &mut Notes,
) -> Result<Vec<Channel<'a>>, Error> {
    let is_named = !options.import.is_empty() || !options.export.is_empty();
    let chosen =
        if is_named { by_names(all, options)? } else { choose::by_labels(all, options, notes)? };
    for (series, direction, source) in &chosen {
        notes.found(option_for(*direction), quoted(&series.name), source);
    }
    let channel = |(series, direction, _): (&'a Series, Direction, &str)| {
        // Home Assistant's history states no unit, and its energy counters are mostly in kWh.
        let unit_is_assumed = is_named
            && is_entity(&series.name)
            && options.unit.or(series.label.unit).or(series.title.unit).is_none();
        let unit = if unit_is_assumed { Unit::Kwh } else { unit(series, options, notes) };
        Channel { series, direction, unit, unit_is_assumed }
    };
    Ok(chosen.into_iter().map(channel).collect())
}

fn option_for(direction: Direction) -> &'static str {
    match direction {
        Direction::Import => "import",
        Direction::Export => "export",
    }
}

pub fn ask_for_unit(series: &Series) -> Error {
    let cause = format!("no clear unit is stated for {}", quoted(&series.name));
    Error::new(cause).ask("unit", "W|kW|MW|Wh|kWh|MWh")
}

fn unit(series: &Series, options: &Options, notes: &mut Notes) -> Unit {
    let (unit, source) = match (options.unit, series.label.unit, series.title.unit) {
        (Some(unit), ..) => (unit, GIVEN),
        (_, Some(unit), _) => (unit, "written with the series"),
        (.., Some(unit)) => (unit, "the title"),
        _ => {
            notes.ask(ask_for_unit(series));
            return Unit::Kwh;
        }
    };
    notes.found("unit", unit, source);
    unit
}

pub fn by_names<'a>(all: &[&'a Series], options: &Options) -> Result<Chosen<'a>, Error> {
    if options.direction.is_some() {
        return Err(Error::new("`direction` does not go with `import` or `export`; leave it out"));
    }
    let names: Vec<_> = all.iter().map(|s| (s.name.as_str(), s.column)).collect();
    let mut chosen = Chosen::new();
    let asked = [(Direction::Import, &options.import), (Direction::Export, &options.export)];
    for (direction, wanted) in asked {
        for name in wanted {
            let found = find_by_name(&names, name, "series");
            let series = all[found.map_err(|e| e.ask(option_for(direction), "NAME"))?];
            if chosen.iter().any(|(other, ..)| std::ptr::eq(*other, series)) {
                return Err(Error::new(format!("{} is named twice", quoted(&series.name))));
            }
            chosen.push((series, direction, GIVEN));
        }
    }
    Ok(chosen)
}
