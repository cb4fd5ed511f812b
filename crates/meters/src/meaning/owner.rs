//! Whose energy a series is, by what its name says beyond a direction and a unit.

use dezent_tables::Unit;
use dezent_tables::cell::is_id;
use dezent_tables::cell::words::Words;
use dezent_tables::dated::vocabulary::{SUMMARY, TOTAL};

use super::vocabulary as words;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Owner {
    pub kind: OwnerKind,
    pub id: Option<String>,
    pub name: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OwnerKind {
    /// A metering point, or a numbered home such as "House 1". Never part of another's energy.
    Point,
    /// A meter's serial number. Another meter may have replaced it.
    Device,
    /// Any other word, which may be a member's name, or a word for a register that we do not know.
    Word,
    /// Only a number or a word for a roof, as in "Load 7" or "PV". Tariffs have numbers too.
    Numbered,
    /// The sum of others.
    Sum,
    /// The row has an empty cell where others name their meter.
    Blank,
}

impl Owner {
    /// What a column's or a sheet's name says.
    pub fn named(text: &str) -> Option<Self> {
        let tokens = tokens(text);
        let is_sum = Words::of(text).has(TOTAL) || Words::of(text).has(words::ALL);
        let id = tokens.iter().map(|it| it.text).filter(|it| is_id(it)).max_by_key(|it| it.len());
        let name = joined(text, &tokens, |it| !it.is_known() && !is_id(it.text));
        let name = name.filter(|name| !is_only(name, &[words::POINT, words::DEVICE, "id nr"]));
        if let Some(id) = id {
            return Some(Self { kind: kind_of_id(id), id: Some(id.to_owned()), name });
        }
        let has_letters = name.as_deref().is_some_and(|it| it.contains(char::is_alphabetic));
        // "House 1 total" is one house, and "Total houses 1-9" is not.
        let is_range =
            tokens.iter().any(|it| has_digit(it.text) && !it.is_designator && !it.is_measure);
        let (kind, name) = if tokens.iter().any(|it| it.numbers_home) && !(is_sum && is_range) {
            (OwnerKind::Point, name)
        } else if is_sum || is_only(text, &[SUMMARY]) {
            (OwnerKind::Sum, Some(text.to_owned()))
        } else if has_letters || name.as_deref() == Some(text) {
            (OwnerKind::Word, name)
        } else if name.is_some() || Words::of(text).has(words::SOLAR) {
            (OwnerKind::Numbered, joined(text, &tokens, |it| it.text.parse::<Unit>().is_err()))
        } else {
            return None;
        };
        let id = name.as_deref().filter(|_| kind != OwnerKind::Sum).and_then(short_id);
        Some(Self { kind, id, name })
    }

    /// What a cell says, in a column that names meters of this `kind`.
    pub fn listed(cell: &str, kind: OwnerKind) -> Self {
        let is_sum = Words::of(cell).has(TOTAL) || is_only(cell, &[words::ALL, SUMMARY]);
        let id = short_id(cell);
        let kind = match id.as_deref() {
            _ if cell.is_empty() => OwnerKind::Blank,
            None if is_sum => OwnerKind::Sum,
            Some(id) if kind == OwnerKind::Device => kind_of_id(id),
            _ => OwnerKind::Point,
        };
        Self { kind, name: (!id.as_deref().is_some_and(is_id)).then(|| cell.to_owned()), id }
    }

    /// The one metering point that title lines name. Each item is a line's cells.
    pub fn of_titles(lines: &[Vec<&str>]) -> Option<Self> {
        let in_line = |line: &Vec<&str>| {
            let line = line.join(" ");
            let is_said = Words::of(&line).has(words::POINT) || Words::of(&line).has(words::DEVICE);
            let owner = Self::named(&line)?;
            let id = owner.id.filter(|id| is_id(id))?;
            (is_said || owner.kind == OwnerKind::Point).then_some((id, owner.kind))
        };
        let (id, kind) = lines.iter().filter_map(in_line).max_by_key(|(id, _)| id.len())?;
        Some(Self { kind, id: Some(id), name: None })
    }

    /// Whether it is a meter whatever the other series are called.
    pub fn is_certain(&self) -> bool {
        matches!(self.kind, OwnerKind::Point | OwnerKind::Device)
    }

    /// The same for all series of one meter.
    pub fn key(&self) -> String {
        let label = self.id.as_deref().or(self.name.as_deref()).unwrap_or_default();
        Words::of(&label.to_lowercase()).iter().collect::<Vec<_>>().join(" ")
    }
}

/// `name` without an id or a numbered meter, which say nothing about what a column holds.
pub fn without_meter(name: &str) -> String {
    let tokens = tokens(name);
    let is_number = |token: &Token| token.is_designator || is_id(token.text);
    let last_number = tokens.iter().rposition(is_number);
    let stays = |at: &usize| {
        let names_meter =
            || is_only(tokens[*at].text, &[words::HOME, words::POINT, words::DEVICE, "id nr"]);
        !(is_number(&tokens[*at]) || (last_number.is_some_and(|last| *at < last) && names_meter()))
    };
    (0..tokens.len()).filter(stays).map(|at| tokens[at].text).collect::<Vec<_>>().join(" ")
}

/// Whether `text` has words, and each is in one of `vocabularies`.
pub fn is_only(text: &str, vocabularies: &[&str]) -> bool {
    let all = Words::of(text);
    let is_in = |word: Words| vocabularies.iter().any(|vocabulary| word.has(vocabulary));
    all.iter().next().is_some() && all.iter().map(Words::of).all(is_in)
}

/// Serial numbers are shorter than any country's ids of metering points but a few.
fn kind_of_id(id: &str) -> OwnerKind {
    if id.len() >= 18 { OwnerKind::Point } else { OwnerKind::Device }
}

/// The id in a name such as "M-001", "Meter 4711" or "AT 001000 00000".
fn short_id(name: &str) -> Option<String> {
    let rest: Vec<&str> = (name.split_whitespace())
        .skip_while(|word| {
            !has_digit(word) && is_only(word, &[words::POINT, words::DEVICE, "id nr"])
        })
        .collect();
    let id = rest.concat();
    let is_grouped = is_id(&id) && rest.iter().all(|word| word.len() <= 2 || has_digit(word));
    ((rest.len() == 1 || is_grouped) && has_digit(&id) && !is_mangled(&id)).then_some(id)
}

/// Whether a spreadsheet has made a number such as 5.41449E+17 of an id.
pub fn is_mangled(id: &str) -> bool {
    id.contains("E+") && id.starts_with(|c: char| c.is_ascii_digit())
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

const LENGTHS: &str = "min minute* h";

struct Token<'a> {
    start: usize,
    text: &'a str,
    /// It is part of an OBIS code or of a length of time.
    is_measure: bool,
    /// It is the "Meter" of "Meter 1".
    is_designated: bool,
    /// It is the "1" of "Meter 1" or the "B" of "Flat B".
    is_designator: bool,
    numbers_home: bool,
}

impl Token<'_> {
    /// Whether it speaks of the energy, and not of whose it is.
    fn is_known(&self) -> bool {
        let is_unit = self.text.parse::<Unit>().is_ok();
        !(self.is_designator || self.is_designated)
            && (self.is_measure || is_unit || is_only(self.text, words::OF_ENERGY))
    }
}

fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut start = 0;
    for piece in text.split_inclusive(|c: char| !c.is_alphanumeric()) {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        let before = tokens.last().map_or("", |token| token.text);
        // The "min" of "15 min" belongs to its number.
        let is_length = tokens.last().is_some_and(|it| it.is_measure) && is_only(word, &[LENGTHS]);
        let is_measure = is_length || is_measure(text, start);
        let is_short = has_digit(word) || word.chars().count() == 1;
        // "House1" is written as one word.
        let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_compound = stem.chars().count() > 1 && stem.len() < word.len();
        let is_of = |vocabulary| {
            is_short
                && !is_measure
                && (is_only(before, &[vocabulary]) || (is_compound && is_only(stem, &[vocabulary])))
        };
        let numbers_home = is_of(words::HOME);
        let is_designator = numbers_home || is_of(words::DEVICE) || is_of(words::POINT);
        if let Some(before) = tokens.last_mut() {
            before.is_designated |= is_designator && !is_compound;
        }
        if !word.is_empty() {
            let (text, is_designated) = (word, false);
            tokens.push(Token {
                start,
                text,
                is_measure,
                is_designated,
                is_designator,
                numbers_home,
            });
        }
        start += piece.len();
    }
    tokens
}

/// Whether `at` lies in an OBIS code, or at a length of time such as "15 min".
fn is_measure(text: &str, at: usize) -> bool {
    let start = text[..at].rfind([' ', '_', '(', '[']).map_or(0, |space| space + 1);
    let word = text[start..].split([' ', '_', ')', ']']).next().unwrap_or_default();
    let after = text[at..].trim_start_matches(|c: char| c.is_ascii_digit());
    let unit = after.trim_start_matches([' ', '-']).split(|c: char| !c.is_alphabetic()).next();
    let is_length = unit.is_some_and(|unit| is_only(unit, &[LENGTHS]));
    (word.matches('.').count() >= 2 && has_digit(word))
        || (is_length && after.len() < text.len() - at)
}

/// The tokens that are `kept`, with neighbours as they are written.
fn joined(text: &str, tokens: &[Token], kept: impl Fn(&Token) -> bool) -> Option<String> {
    let runs = tokens.chunk_by(|a, b| kept(a) == kept(b)).filter(|run| kept(&run[0]));
    let written = |run: &[Token]| {
        let last = &run[run.len() - 1];
        &text[run[0].start..last.start + last.text.len()]
    };
    Some(runs.map(written).collect::<Vec<_>>().join(" ")).filter(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_its_owner() {
        for (text, expected) in [
            ("House 1 import (kWh)", "Point - House 1"),
            ("flat_b_consumption_kwh", "Point - flat_b"),
            ("Consumer 12 total", "Point - Consumer 12"),
            (
                "Huber - AT0010000000000000001000000000001 - Verbrauch [kWh]",
                "Point AT0010000000000000001000000000001 Huber",
            ),
            ("EAN 541448820000000024 kWh", "Point 541448820000000024 -"),
            ("Meter 4711 kWh", "Word 4711 Meter 4711"),
            ("Anna Berg 1-1:1.29.0 15 min", "Word - Anna Berg"),
            ("PV kWh", "Numbered - PV"),
            ("Sum of houses", "Sum - Sum of houses"),
            ("Summe Haus 1-2", "Sum - Summe Haus 1-2"),
            ("Grid import HT K Wh", ""),
        ] {
            let found = Owner::named(text).map(|Owner { kind, id, name }| {
                format!("{kind:?} {} {}", id.unwrap_or("-".into()), name.unwrap_or("-".into()))
            });
            assert_eq!(found.unwrap_or_default(), expected);
        }
    }
}
