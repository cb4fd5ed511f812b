//! How much of each flexible request a network carries, whichever of them are then filled.
//!
//! Each direction in turn is rationed by the branches' room, and by one level per feeder where
//! voltages bind. Rooms are estimates. An answer counts only once an [`Envelope`] has found it
//! safe, and the answer of last resort is nothing.

mod envelope;
mod queue;
mod spread;
mod strain;

use self::envelope::{Envelope, Verdict};
use self::queue::{Level, Queue};
use self::spread::Spread;
pub use self::strain::Strain;
use crate::{BusId, Network, Power, SolveError};

/// How often the rooms are corrected before a whole feeder is held back instead.
const CORRECTIONS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Draw,
    Feed,
}

/// Power that may flow wholly, in part or not at all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Request {
    /// Must be live.
    pub bus: BusId,
    pub direction: Direction,
    pub watts: u32,
    /// What each watt draws at the bus. Both parts have the sign of the direction, or are zero.
    pub per_watt: Power,
    /// Lower ranks come first, and equal ones share.
    pub rank: i32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VoltageBand {
    pub low_pu: f64,
    pub high_pu: f64,
}

/// What an admission has to hold under.
#[derive(Debug, Clone, Copy)]
pub struct Conditions<'a> {
    /// The firm power of each bus. If it is uncertain, there is a list for each extreme.
    pub firm: &'a [Vec<Power>],
    /// Where the slack's voltage may be.
    pub slack: VoltageBand,
    /// Limits on live buses, besides the layout's.
    pub bands: &'a [(BusId, VoltageBand)],
    /// The most to admit in all, drawn and fed.
    pub most_watts: [u64; 2],
}

/// An admission, with its working memory kept from one to the next.
#[derive(Debug, Default)]
pub struct Admission {
    /// What is asked for, less what would make a firm violation worse.
    wanted: Vec<u32>,
    admitted: Vec<u32>,
    spreads: [Spread; 2],
    /// One for each list of firm power.
    envelopes: Vec<Envelope>,
    /// By feeder.
    verdicts: Vec<Verdict>,
}

impl Admission {
    /// The watts admitted of each request. An error says that firm power alone has no solution.
    pub fn admit(
        &mut self,
        network: &Network,
        conditions: &Conditions<'_>,
        requests: &[Request],
    ) -> Result<&[u32], SolveError> {
        self.wanted.clear();
        self.wanted.extend(requests.iter().map(|request| request.watts));
        self.spreads.iter_mut().for_each(|spread| spread.clear(network));
        self.envelopes.resize_with(conditions.firm.len(), Envelope::default);
        for (envelope, firm) in self.envelopes.iter_mut().zip(conditions.firm) {
            envelope.start(network, conditions, firm, &self.spreads)?;
            envelope.refuse_what_worsens(network, requests, &mut self.wanted);
        }
        self.admitted.clone_from(&self.wanted);
        if self.wanted.iter().all(|&watts| watts == 0) {
            return Ok(&self.admitted);
        }

        self.judge(network, requests, &[Direction::Draw, Direction::Feed]);
        let totals = self.spreads.iter().map(|spread| spread.watts[0]);
        let is_within = totals.zip(conditions.most_watts).all(|(total, most)| total <= most);
        if !(is_within && self.all(Verdict::is_safe)) {
            self.admitted.fill(0);
            self.judge(network, requests, &[Direction::Draw, Direction::Feed]);
            for direction in [Direction::Draw, Direction::Feed] {
                self.ration(
                    network,
                    requests,
                    direction,
                    conditions.most_watts[direction as usize],
                );
            }
        }
        Ok(&self.admitted)
    }

    /// Where a live bus's voltage can be, whatever is filled of the latest admission.
    pub fn voltage_band(&self, network: &Network, bus: BusId) -> Option<VoltageBand> {
        let place = network.place(bus)?;
        let bands = self.envelopes.iter().map(|envelope| envelope.voltages(place.node));
        let [low, high] = bands.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        Some(VoltageBand { low_pu: low / place.base_v, high_pu: high / place.base_v })
    }

    /// The slack's voltages at which the latest admission breaks no limit that holds at
    /// `expected_pu`.
    pub fn bearable_slack(&self, network: &Network, expected_pu: f64) -> VoltageBand {
        let mut band = VoltageBand { low_pu: 0.0, high_pu: 2.0 };
        for envelope in &self.envelopes {
            envelope.narrow_to_bearable(network, expected_pu, &mut band);
        }
        band
    }

    /// Admits what fits of one direction, of which nothing is admitted yet.
    fn ration(&mut self, network: &Network, requests: &[Request], direction: Direction, most: u64) {
        let mut queue = Queue::new(network, requests, &self.wanted, direction);
        if queue.end() == 0 {
            return;
        }
        let mut asked = Spread::default();
        asked.set(network, requests, &self.wanted, direction);
        let mut levels = Vec::new();
        for attempt in 0..=CORRECTIONS {
            let mut rooms = vec![u64::MAX; network.nodes.len()];
            rooms[0] = most;
            for envelope in &self.envelopes {
                envelope.narrow_rooms(network, &self.spreads, direction, &asked, &mut rooms);
            }
            let has_cut = queue.cut(network, &rooms);
            levels = vec![queue.end(); network.nodes.len()];
            self.try_levels(network, requests, &queue, &levels);
            self.lower_levels(network, requests, &queue, &mut levels, Verdict::voltages_hold);
            // The first rooms know nothing of the losses and the voltages to come.
            if self.all(Verdict::is_safe) && (attempt > 0 || !has_cut) {
                return;
            }
        }
        self.lower_levels(network, requests, &queue, &mut levels, Verdict::is_safe);
    }

    /// Bisects the level of each feeder that does not pass, down to zero if need be.
    fn lower_levels(
        &mut self,
        network: &Network,
        requests: &[Request],
        queue: &Queue,
        levels: &mut [Level],
        passes: fn(Verdict) -> bool,
    ) {
        let failing = (1..levels.len()).filter(|&feeder| !passes(self.verdicts[feeder]));
        let mut searches: Vec<_> = failing.map(|feeder| (feeder, 0, levels[feeder])).collect();
        if searches.is_empty() {
            return;
        }
        while searches.iter().any(|&(_, good, bad)| bad - good > 1) {
            for &(feeder, good, bad) in &searches {
                levels[feeder] = good.midpoint(bad);
            }
            self.try_levels(network, requests, queue, levels);
            for (feeder, good, bad) in &mut searches {
                *if passes(self.verdicts[*feeder]) { good } else { bad } = levels[*feeder];
            }
        }
        for (feeder, good, _) in searches {
            levels[feeder] = good;
        }
        self.try_levels(network, requests, queue, levels);
    }

    fn try_levels(
        &mut self,
        network: &Network,
        requests: &[Request],
        queue: &Queue,
        levels: &[Level],
    ) {
        queue.fill(network, levels, &mut self.admitted);
        self.judge(network, requests, &[queue.direction]);
    }

    /// Finds the verdicts on what is admitted, after a change in the directions `changed`.
    fn judge(&mut self, network: &Network, requests: &[Request], changed: &[Direction]) {
        for &direction in changed {
            self.spreads[direction as usize].set(network, requests, &self.admitted, direction);
        }
        self.verdicts.clear();
        self.verdicts.resize(network.nodes.len(), Verdict::Safe);
        for envelope in &mut self.envelopes {
            envelope.judge(network, &self.spreads, changed, &mut self.verdicts);
        }
    }

    fn all(&self, passes: fn(Verdict) -> bool) -> bool {
        self.verdicts.iter().copied().all(passes)
    }
}
