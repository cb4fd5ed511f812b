//! Whether two ids name one metering point. No I/O.

use std::collections::BTreeMap;
use std::ops::Bound;

/// The length of a Spanish CUPS. Its suffix for the border point, such as `0F`, is optional.
const CUPS: usize = 20;

/// The key of `known` that `key` stands for.
pub(super) fn known_as<'a, T>(known: &'a BTreeMap<String, T>, key: &str) -> Option<&'a str> {
    let exactly = |key: &str| known.get_key_value(key).map(|(key, _)| key.as_str());
    exactly(key).or_else(|| {
        let bare = bare_cups(key)?;
        if bare != key {
            return exactly(bare);
        }
        // Two suffixes are two points, and the bare code says neither.
        let later = known.range::<str, _>((Bound::Excluded(bare), Bound::Unbounded));
        let mut longer =
            later.map(|(key, _)| key.as_str()).take_while(|key| bare_cups(key) == Some(bare));
        longer.next().filter(|_| longer.next().is_none())
    })
}

/// A CUPS is `ES`, sixteen digits and two check letters.
pub(super) fn bare_cups(key: &str) -> Option<&str> {
    let (bare, suffix) = key.split_at_checked(CUPS)?;
    let (digits, check) = bare.strip_prefix("ES")?.as_bytes().split_at(16);
    let has_suffix = matches!(suffix.as_bytes(), [b'0'..=b'9', b'A'..=b'Z']);
    let is_cups = digits.iter().all(u8::is_ascii_digit) && check.iter().all(u8::is_ascii_uppercase);
    (is_cups && (suffix.is_empty() || has_suffix)).then_some(bare)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cups_matches_with_or_without_its_suffix_but_not_with_another() {
        let cups = |end: &str| format!("ES002100000000000{end}");
        let known = ["1AB", "2CD0F", "3EF0F", "3EF1P"].map(|end| (cups(end), ())).into();
        for (written, meant) in [
            ("1AB0F", Some("1AB")),
            ("2CD", Some("2CD0F")),
            ("3EF1P", Some("3EF1P")),
            ("2CD1P", None),
            ("3EF", None),
            ("1AB01", None),
        ] {
            assert_eq!(known_as(&known, &cups(written)), meant.map(cups).as_deref(), "{written}");
        }
    }
}
