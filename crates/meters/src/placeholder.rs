//! Numbers that stand for "no value", such as -9999.

use crate::sheet::{Cells, Sample};

/// Empties the samples whose cell is a placeholder, and returns their lines.
///
/// A series that really goes below zero has more than one negative value, and hardly all nines.
pub fn take_out(samples: &mut [Sample], cells: &Cells) -> Vec<usize> {
    let is_negative = |sample: &Sample| sample.value.is_some_and(|value| value < 0);
    let is_real = |(sample, cell): (&Sample, &str)| is_negative(sample) && !is_all_nines(cell);
    if samples.iter().zip(cells.iter()).any(is_real) {
        return Vec::new();
    }
    let mut lines = Vec::new();
    for sample in samples.iter_mut().filter(|sample| is_negative(sample)) {
        sample.value = None;
        lines.push(sample.timed.line);
    }
    lines
}

/// Such as -999, -9999.0 or -999,9.
fn is_all_nines(cell: &str) -> bool {
    let digits: String = cell.chars().filter(char::is_ascii_digit).collect();
    let nines = digits.trim_end_matches('0');
    nines.len() >= 3 && nines.bytes().all(|digit| digit == b'9')
}
