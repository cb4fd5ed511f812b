//! Documents' numbers, and names that banks and file systems take as they are. No I/O.

use any_ascii::any_ascii;
use dezent_market::{GroupName, fingerprint};

use crate::Month;

/// With its counter, a number then fits the 35 characters of a SEPA reference.
const MAX_SERIES_CHARS: usize = 24;
const DIGEST_CHARS: usize = 10;

/// Each group has a series of its own, which no move of its ledger can break.
pub(crate) fn document_number(group: &GroupName, counter: i64) -> String {
    format!("{}-{counter:06}", series(group))
}

/// A plain name stands for itself. Any other gets a digest, after two dashes that no plain name has.
fn series(group: &GroupName) -> String {
    let name = group.as_str();
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|it| it.is_ascii_alphanumeric());
    if name.len() <= MAX_SERIES_CHARS && name.split(['-', '.']).all(is_word) {
        return name.to_owned();
    }
    let digest = fingerprint(name.bytes().map(u64::from));
    format!(
        "{}--{:08x}",
        slug(name, MAX_SERIES_CHARS - DIGEST_CHARS),
        (digest ^ (digest >> 32)) as u32
    )
}

pub(super) fn batch_name<'a>(
    month: Month,
    mut groups: impl Iterator<Item = &'a GroupName>,
) -> String {
    let first = groups.next().map(series).unwrap_or_default();
    match groups.count() {
        0 => format!("{month}-{first}"),
        more => format!("{month}-{first}-and-{more}-more"),
    }
}

/// ASCII letters and digits, with single dashes between them. It is never empty.
pub(super) fn slug(text: &str, max_chars: usize) -> String {
    let ascii = any_ascii(text);
    let words = ascii.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
    let mut slug = words.collect::<Vec<_>>().join("-");
    slug.truncate(max_chars);
    Some(slug.trim_end_matches('-')).filter(|slug| !slug.is_empty()).unwrap_or("x").to_owned()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn groups_whose_names_read_alike_in_ascii_have_other_numbers() {
        let long = "a".repeat(100);
        let names = ["Süd", "Sud", "S&d", "S d", "S-d", "../x", "=", "<", &long, &long[1..]];
        let numbers = names.map(|name| document_number(&name.parse().unwrap(), 12));
        assert_eq!(numbers[1], "Sud-000012");
        assert_eq!(BTreeSet::from_iter(&numbers).len(), names.len());
        for number in &numbers {
            let is_safe = number.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-');
            assert!(is_safe && number.len() <= 35 && !number.starts_with('-'), "{number}");
        }
    }
}
