//! Finds the column, series or sheet that a user names.

use crate::error::first_few;
use crate::{Error, quoted};

/// Lists names, each with its column's number where another column has the same name.
pub fn told_apart<'a>(entries: impl IntoIterator<Item = (&'a str, Option<usize>)>) -> String {
    let entries: Vec<_> = entries.into_iter().collect();
    let shown = |&(name, column): &(&str, Option<usize>)| {
        let has_twin = entries.iter().any(|other| other.0 == name && other.1 != column);
        match column.filter(|_| has_twin) {
            Some(column) => format!("{} (column {column})", quoted(name)),
            None => quoted(name),
        }
    };
    first_few(entries.iter(), shown)
}

/// The one entry that `wanted` names: in full, by its column's number, or in part.
pub fn find_by_name(
    entries: &[(&str, Option<usize>)],
    wanted: &str,
    noun: &str,
) -> Result<usize, Error> {
    let lower = wanted.trim().to_lowercase();
    let number = lower.parse::<usize>().ok();
    let closeness = |(name, column): &(&str, Option<usize>)| match name.to_lowercase() {
        name if name == lower => 3,
        _ if number.is_some() && *column == number => 2,
        name => u8::from(name.contains(&lower)),
    };
    let best = entries.iter().map(closeness).max().unwrap_or(0);
    let found: Vec<usize> =
        (0..entries.len()).filter(|i| closeness(&entries[*i]) == best).collect();
    let (wanted, names) = (quoted(wanted), told_apart(found.iter().map(|index| entries[*index])));
    match found[..] {
        _ if best == 0 => {
            Err(Error::new(format!("no {noun} is named {wanted}; there are {names}")))
        }
        [index] => Ok(index),
        _ => Err(Error::new(format!("{wanted} fits more than one {noun}: {names}"))),
    }
}
