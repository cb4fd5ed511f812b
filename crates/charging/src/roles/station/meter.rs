//! What has flowed in a stay. Where a charger has counters, they decide, and the set-points only
//! say in which slots the counted energy flowed.

use dezent_market::{Money, Rules};
use jiff::Timestamp;

use super::stay::Stay;
use super::uncounted::{Counter, DELAY_MS, Given, Uncounted};
use crate::protocol::Plug;
use crate::{Account, NetEnergy, instant};

/// A car that has left this much untaken is full, or at fault.
const STALLED: NetEnergy = NetEnergy(200 * NetEnergy::WH.0);

impl Stay {
    /// Notes what a set-point has let flow. `counter` is the plug's last reading.
    pub(super) fn give(&mut self, time: i64, energy: NetEnergy, counter: Option<&Counter>) {
        if energy == NetEnergy::ZERO {
            return;
        }
        let is_fresh = |it: &Counter| time - it.read_at.as_millisecond() <= DELAY_MS;
        self.metering = self.metering.or(counter.copied().filter(is_fresh));
        self.uncounted.is_silent = self.metering.is_some() && self.uncounted.is_overdue(time);
        if !self.is_ordered_for(energy) {
            self.uncounted.unordered += energy;
        }
        let (slots, given) = (self.account.prices.slots, &mut self.uncounted.given);
        let is_alike = |it: &&mut Given| {
            slots.index(it.from.as_millisecond()) == slots.index(time)
                && it.energy.0.signum() == energy.0.signum()
        };
        match given.iter_mut().rev().take(2).find(is_alike) {
            Some(alike) => alike.energy += energy,
            None => given.push(Given { from: instant(time), energy }),
        }
    }

    /// Whether the station trades for it in the direction of `energy`. If not, the car keeps its
    /// set-point, and what it then takes makes up for what it has left.
    pub(super) fn is_ordered_for(&self, energy: NetEnergy) -> bool {
        !self.uncounted.is_silent && self.uncounted.untaken.0 * energy.0.signum() < STALLED.0
    }

    pub(super) fn is_full(&self) -> bool {
        self.uncounted.stands_still && !self.is_ordered_for(NetEnergy::WH)
    }

    pub(super) fn has_uncounted(&self) -> bool {
        !self.uncounted.given.is_empty()
    }

    /// What has stayed in the battery so far, if the car has followed its latest set-points.
    pub(super) fn added(&self) -> NetEnergy {
        self.account.net() + self.uncounted.all().map(|it| it.energy).sum()
    }

    /// The account that goes with [`Self::added`].
    pub(super) fn expected_account(&self) -> Account {
        self.account_with(self.uncounted.all())
    }

    /// Set-points are billed only where no counter covers them.
    pub(super) fn billed_account(&self) -> Account {
        match self.metering {
            Some(_) => self.account_with(self.uncounted.believed_lead_in().iter()),
            None => self.expected_account(),
        }
    }

    fn account_with<'a>(&self, more: impl Iterator<Item = &'a Given>) -> Account {
        let mut account = self.account.clone();
        more.for_each(|it| account.book(it.from.as_millisecond(), it.energy));
        account
    }

    /// What the stay has cost the station if `account` is what flowed. The group settles orders
    /// that did not flow at the reserve's refund, and flows without an order at its price.
    pub(super) fn cost(&self, account: &Account, rules: &Rules) -> Money {
        let Uncounted { untaken, unordered, .. } = self.uncounted;
        let left = untaken - unordered + self.added() - account.net();
        let price = if left > NetEnergy::ZERO { rules.reserve_refund } else { rules.reserve_price };
        self.market_cost - left.worth(price)
    }

    /// Books what the counters have gained from `last` to `new`. If others may have used the plug
    /// meanwhile, it takes no more than its set-points allowed. Returns where it leaves them.
    pub(super) fn count(
        &mut self,
        last: Option<Counter>,
        new: Counter,
        plug: &Plug,
        is_shared: bool,
    ) -> Counter {
        let (before, given) = (self.added(), std::mem::take(&mut self.uncounted.given));
        let mut left = new;
        match last.or(self.metering) {
            None => self.uncounted.lead_in = given,
            Some(last) => {
                // After a counter's reset or glitch, only the set-points are known.
                let allowed = [1, -1].map(|sign| allowed(&given, sign));
                let gains = gains(last, new, plug);
                let [charged, discharged] = match gains {
                    Some(gains) if is_shared => [0, 1].map(|it| gains[it].min(allowed[it])),
                    gains => gains.unwrap_or(allowed),
                };
                if gains.is_some() {
                    left = last;
                    left.reading.charged += charged;
                    left.reading.discharged += discharged;
                }
                if charged + discharged > NetEnergy::ZERO {
                    self.uncounted.stands_still = false;
                    let lead_in = std::mem::take(&mut self.uncounted.lead_in);
                    self.account = self.account_with(lead_in.iter());
                } else if !given.is_empty() {
                    self.uncounted.stands_still = true;
                }
                self.spread(charged, &given, new.read_at);
                self.spread(-discharged, &given, new.read_at);
            }
        }
        let untaken = before - self.added() - std::mem::take(&mut self.uncounted.unordered);
        self.uncounted.untaken += untaken;
        let since = |last: Counter| new.read_at.as_millisecond() - last.read_at.as_millisecond();
        self.uncounted.interval_ms = self.metering.replace(new).map(since);
        left
    }

    /// What the car took while nothing was ordered has come from the reserve. It must not count as
    /// a credit against what the car leaves later.
    pub(super) fn end_silence(&mut self, rules: &Rules) {
        if std::mem::take(&mut self.uncounted.is_silent) {
            let taken = (-self.uncounted.untaken).positive();
            self.uncounted.untaken += taken;
            self.market_cost += taken.worth(rules.reserve_price);
        }
    }

    /// Books `energy` in the slots in which it was given, the earliest first.
    fn spread(&mut self, energy: NetEnergy, given: &[Given], read_at: Timestamp) {
        let (sign, mut left, mut time) = (energy.0.signum(), energy.0.abs(), read_at);
        for given in given.iter().filter(|it| it.energy.0.signum() == sign) {
            let part = left.min(given.energy.0.abs());
            (left, time) = (left - part, given.from);
            self.account.book(time.as_millisecond(), NetEnergy(sign * part));
        }
        self.account.book(time.as_millisecond(), NetEnergy(sign * left));
    }
}

fn allowed(given: &[Given], sign: i64) -> NetEnergy {
    given.iter().map(|it| NetEnergy(it.energy.0 * sign).positive()).sum()
}

/// What was charged and discharged between two readings; none if the plug cannot have done that.
fn gains(last: Counter, new: Counter, plug: &Plug) -> Option<[NetEnergy; 2]> {
    let millis = (new.read_at.as_millisecond() - last.read_at.as_millisecond()).max(0) + DELAY_MS;
    let gain = |energy, rating| {
        let possible = NetEnergy::ZERO..=NetEnergy::at_most(rating, millis + millis / 4);
        possible.contains(&energy).then_some(energy)
    };
    let (last, new) = (last.reading, new.reading);
    let charged = gain(new.charged - last.charged, plug.charge)?;
    Some([charged, gain(new.discharged - last.discharged, plug.discharge)?])
}
