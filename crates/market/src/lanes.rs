//! The loops over whole columns of numbers, sixteen at a time.
//!
//! Each is built for several instruction sets, and the processor's best is picked at run time.
//! Vector arithmetic wraps without a check, so each loop says why it cannot.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x16, u64x8};

/// Columns are padded to a multiple of this, so that no loop has a scalar tail.
pub(crate) const LANES: usize = 16;

/// What is left of `gap` after giving up `basis_points` of it, which are at most 10,000.
#[inline(always)]
pub(crate) fn narrowed(gap: u32, basis_points: u32) -> u32 {
    // In two parts, so that neither product exceeds 32 bits.
    let (whole, rest) = (gap / 10_000, gap % 10_000);
    let given_up =
        whole.wrapping_mul(basis_points).wrapping_add(rest.wrapping_mul(basis_points) / 10_000);
    gap.wrapping_sub(given_up)
}

/// The instruction set of this processor.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lanes(Level);

impl Default for Lanes {
    fn default() -> Self {
        Self(Level::new())
    }
}

/// Some of a column's values, with the places that they came from.
#[derive(Debug, Default)]
pub(crate) struct Picked {
    places: Vec<u32>,
    values: Vec<u32>,
    count: usize,
    sum: u64,
}

impl Lanes {
    /// Builds `work` for each instruction set, so that the loops inlined in it need not pick one
    /// again, which would be a tenth of a small book's cycle.
    #[inline(always)]
    pub(crate) fn around<T>(self, work: impl FnOnce(Self) -> T) -> T {
        dispatch!(self.0, simd => work(Self(simd.level())))
    }

    /// Narrows each gap by its concession, but not below its least.
    #[inline(always)]
    pub(crate) fn narrow(self, gaps: &mut [u32], concessions: &[u32], least: &[u32]) {
        dispatch!(self.0, _ => narrow(gaps, concessions, least));
    }

    /// `u32::MAX` for an empty column.
    #[inline(always)]
    pub(crate) fn smallest(self, column: &[u32]) -> u32 {
        dispatch!(self.0, simd => smallest(simd, column))
    }

    /// Picks the values whose key is at most `bound`.
    #[inline(always)]
    pub(crate) fn pick(self, keys: &[u32], bound: u32, values: &[u32], picked: &mut Picked) {
        dispatch!(self.0, simd => pick(simd, keys, bound, values, picked));
    }

    /// The sum of a column with each value cut down to `cap`, and how many were cut.
    #[inline(always)]
    pub(crate) fn capped_sum(self, column: &[u32], cap: u32) -> (u64, u32) {
        dispatch!(self.0, simd => capped_sum(simd, column, cap))
    }
}

impl Picked {
    /// Before picking from columns of this length.
    pub(crate) fn make_room(&mut self, length: usize) {
        self.places.resize(length + LANES, 0);
        self.values.resize(length + LANES, 0);
    }

    pub(crate) fn places(&self) -> &[u32] {
        &self.places[..self.count]
    }

    /// Padded with zeros.
    pub(crate) fn values(&self) -> &[u32] {
        &self.values[..self.count.next_multiple_of(LANES)]
    }

    pub(crate) fn sum(&self) -> u64 {
        self.sum
    }

    pub(crate) fn retain(&mut self, keeps_place: impl Fn(u32) -> bool) {
        let before = std::mem::take(&mut self.count);
        for nth in 0..before {
            let (place, value) = (self.places[nth], std::mem::take(&mut self.values[nth]));
            if keeps_place(place) {
                (self.places[self.count], self.values[self.count]) = (place, value);
                self.count += 1;
            } else {
                self.sum -= u64::from(value);
            }
        }
    }
}

#[inline(always)]
fn blocks(column: &[u32]) -> &[[u32; LANES]] {
    let (blocks, tail) = column.as_chunks();
    debug_assert!(tail.is_empty(), "columns are padded");
    blocks
}

