//! What two groups agree on, and what that comes to in one period.

use std::collections::BTreeMap;

use dezent_market::{Energy, GroupName, Money, MoneyRate, NetPower, Price, Side, Watts};
use jiff::Timestamp;

use crate::validity::check_amounts;
use crate::{MessageError, MessageId, Path, Window};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct DealTerms {
    pub window: Window,
    pub path: Path,
    /// What the seller feeds in. The buyer pays for all of it, and gets it less the path's losses.
    pub watts: Watts,
    pub price: Price,
}

impl DealTerms {
    pub fn delivered(&self) -> Watts {
        self.path.delivered(self.watts)
    }

    pub fn delivered_cost(&self) -> Price {
        self.path.delivered_cost(self.price)
    }

    /// Whether these are `earlier`, for at most as many watts.
    pub fn is_part_of(&self, earlier: &Self) -> bool {
        self.watts <= earlier.watts
            && (self.window, self.price, &self.path)
                == (earlier.window, earlier.price, &earlier.path)
    }

    pub(crate) fn with_watts(&self, watts: Watts) -> Self {
        Self { watts, ..self.clone() }
    }
}

/// The buyer, and its name for the deal.
pub type DealKey = (GroupName, MessageId);

/// A deal as one group on its path has it on record.
///
/// A firm deal never changes. A *release* takes back some of its time: that is a deal of its own,
/// with the same terms but for the window, and it counts in the opposite direction.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Deal {
    pub id: MessageId,
    pub offer: MessageId,
    pub terms: DealTerms,
    /// That group's, on the path.
    pub place: usize,
    pub state: DealState,
    /// As in [`Acceptance`](crate::Acceptance).
    pub heard_before: Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DealState {
    /// The buyer is bound, and the seller's decision is not known here.
    Accepted,
    Firm,
    Void,
}

impl DealState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Firm => "firm",
            Self::Void => "void",
        }
    }
}

impl Deal {
    pub fn key(&self) -> DealKey {
        (self.terms.path.buyer().clone(), self.id.clone())
    }

    /// For deals that come from a file or a table.
    pub fn check(&self) -> Result<(), MessageError> {
        check_amounts(self.terms.watts, self.terms.price)?;
        let hops = self.terms.path.hops();
        if hops > 0 && self.place <= hops { Ok(()) } else { Err(MessageError::Path) }
    }

    /// None for a group that only carries it.
    pub fn side(&self) -> Option<Side> {
        let buys = (self.place == self.terms.path.hops()).then_some(Side::Buy);
        buys.or((self.place == 0).then_some(Side::Sell))
    }

    /// How often its power counts. A release frees nothing until it is firm.
    pub(crate) fn weight(&self) -> i64 {
        match (self.id.is_release(), self.state) {
            (_, DealState::Void) | (true, DealState::Accepted) => 0,
            (true, DealState::Firm) => -1,
            (false, DealState::Accepted | DealState::Firm) => 1,
        }
    }

