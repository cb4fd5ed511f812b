//! The metering-point ids that a file names, and not by chance. No I/O.

use std::collections::{BTreeMap, BTreeSet};

use dezent_tables::cell::{clean, number, stamp};

use super::spelling::{bare_cups, known_as};

/// A shorter id could be any value in a file, so only the file's name can give it.
const SHORTEST_IN_TEXT: usize = 7;
/// A shorter number could be a counter's reading.
const SHORTEST_NUMBER_IN_ROWS: usize = 10;
/// Ids may be written in groups, such as `AT 001000 00000`, in the name and in this many lines.
const HEAD_LINES: usize = 30;
const MOST_GROUPS: usize = 12;
/// A longer one is no cell of a table.
const LONGEST_CELL: usize = 4_000;
/// With a number after them, these say when a file is from, or which copy it is.
const PERIOD_WORDS: [&str; 6] = ["Q", "H", "W", "KW", "CW", "V"];

/// The keys of `known` that a file's `text` names.
pub(super) fn in_text<'a, T>(known: &'a BTreeMap<String, T>, text: &str) -> BTreeSet<&'a str> {
    let mut named = BTreeSet::new();
    let (mut rows, mut in_rows) = (0, BTreeMap::<&str, usize>::new());
    for (number, line) in text.lines().enumerate() {
        let most = if number < HEAD_LINES { MOST_GROUPS } else { 1 };
        let may_be_id = |cell: &&str| (SHORTEST_IN_TEXT..=LONGEST_CELL).contains(&cell.len());
        let ids = cells(line).filter(|cell| may_be_id(cell) && !is_figure(cell));
        let ids = ids.flat_map(|cell| spelled(known, &groups(cell), most));
        for id in ids.filter(|id| id.len() >= SHORTEST_IN_TEXT).collect::<BTreeSet<_>>() {
            let may_be_value = is_digits(id) && id.len() < SHORTEST_NUMBER_IN_ROWS;
            if may_be_value && stamped(line) {
                *in_rows.entry(id).or_default() += 1;
            } else {
                named.insert(id);
            }
        }
        rows += 1;
    }
    // An id stands in row after row, and a counter moves on.
    named.extend(
        in_rows.into_iter().filter(|(_, count)| 2 * count >= rows.max(3)).map(|(id, _)| id),
    );
    named
}

/// Another id of the same make as `own` in `texts` that lack `own`. Ids of other makes, such as a
/// device's serial number, say nothing against it.
pub(super) fn stranger(own: &str, texts: &[String]) -> Option<String> {
    let known = BTreeMap::from([(own.to_owned(), ())]);
    if own.len() < SHORTEST_IN_TEXT || texts.iter().any(|text| !in_text(&known, text).is_empty()) {
        return None;
    }
    let own = bare_cups(own).unwrap_or(own);
    let country = own.split(|it: char| !it.is_alphabetic()).next().unwrap_or_default();
    let is_alike = |id: &String| {
        let id = bare_cups(id).unwrap_or(id);
        let rest = id.strip_prefix(country).filter(|_| id.len() == own.len());
        rest.is_some_and(|rest| rest.starts_with(|it: char| it.is_ascii_digit()))
            && is_digits(id) == is_digits(own)
            && 2 * id.bytes().filter(u8::is_ascii_digit).count() >= id.len()
            && !is_commonplace(id)
    };
    texts.iter().find_map(|text| {
        let rows: Vec<_> = text.lines().rev().take(HEAD_LINES).filter(|it| stamped(it)).collect();
        // Digits alone may be a customer's number or a counter, unless they stand in every row.
        let is_column = |id: &String| {
            let has_it = |row: &&str| words(row).any(|word| word == *id);
            id.len() >= SHORTEST_NUMBER_IN_ROWS && rows.len() > 1 && rows.iter().all(has_it)
        };
        let mut alike = text.lines().take(HEAD_LINES).flat_map(words).filter(is_alike);
        alike.find(|id| !is_digits(id) || is_column(id))
    })
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split([',', ';', '\t', '|']).map(clean)
}

/// Each cell as one word, and its groups.
fn words(line: &str) -> impl Iterator<Item = String> {
    let cells = cells(line).filter(|cell| cell.len() <= LONGEST_CELL && !is_figure(cell));
    cells.map(groups).flat_map(|groups| [groups.concat()].into_iter().chain(groups))
}

fn stamped(line: &str) -> bool {
    cells(line).any(|cell| stamp::parse(cell).is_some())
}

