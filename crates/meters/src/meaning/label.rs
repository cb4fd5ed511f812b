//! What a name says about the numbers under it.

use dezent_tables::Unit;
use dezent_tables::cell::number::is_number;
use dezent_tables::cell::words::Words;
use dezent_tables::cell::{agreed, is_id};
use dezent_tables::dated::vocabulary::TOTAL;

use super::vocabulary as words;
use crate::Direction;

#[derive(Debug, Clone, Default)]
pub struct Label {
    pub flow: Option<Flow>,
    pub unit: Option<Unit>,
    /// Money, voltage, gas, reactive power and the like.
    pub other_quantity: bool,
    /// Gas or heat, even if it is in kilowatt-hours.
    pub other_medium: bool,
    /// Said to be electricity.
    pub electric: bool,
    /// A share of another series, such as self-consumption.
    pub share: bool,
    pub counter: bool,
    /// One tariff or one phase.
    pub part: bool,
    /// The name's words without those of a part or a total: the same for parts of one whole.
    pub whole: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Flow {
    pub direction: Direction,
    /// Said of the grid connection ("import"), not of a load or a generator ("consumption").
    pub at_grid: bool,
}

impl Label {
    pub fn of(name: &str) -> Self {
        // An id may end in the letters of a unit.
        let pieces = name.split_inclusive(|c: char| !c.is_alphanumeric());
        let (ids, plain): (Vec<&str>, Vec<&str>) =
            pieces.partition(|piece| is_id(piece.trim_end_matches(|c: char| !c.is_alphanumeric())));
        let name = &plain.concat();
        let text = Words::of(name);
        let other_medium = text.has(words::OTHER_MEDIUM) || has_other_obis_medium(name);
        let obis = Obis::find(name);
        let flow = obis.and_then(Obis::flow).or_else(|| flow_in(name, &text));
        let (whole, part) = split_off_part(&text, flow.is_some(), obis.is_some());
        let unit = unit_in(name);
        // A site may be called anything, so a unit and a direction together outweigh most words.
        let is_minimum = text.has("min") && !name.contains(|c: char| c.is_ascii_digit());
        let suspect = (text.has(words::OTHER_QUANTITY) || text.has(words::MONEY) || is_minimum)
            && (unit.is_none_or(Unit::is_power) || flow.is_none());
        Self {
            // Home Assistant's users name their entities as they like, even "feed_in" for import.
            flow: flow.filter(|_| !is_entity(name)),
            unit,
            other_medium,
            electric: text.has(words::ELECTRIC),
            other_quantity: suspect
                || other_medium
                || is_rate(name)
                || obis.is_some_and(|o| o.flow().is_none()),
            share: text.has(words::SHARE),
            counter: text.has(words::COUNTER),
            part: part || obis.is_some_and(|obis| obis.tariff != 0),
            whole: whole + &ids.concat(),
        }
    }