    /// The parts of this deal that none of `releases` takes back. A release itself has none.
    pub fn less<'a>(&self, releases: impl IntoIterator<Item = &'a Self>) -> Vec<Self> {
        let mut windows = Vec::from_iter((!self.id.is_release()).then_some(self.terms.window));
        for Self { terms, .. } in releases.into_iter().filter(|it| it.releases(self)) {
            windows = windows.into_iter().flat_map(|it| it.without(terms.window)).collect();
        }
        let part =
            |window| Self { terms: DealTerms { window, ..self.terms.clone() }, ..self.clone() };
        windows.into_iter().map(part).collect()
    }

    pub(crate) fn releases(&self, other: &Self) -> bool {
        self.id.released().as_ref() == Some(&other.id) && self.terms.path == other.terms.path
    }

    /// Those of one group's `deals` that it may forget: they are void, or have ended by `time`
    /// and nobody has yet to ask about them.
    pub fn settled<'a>(
        deals: impl Iterator<Item = &'a Self> + Clone,
        time: Timestamp,
    ) -> Vec<DealKey> {
        let mut heard_before = BTreeMap::new();
        for sold in deals.clone().filter(|deal| deal.side() == Some(Side::Sell)) {
            let latest = heard_before.entry(sold.terms.path.buyer()).or_insert(Timestamp::MIN);
            *latest = sold.heard_before.max(*latest);
        }
        let is_settled = |deal: &&Self| match (deal.side(), deal.state) {
            (_, DealState::Void) => true,
            _ if deal.terms.window.until() > time => false,
            (Some(Side::Buy), DealState::Accepted) => false,
            (Some(Side::Sell), _) => {
                heard_before[deal.terms.path.buyer()] > deal.terms.window.from()
            }
            _ => true,
        };
        deals.filter(is_settled).map(Self::key).collect()
    }

    /// What the group books of this deal with `period`, having booked all before `booked_until`.
    pub fn delivery(&self, booked_until: Timestamp, period: Window) -> Option<Delivery> {
        let side = self.side().filter(|_| self.state == DealState::Firm)?;
        let DealTerms { window, path, watts: fed, price } = &self.terms;
        let unbooked = window.overlap(Window::new(booked_until, period.until()).ok()?)?;
        let is_due = unbooked.overlap(period) == Some(period);
        let (partner, watts) = match side {
            Side::Buy => (path.seller(), self.terms.delivered()),
            Side::Sell => (path.buyer(), *fed),
        };
        Some(Delivery {
            deal: self.id.clone(),
            partner: partner.clone(),
            side: if self.id.is_release() { side.opposite() } else { side },
            fed: *fed,
            watts,
            price: *price,
            is_due,
            missed_ms: unbooked.millis() - if is_due { period.millis() } else { 0 },
        })
    }
}

/// One deal's part in one of a group's periods.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Delivery {
    pub deal: MessageId,
    pub partner: GroupName,
    /// This group's.
    pub side: Side,
    /// What the seller feeds in, which is what is paid for.
    pub fed: Watts,
    /// The power at this group.
    pub watts: Watts,
    pub price: Price,
    /// Whether the period lies in the deal's window.
    pub is_due: bool,
    /// Earlier time in the window that the group cleared without the deal, or not at all. The
    /// bridge settles that with the reserve.
    pub missed_ms: u64,
}

impl Delivery {
    /// Leaves out the time in which a release and its deal cancel each other. What remains of a
    /// release undoes what earlier periods have booked.
    pub fn cancel_releases(deliveries: &mut Vec<Self>) {
        for release in 0..deliveries.len() {
            let Self { deal, partner, side, .. } = &deliveries[release];
            let Some(released) = deal.released() else { continue };
            let deal = deliveries.iter().position(|it| {
                (&it.deal, &it.partner, it.side) == (&released, partner, side.opposite())
            });
            let Some(both) = deal.map(|deal| [deal, release]) else { continue };
            let are_due = both.iter().all(|&at| deliveries[at].is_due);
            let missed_ms = deliveries[both[0]].missed_ms.min(deliveries[both[1]].missed_ms);
            for at in both {
                deliveries[at].is_due &= !are_due;
                deliveries[at].missed_ms -= missed_ms;
            }
        }
        deliveries.retain(|it| it.is_due || it.missed_ms > 0);
    }

    /// What the bridge has to trade in the period: positive if it must buy.
    pub fn net(deliveries: &[Self]) -> NetPower {
        let due = deliveries.iter().filter(|it| it.is_due);
        due.map(|it| NetPower::of(it.side.opposite(), it.watts)).sum()
    }

    /// The time that is booked with a period of `period_ms`.
    pub fn millis(&self, period_ms: u64) -> u64 {
        self.missed_ms.saturating_add(if self.is_due { period_ms } else { 0 })
    }

    /// What the buyer pays the seller for `millis`.
    pub fn payment(&self, millis: u64) -> Money {
        Money(i128::from(MoneyRate::of(self.fed, self.price).0) * i128::from(millis))
    }

    /// At this group.
    pub fn energy(&self, millis: u64) -> Energy {
        Energy(u128::from(self.watts.0) * u128::from(millis))
    }
}