#[inline(always)]
fn narrow(gaps: &mut [u32], concessions: &[u32], least: &[u32]) {
    let columns = gaps.as_chunks_mut::<LANES>().0.iter_mut().zip(blocks(concessions));
    for ((gaps, concessions), least) in columns.zip(blocks(least)) {
        // From copies, so that the compiler sees that the three do not overlap.
        let (mut block, concessions, least) = (*gaps, *concessions, *least);
        for lane in 0..LANES {
            block[lane] = narrowed(block[lane], concessions[lane]).max(least[lane]);
        }
        *gaps = block;
    }
}

#[inline(always)]
fn smallest<S: Simd>(simd: S, column: &[u32]) -> u32 {
    let mut smallest = u32x16::splat(simd, u32::MAX);
    for block in blocks(column) {
        smallest = smallest.min(u32x16::from_slice(simd, block));
    }
    smallest.reduce_min()
}

#[inline(always)]
fn pick<S: Simd>(simd: S, keys: &[u32], bound: u32, values: &[u32], picked: &mut Picked) {
    let (all_places, all_values) = (&mut picked.places[..], &mut picked.values[..]);
    // A book has far fewer than 2³² orders, so neither a place nor the sum wraps.
    let mut places = u32x16::from_fn(simd, |lane| lane as u32);
    let (mut count, mut sum) = (0, u64x8::splat(simd, 0));
    for (keys, values) in blocks(keys).iter().zip(blocks(values)) {
        let within = u32x16::from_slice(simd, keys).simd_le(bound);
        let values = u32x16::from_slice(simd, values).compress(within);
        values.store_slice(&mut all_values[count..][..LANES]);
        places.compress(within).store_slice(&mut all_places[count..][..LANES]);
        sum += simd.pairwise_widening_add_u32x16(values);
        count += within.to_bitmask().count_ones() as usize;
        places += LANES as u32;
    }
    all_values[count..][..LANES].fill(0);
    (picked.count, picked.sum) = (count, sum.reduce_sum());
}

#[inline(always)]
fn capped_sum<S: Simd>(simd: S, column: &[u32], cap: u32) -> (u64, u32) {
    // Fewer than 2³² values of 32 bits.
    let (mut sum, mut cut) = (u64x8::splat(simd, 0), 0);
    for block in blocks(column) {
        let values = u32x16::from_slice(simd, block);
        sum += simd.pairwise_widening_add_u32x16(values.min(cap));
        cut += values.simd_gt(cap).to_bitmask().count_ones();
    }
    (sum.reduce_sum(), cut)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// This processor's best instruction set, and those of older ones that it can run.
    fn all_lanes() -> Vec<Lanes> {
        let mut levels = vec![Level::new(), Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        levels.into_iter().map(Lanes).collect()
    }

    proptest! {
        #[test]
        fn every_instruction_set_gives_the_plain_result(
            rows in prop::collection::vec((any::<u32>(), any::<u32>(), 0..=10_000_u32), 3 * LANES),
            bound: u32,
        ) {
            let (keys, values, points): (Vec<_>, Vec<_>, Vec<_>) = rows.iter().copied().collect();
            let within: Vec<_> = (0..48).filter(|&at| keys[at as usize] <= bound).collect();
            let mut wanted: Vec<_> = within.iter().map(|&at| values[at as usize]).collect();
            wanted.resize(within.len().next_multiple_of(LANES), 0);
            let capped = values.iter().map(|&value| u64::from(value.min(bound))).sum();
            let cut = values.iter().filter(|&&value| value > bound).count() as u32;
            let narrow = |&(gap, least, points): &(u32, u32, u32)| {
                (gap - (u64::from(gap) * u64::from(points) / 10_000) as u32).max(least)
            };

            for lanes in all_lanes() {
                let (mut picked, mut gaps) = (Picked::default(), keys.clone());
                picked.make_room(keys.len());
                lanes.pick(&keys, bound, &values, &mut picked);
                assert_eq!((picked.places(), picked.values()), (&within[..], &wanted[..]));
                assert_eq!(picked.sum(), wanted.iter().copied().map(u64::from).sum());
                assert_eq!(Some(&lanes.smallest(&keys)), keys.iter().min());
                assert_eq!(lanes.capped_sum(&values, bound), (capped, cut));
                lanes.narrow(&mut gaps, &points, &values);
                assert_eq!(gaps, rows.iter().map(narrow).collect::<Vec<_>>());
            }
        }
    }
}
