//! Round-robin sharing in closed form: its cost depends on the number of orders, not their watts.

use crate::Watts;

/// Hands out a volume as if it went round the queue, one allowance a turn, until it was gone.
#[derive(Debug)]
pub(crate) struct RoundRobin {
    allowance: Watts,
    /// What an order that is never satisfied has after the last whole lap.
    after_whole_laps: Watts,
    /// What is left for the last, partial lap.
    last_lap: Watts,
}

impl RoundRobin {
    /// `scratch` is working memory, kept by the caller so that nothing is allocated once warm.
    pub(crate) fn new(
        wants: impl Iterator<Item = Watts> + Clone,
        volume: Watts,
        allowance: Watts,
        scratch: &mut Vec<Watts>,
    ) -> Self {
        scratch.clear();
        scratch.extend(wants.clone());
        let level = water_level(scratch, volume);
        let after_whole_laps = Watts(level.0 - level.0 % allowance.0);
        let handed_out: Watts = wants.map(|want| want.min(after_whole_laps)).sum();
        Self { allowance, after_whole_laps, last_lap: volume - handed_out }
    }

    /// Gives every order what it wants.
    pub(crate) fn for_everybody() -> Self {
        Self { allowance: Watts::ZERO, after_whole_laps: Watts(u64::MAX), last_lap: Watts::ZERO }
    }

    /// The share of the next order in the queue.
    #[inline]
    pub(crate) fn next_share(&mut self, want: Watts) -> Watts {
        let from_laps = want.min(self.after_whole_laps);
        let last_turn = (want - from_laps).min(self.allowance).min(self.last_lap);
        self.last_lap -= last_turn;
        from_laps + last_turn
    }
}

/// The highest cap per order at which the capped wants fit into `volume`.
///
/// Orders that want no more than an equal share leave, which raises the share of the rest. Each
/// sweep at least halves either the orders that remain or the next rise, so there are few sweeps.
fn water_level(wants: &mut Vec<Watts>, mut volume: Watts) -> Watts {
    loop {
        let Some(level) = volume.0.checked_div(wants.len() as u64).map(Watts) else {
            return Watts(u64::MAX);
        };
        let before = wants.len();
        wants.retain(|&want| {
            if want <= level {
                volume -= want;
            }
            want > level
        });
        if wants.len() == before {
            return level;
        }
    }
}
