//! Numbers that stand for "no value", such as -9999.

use crate::sheet::{Amount, Cells, Samples};

/// Empties the samples whose cell is a placeholder, and returns their lines.
///
/// A series that really goes below zero has more than one negative value, and hardly all nines.
pub fn take_out(Samples { times, amounts }: &mut Samples, cells: &Cells) -> Vec<usize> {
    let is_negative = |amount: Amount| amount < 0 && amount != Samples::MISSING;
    if amounts.iter().zip(cells.iter()).any(|(it, cell)| is_negative(*it) && !is_all_nines(cell)) {
        return Vec::new();
    }
    let mut lines = Vec::new();
    for (amount, timed) in amounts.iter_mut().zip(*times).filter(|(it, _)| is_negative(**it)) {
        *amount = Samples::MISSING;
        lines.push(timed.line());
    }
    lines
}

/// Such as -999, -9999.0 or -999,9.
fn is_all_nines(cell: &str) -> bool {
    let digits: String = cell.chars().filter(char::is_ascii_digit).collect();
    let nines = digits.trim_end_matches('0');
    nines.len() >= 3 && nines.bytes().all(|digit| digit == b'9')
}
