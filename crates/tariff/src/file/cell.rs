//! What a price file's cells look like.

use dezent_tables::cell::number::Number;

use crate::unit;

/// A cell's number. It may have a currency or a unit with it, and brackets for a minus.
pub fn number(cell: &str) -> Option<Number<'_>> {
    let is_symbol = |letter: char| matches!(letter, '€' | '£' | '$') || letter.is_whitespace();
    let end = cell.rfind(|letter: char| letter.is_ascii_digit())? + 1;
    let (signed, suffix) = (cell[..end].trim_start_matches(is_symbol), &cell[end..]);
    let negative = match suffix {
        ")" => Some(signed.strip_prefix('(')?),
        _ if suffix.chars().all(is_symbol) || unit::in_text(suffix).is_some() => {
            signed.strip_prefix(['-', '−', '–'])
        }
        _ => return None,
    };
    let digits = negative.or(signed.strip_prefix('+')).unwrap_or(signed);
    let digits = digits.trim_start_matches(is_symbol);
    let number = Number::scan(digits).filter(|_| !digits.starts_with(['-', '−', '+']))?;
    Some(if negative.is_some() { number.negated() } else { number })
}

pub fn is_number(cell: &str) -> bool {
    number(cell).is_some()
}

/// Whether a cell looks like a date, a time or both. Which one it is comes later.
pub fn is_stamp(cell: &str) -> bool {
    let digits = cell.bytes().filter(u8::is_ascii_digit).count();
    if is_number(cell) {
        // Unix times, and dates such as 20260131.
        return digits == cell.len() && digits >= 8;
    }
    let groups = cell.split(|letter: char| !letter.is_ascii_digit()).filter(|g| !g.is_empty());
    let is_clock = cell.starts_with(|letter: char| letter.is_ascii_digit()) && cell.contains(':');
    let is_code = cell.contains("--") || cell.contains('|');
    let is_hour_range = cell.len() <= 7 && cell.contains('-') && digits == 4;
    groups.count() >= 2 && !is_code && (digits >= 4 || is_clock) && !is_hour_range
}
