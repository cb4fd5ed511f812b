//! The meter ids in a cell, where a space may part two ids or the groups of one.

use dezent_base::MeterId;
use dezent_tables::cell::number::float;
use dezent_tables::quoted;

use super::columns::is_in;

/// A metering point in Austria, Germany and Switzerland, with its country's two letters.
const POINT_LENGTH: usize = 33;
/// Also Italy's POD and Spain's CUPS.
const LENGTHS_WITH_COUNTRY: [usize; 5] = [14, 15, 20, 22, POINT_LENGTH];
/// A German market location, an MPAN, a PRM or a German device's number, and an EAN.
const LENGTHS_WITHOUT: [usize; 4] = [11, 13, 14, 18];
/// Nobody writes a number in groups that are all this long.
const SHORTEST_ID: usize = 7;
const BETWEEN_IDS: &str = "and und & +";

pub(super) fn meter_ids(cell: &str) -> Result<Vec<MeterId>, String> {
    if cell.contains("E+") && float(cell).is_some() {
        return Err(format!(
            "a spreadsheet has rounded the meter id {}; format the column as text, and enter it again",
            quoted(cell)
        ));
    }
    let mut ids = Vec::new();
    for piece in cell.split([',', ';', '\n']).flat_map(parted_at_slashes) {
        let words: Vec<_> = piece.split_whitespace().collect();
        for words in words.split(|word| is_in(BETWEEN_IDS, word)) {
            ids.extend(ids_in(words).ok_or_else(|| {
                format!(
                    "{} may be one meter id or several; remove its spaces, or put commas between ids",
                    quoted(piece.trim())
                )
            })?);
        }
    }
    ids.iter().map(|id| id.parse::<MeterId>().map_err(|error| error.to_string())).collect()
}

/// A slash may also be a part of an id, so it parts only whole metering points.
fn parted_at_slashes(piece: &str) -> Vec<&str> {
    let parts: Vec<_> = piece.split('/').collect();
    if parts.iter().all(|part| is_point(&part.replace(' ', ""))) { parts } else { vec![piece] }
}

fn is_point(id: &str) -> bool {
    id.len() == POINT_LENGTH && has_country(id)
}

fn ids_in(words: &[&str]) -> Option<Vec<String>> {
    let joined = words.concat();
    let stands_alone = |word: &&str| word.starts_with(char::is_alphabetic);
    let is_long = |word: &&str| word.len() >= SHORTEST_ID;
    if words.len() <= 1
        || words.iter().all(stands_alone)
        || (words.iter().all(is_long) && !is_point(&joined))
    {
        return Some(words.iter().map(ToString::to_string).collect());
    }
    let lengths: &[_] = if has_country(&joined) { &LENGTHS_WITH_COUNTRY } else { &LENGTHS_WITHOUT };
    if lengths.contains(&joined.len()) {
        return Some(vec![joined]);
    }
    let mut points = Vec::<String>::new();
    for word in words {
        match points.last_mut().filter(|point| !is_point(point)) {
            Some(point) => point.push_str(word),
            None => points.push((*word).to_owned()),
        }
    }
    points.iter().all(|point| is_point(point)).then_some(points)
}

fn has_country(id: &str) -> bool {
    id.bytes().take(2).all(|byte| byte.is_ascii_alphabetic())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_joined_and_ids_stay_apart() {
        let (grouped, point) =
            ("AT 003000 04020 00000000000000123456", "AT0030000402000000000000000123456");
        for (cell, ids) in [
            (grouped, vec![point]),
            ("AT0030000402 0000000000 00000123456", vec![point]),
            (&format!("{grouped} {grouped}"), vec![point, point]),
            (&format!("{point} {point}"), vec![point, point]),
            (
                "541 449 000 000 000 017, 1 ESY 11 6012 3456",
                vec!["541449000000000017", "1ESY1160123456"],
            ),
            (&format!("{point}/{grouped}, {grouped} und {point}"), vec![point; 4]),
            ("flat/1", vec!["flat/1"]),
            ("A1 A2\nB3", vec!["A1", "A2", "B3"]),
            ("7001234 7001235", vec!["7001234", "7001235"]),
        ] {
            assert_eq!(
                meter_ids(cell).unwrap().iter().map(MeterId::as_str).collect::<Vec<_>>(),
                ids
            );
        }
        for unclear in ["101 102", "AT 003000 04020 123456"] {
            assert!(meter_ids(unclear).unwrap_err().contains("one meter id or several"));
        }
    }
}