/// The keys of `known` in the name of a file or folder, without an extension.
pub(super) fn in_name<'a, T>(known: &'a BTreeMap<String, T>, stem: &str) -> BTreeSet<&'a str> {
    let words = groups(stem);
    let is_certain = |id: &&str| {
        let follows_meter = words.windows(2).any(|pair| pair[0] == "METER" && pair[1] == *id);
        !is_commonplace(id) || words.concat() == *id || (follows_meter && words.len() == 2)
    };
    let found: Vec<&str> =
        spelled(known, &words, MOST_GROUPS).into_iter().filter(is_certain).collect();
    // The file of "flat-12-b" is not also that of "flat-12".
    let is_part = |id: &str| found.iter().any(|other| other.len() > id.len() && other.contains(id));
    found.iter().copied().filter(|id| !is_part(id)).collect()
}

/// Whether files have it in their names for other reasons: a letter, a short number, a date, `Q1`.
fn is_commonplace(id: &str) -> bool {
    let numbered =
        |word: &&str| id.strip_prefix(word).is_some_and(|n| n.len() <= 2 && is_digits(n));
    let is_date = || stamp::parse_digits(id).is_some();
    id.chars().count() == 1
        || PERIOD_WORDS.iter().any(numbered)
        || (is_digits(id) && (id.len() < SHORTEST_IN_TEXT || is_date()))
}

/// A time, or a number with a decimal mark. Without its punctuation, either could spell an id.
fn is_figure(cell: &str) -> bool {
    !is_digits(cell)
        && ((cell.contains('.') && number::is_number(cell)) || stamp::parse(cell).is_some())
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The ids that up to `most` neighbours among `groups` spell.
fn spelled<'a, T>(known: &'a BTreeMap<String, T>, groups: &[String], most: usize) -> Vec<&'a str> {
    let spelled = (1..=most).flat_map(|count| groups.windows(count)).map(<[String]>::concat);
    spelled.filter_map(|id| known_as(known, &id)).collect()
}

fn groups(text: &str) -> Vec<String> {
    let groups = text.split(|letter: char| !letter.is_alphanumeric());
    groups.filter(|group| !group.is_empty()).map(str::to_uppercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(id: &str, stem: &str, text: &str) -> bool {
        let known = BTreeMap::from([(id.to_owned(), ())]);
        !in_name(&known, stem).is_empty() || !in_text(&known, text).is_empty()
    }

    #[test]
    fn a_name_gives_an_id_unless_it_could_stand_there_for_another_reason() {
        for (id, stem) in
            [("12", "12"), ("12", "meter-12"), ("M1", "m1_oct"), ("4711081", "x 4711081")]
        {
            assert!(named(id, stem, ""), "{id} in {stem}");
        }
        for (id, stem) in [
            ("12", "export-2026-12-01"),
            ("12", "meter-12-2026"),
            ("2026", "2026 October"),
            ("1", "export (1)"),
            ("20261201", "export-2026-12-01"),
            ("Q4", "2026-Q4"),
            ("A", "a copy"),
        ] {
            assert!(!named(id, stem, ""), "{id} in {stem}");
        }
    }

    #[test]
    fn only_an_id_of_the_same_make_is_a_stranger() {
        let rows = |cell: &str| {
            format!("Point;Start;kWh\n{cell};2026-12-01 08:00;1\n{cell};2026-12-01 09:00;2\n")
        };
        let found = |own, text: String| stranger(own, &[text]);
        assert_eq!(found("AT0010001", rows("AT 001 0002")).unwrap(), "AT0010002");
        assert_eq!(found("51238696781", rows("51238696799")).unwrap(), "51238696799");
        assert!(found("ES0021000000000001AB", rows("ES0021000000000002CD0F")).is_some());
        for (own, text) in [
            ("ES0021000000000001AB", rows("ES0021000000000001AB0F")),
            ("AT0010001", rows("1ESY11601")),
            ("AT0010001", format!("Own;AT0010001\n{}", rows("AT0010002"))),
            ("51238696781", format!("Customer;51238696799\n{}", rows("x"))),
            ("1ESY1160123456", rows("15 Minuten Werte")),
            ("20261202", rows("20261201")),
        ] {
            assert_eq!(found(own, text), None, "{own}");
        }
    }

    #[test]
    fn a_value_or_a_date_in_the_rows_is_no_id() {
        let rows =
            |values: [&str; 4]| values.map(|value| format!("2026-12-01 08:00;{value}\n")).concat();
        assert!(!named("1234567", "export", &rows(["1234560", "1234567", "1234571", "1234580"])));
        assert!(!named("1234567", "export", &rows(["1234.567"; 4])));
        assert!(!named("20261201", "export", &rows(["1"; 4])));
        assert!(named("1234567", "export", &rows(["1234567;0.1"; 4])));
        assert!(named("1234567", "export", &format!("Meter;1234567\n{}", rows(["1"; 4]))));
    }
}
