//! What a single cell can hold.

pub mod date_order;
pub mod number;
pub mod stamp;
pub mod words;

/// Without padding, and without the `="…"` or `'` that keeps a spreadsheet from changing a cell.
pub fn clean(cell: &str) -> &str {
    // Most cells are numbers or stamps, and a file may have millions.
    if let [b'0'..=b'9', .., b'0'..=b'9'] | [b'0'..=b'9'] = cell.as_bytes() {
        return cell;
    }
    let cell = cell.trim();
    let quoted = cell.strip_prefix("=\"").or_else(|| cell.strip_prefix('"'));
    match (quoted.and_then(|rest| rest.strip_suffix('"')), cell.strip_prefix('\'')) {
        (Some(inner), _) => inner.trim(),
        // The apostrophe of a name such as 't Hoekje belongs to it.
        (None, Some(rest)) if rest.ends_with('\'') || !rest.starts_with(char::is_lowercase) => {
            rest.trim_end_matches('\'')
        }
        (None, _) => cell,
    }
}

/// Whether a cell stands for "no value".
pub fn is_missing(cell: &str) -> bool {
    const MARKERS: [&str; 16] = [
        "n/e",
        "n/a",
        "#n/a",
        "#nv",
        "na",
        "n.a.",
        "nan",
        "nat",
        "null",
        "none",
        "undefined",
        "unknown",
        "unavailable",
        "k.a.",
        "no data",
        "missing",
    ];
    !cell.starts_with(|character: char| character.is_ascii_digit())
        && (cell.chars().all(|character| matches!(character, '-' | '–' | '—' | '?'))
            || MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(cell)))
}

/// Whether a word has so many digits that it names something, and is no amount.
pub fn is_id(word: &str) -> bool {
    let digits = word.bytes().filter(u8::is_ascii_digit).count();
    word.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && digits >= if digits == word.len() { 10 } else { 6 }
}

/// The one value that all items have.
pub fn agreed<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut items = items.into_iter();
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}