    /// What title lines agree on. Each item is a line's cells.
    pub fn of_titles(lines: &[Vec<&str>]) -> Self {
        let cells = || lines.iter().flatten().copied();
        let flows = cells().filter_map(|cell| {
            let text = Words::of(cell);
            let about_energy: Vec<&str> =
                text.iter().filter(|word| !Words::of(word).has(words::ABOUT_THE_FILE)).collect();
            let by_words = || flow_in(cell, &Words::of(&about_energy.join(" ")));
            Some(Obis::find(cell).and_then(Obis::flow).or_else(by_words)?.direction)
        });
        let units = (lines.iter())
            .flat_map(|line| (0..line.len()).filter_map(|index| unit_in_title(line, index)));
        Self {
            flow: agreed(flows).map(|direction| Flow { direction, at_grid: false }),
            unit: agreed(units),
            ..Self::default()
        }
    }
}

pub fn is_entity(name: &str) -> bool {
    name.to_ascii_lowercase().contains("sensor.")
}

/// Whether a cell is a price, a sum of money or a currency.
pub fn is_money(cell: &str) -> bool {
    is_rate(cell) || Words::of(cell).has(words::MONEY)
}

/// Money, a percentage, or anything per kilowatt-hour.
fn is_rate(name: &str) -> bool {
    let tight = name.to_lowercase().replace(' ', "");
    name.contains(['€', '$', '£', '%', '°', '³'])
        || ["/kwh", "/mwh", "perkwh", "per_kwh"].iter().any(|rate| tight.contains(rate))
}

fn flow_in(name: &str, text: &Words) -> Option<Flow> {
    let has_symbol = |symbols: [&str; 3]| {
        let mut tokens = name.split(|c: char| c.is_whitespace() || "()[],_".contains(c));
        tokens.any(|token| symbols.iter().any(|symbol| symbol.eq_ignore_ascii_case(token)))
    };
    let from_grid = text.has(words::FROM_GRID) || has_symbol(["A+", "+A", "P+"]);
    let to_grid = text.has(words::TO_GRID) || has_symbol(["A-", "-A", "P-"]);
    let (import, export, at_grid) = match (text.has(words::CONSUMED), text.has(words::PRODUCED)) {
        _ if from_grid || to_grid => (from_grid, to_grid, true),
        // "Usage received" is what an American utility got from its customer.
        _ if text.has("received") => return None,
        (false, false) => (false, text.has(words::SOLAR), false),
        (consumed, produced) => (consumed, produced, false),
    };
    let direction = if import { Direction::Import } else { Direction::Export };
    (import != export).then_some(Flow { direction, at_grid })
}

fn split_off_part(text: &Words, directed: bool, has_obis: bool) -> (String, bool) {
    let (mut whole, mut part, mut after_prefix) = (Vec::new(), false, false);
    let mut after_meter = false;
    for word in text.iter() {
        let alone = Words::of(word);
        // "Flat A" and "Meter B" are no phases.
        let is_phase = directed && !after_meter && matches!(word, "a" | "b" | "c");
        after_meter = alone.has(words::HOME) || alone.has(words::DEVICE);
        let is_prefix = alone.has(words::PART_PREFIX);
        if alone.has(words::PART) || is_phase || (after_prefix && word.len() == 1) {
            part = true;
        } else if !(is_prefix || alone.has(TOTAL) || (has_obis && word.len() == 1)) {
            whole.push(word);
        }
        after_prefix = is_prefix;
    }
    (whole.join(" "), part)
}

fn unit_in(name: &str) -> Option<Unit> {
    let lower = name.to_lowercase();
    if name.contains("mW") || lower.contains("kw/h") {
        return None;
    }
    let spellings = [("kwh/h)", "kw"), ("kilo", "k"), ("mega", "m"), ("watt", "w")];
    let lower = spellings.iter().fold(lower, |text, (long, short)| text.replace(long, short));
    let tokens: Vec<&str> =
        lower.split(|c: char| !c.is_alphabetic()).filter(|token| !token.is_empty()).collect();
    let mut units: Vec<Unit> = (0..tokens.len()).filter_map(|at| unit_at(&tokens, at)).collect();
    // A lone W may be an initial or a point of the compass.
    if units.iter().any(|unit| *unit != Unit::W) {
        units.retain(|unit| *unit != Unit::W);
    }
    agreed(units)
}

/// The unit around one token: its letters may stand apart, as in "k Wh" and "kW h".
fn unit_at(tokens: &[&str], index: usize) -> Option<Unit> {
    let (stem, ending) = ["hours", "hour", "stunden", "h", "s", ""]
        .into_iter()
        .find_map(|ending| Some((tokens[index].strip_suffix(ending)?, ending)))?;
    let stem = match (index.checked_sub(1).map(|before| tokens[before]), stem) {
        (Some("k"), "w") => "kw",
        (Some("m" | "g"), "w") => return None,
        _ if stem.ends_with("kw") => "kw",
        _ => stem,
    };
    let hours = !matches!(ending, "s" | "")
        || matches!(tokens.get(index + 1), Some(&("h" | "hour" | "hours")));
    format!("{stem}{}", if hours { "h" } else { "" }).parse().ok()
}

/// A unit that belongs to a figure, as in "Contracted power: 5 kW", says nothing about the table.
fn unit_in_title(line: &[&str], index: usize) -> Option<Unit> {
    let cell = line[index];
    let unit = unit_in(cell)?;
    let number_at = |index: Option<usize>| line.get(index?).filter(|cell| is_number(cell));
    if cell.parse::<Unit>().is_ok() {
        return number_at(index.checked_sub(1)).is_none().then_some(unit);
    }
    let lower = cell.to_lowercase();
    let symbol = unit.to_string().to_lowercase();
    let (before, after) = lower.rsplit_once(&symbol)?;
    let before = before.trim_end();
    let has_figure = before.ends_with(|c: char| c.is_ascii_digit())
        || is_number(after.trim_matches([')', ']', ':', '=', ' ']))
        || number_at(Some(index + 1)).is_some();
    let introduced = before.ends_with(['(', '[', ':', '=']) || before.ends_with(" in");
    (!has_figure && !is_rate(cell) && (introduced || unit != Unit::W)).then_some(unit)
}

/// The first number of a code such as 7-0:3.0.0 is 1 for electricity, and 4 to 9 for heat, gas
/// and water.
fn has_other_obis_medium(name: &str) -> bool {
    name.split([' ', '(', '[']).any(|word| {
        matches!(word.as_bytes(), [b'4'..=b'9', b'-', ..])
            && word.contains(':')
            && word.matches('.').count() == 2
    })
}

/// The "1.8.0" of an OBIS code such as 1-0:1.8.0.
#[derive(Debug, Clone, Copy)]
struct Obis {
    quantity: u8,
    processing: u8,
    tariff: u8,
}

impl Obis {
    fn find(name: &str) -> Option<Self> {
        name.split(|c: char| !c.is_ascii_digit() && c != '.').find_map(|token| {
            let mut numbers = token.split('.').map(|number| number.parse::<u8>().ok());
            match (numbers.next()??, numbers.next()??, numbers.next()??, numbers.next()) {
                (quantity @ 1..=10, processing @ (4..=9 | 29), tariff @ 0..=9, None) => {
                    Some(Self { quantity, processing, tariff })
                }
                _ => None,
            }
        })
    }

    /// `None` for reactive and apparent power, and for maxima.
    fn flow(self) -> Option<Flow> {
        let direction = match (self.quantity, self.processing) {
            (_, 6) | (3.., _) => return None,
            (1, _) => Direction::Import,
            _ => Direction::Export,
        };
        Some(Flow { direction, at_grid: true })
    }
}
