//! Running counters: telling them from interval values, and turning readings into energy.

mod advances;
mod recognise;

pub use advances::advances;
pub use recognise::recognise;

/// Millijoules, with room to multiply them.
type Level = i128;

const KWH: Level = 3_600_000_000;

/// The item that `percent` of the others do not exceed.
fn percentile<T: Ord + Copy>(items: impl Iterator<Item = T>, percent: usize) -> Option<T> {
    let mut all = Vec::with_capacity(items.size_hint().1.unwrap_or(0));
    all.extend(items);
    let place = all.len().checked_sub(1)? * percent / 100;
    Some(*all.select_nth_unstable(place).1)
}
