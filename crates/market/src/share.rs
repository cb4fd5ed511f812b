//! Round-robin sharing in closed form: its cost depends on the number of orders, not their watts.
//!
//! One order's watts fit into 32 bits, which doubles the number that a processor takes at once.

use crate::Watts;
use crate::lanes::Lanes;

/// Hands out a volume as if it went round the queue, one allowance a turn, until it was gone.
#[derive(Debug)]
pub(crate) struct RoundRobin {
    allowance: u32,
    /// What an order that is never satisfied has after the last whole lap.
    after_whole_laps: u32,
    /// What is left for the last, partial lap.
    last_lap: u64,
}

impl RoundRobin {
    /// Gives every order what it wants.
    pub(crate) const FOR_EVERYBODY: Self =
        Self { allowance: 0, after_whole_laps: u32::MAX, last_lap: 0 };

    /// `wants` is a column, padded with zeros.
    ///
    /// Orders that are satisfied leave, which raises the share of the rest. Each sweep at least
    /// halves either the orders that remain or the next rise, so there are few sweeps.
    #[inline(always)]
    pub(crate) fn new(
        lanes: Lanes,
        wants: &[u32],
        Watts(volume): Watts,
        Watts(allowance): Watts,
    ) -> Self {
        let after = |laps: u64| u32::try_from(laps * allowance).unwrap_or(u32::MAX);
        let laps_for = |watts: u64, orders: u64| watts.checked_div(orders * allowance);
        let Some(mut laps) = laps_for(volume, wants.len() as u64) else {
            return Self::FOR_EVERYBODY;
        };
        loop {
            let (handed_out, unsatisfied) = lanes.capped_sum(wants, after(laps + 1));
            let Some(spare) = volume.checked_sub(handed_out) else { break };
            let Some(more) = laps_for(spare, unsatisfied.into()) else {
                return Self::FOR_EVERYBODY;
            };
            laps += 1 + more;
        }
        let handed_out = if laps == 0 { 0 } else { lanes.capped_sum(wants, after(laps)).0 };
        Self { allowance: after(1), after_whole_laps: after(laps), last_lap: volume - handed_out }
    }

    /// The share of the next order in the queue. After one that gets nothing, all get nothing.
    #[inline]
    pub(crate) fn next_share(&mut self, want: u32) -> u32 {
        let from_laps = want.min(self.after_whole_laps);
        let last_turn = u64::from((want - from_laps).min(self.allowance)).min(self.last_lap);
        self.last_lap -= last_turn;
        from_laps + last_turn as u32
    }
}
