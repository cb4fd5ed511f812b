//! What a group asks its driver to do.

use std::fmt;
use std::sync::Arc;

use dezent_market::{
    Account, Fill, GroupName, MoneyRate, NetPower, Outcome, Period, Price, Rules, Side, Watts,
};
use dezent_winzent::{BridgeFlow, DealState, Message};
use jiff::{SignedDuration, Timestamp};

use crate::clock::LONGEST_PAUSE_DAYS;
use crate::{Down, LinkId, RecordNumber, Refusal, Report, TermsError};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Drop it if the link is down: the next report asks again.
    ToParent(Report),
    ToChild(LinkId, Down),
    /// Drop it if the link is down or busy: Winzent copes with loss.
    ToPeer(dezent_winzent::LinkId, Box<Message>),
    Announce(Arc<Announcement>),
    /// For logs and metrics.
    Event(Event),
}

/// A period's outcomes for the group's own members, as of one record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Announcement {
    pub record: RecordNumber,
    pub period: Period,
    pub rules: Rules,
    pub is_final: bool,
    /// Whether this replaces an earlier announcement of the period.
    pub is_correction: bool,
    /// In account order. The bridge's own order is among them.
    pub outcomes: Vec<(Account, Outcome)>,
    pub totals: GroupTotals,
    /// What flows in through the group's transformer, as the orders have it.
    pub flow: NetPower,
    /// What the substation's meter shows beyond that.
    pub unbooked: NetPower,
    /// The flexible power that the group's own rating and network have not admitted.
    pub curtailed: Watts,
    pub rating: Option<Watts>,
}

impl Announcement {
    /// By how much the flow exceeds the rating. Only firm power can make it do so.
    pub fn overload(&self) -> Watts {
        let flow = self.flow.0.saturating_add(self.unbooked.0).unsigned_abs();
        Watts(self.rating.map_or(0, |rating| flow.saturating_sub(rating.0)))
    }

    /// All outcomes but the bridge's.
    pub fn members(&self) -> &[(Account, Outcome)] {
        of_members(&self.outcomes)
    }

    /// The outcomes of each of `accounts`, with its place among them.
    pub fn outcomes_among<'a>(
        &'a self,
        accounts: &'a [Account],
    ) -> impl Iterator<Item = (usize, &'a Outcome)> {
        let (all, mut end) = (&self.outcomes[..], 0);
        accounts.iter().enumerate().flat_map(move |(place, &account)| {
            // A gateway's accounts mostly follow each other, which saves the search.
            let follows = all.get(end).is_some_and(|(other, _)| *other == account);
            let start = if follows { end } else { all.partition_point(|it| it.0 < account) };
            end = start + all[start..].iter().take_while(|(other, _)| *other == account).count();
            all[start..end].iter().map(move |(_, outcome)| (place, outcome))
        })
    }

    pub fn outcomes_of(&self, account: Account) -> impl Iterator<Item = &Outcome> {
        let first = self.outcomes.partition_point(|(other, _)| *other < account);
        let own = self.outcomes[first..].iter().take_while(move |(other, _)| *other == account);
        own.map(|(_, outcome)| outcome)
    }
}

/// What every member may know about its group's period.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct GroupTotals {
    /// The firm orders and the flexible fills. What lapses would pass for unmet demand.
    pub ordered_to_buy: Watts,
    /// Likewise.
    pub ordered_to_sell: Watts,
    pub bought: Watts,
    pub sold: Watts,
    /// The mean all-in price of `bought`.
    pub mean_buy_price: Option<Price>,
    /// The mean all-in price of `sold`.
    pub mean_sell_price: Option<Price>,
    pub bridge: BridgeFlow,
    /// The part of `bought` that came from the buyer's own cluster.
    pub in_clusters: Watts,
}

impl GroupTotals {
    pub(crate) fn of(
        outcomes: &[(Account, Outcome)],
        bridge: BridgeFlow,
        in_clusters: Watts,
    ) -> Self {
        let outcomes = of_members(outcomes);
        let (ordered_to_buy, bought, mean_buy_price) = side_totals(outcomes, Side::Buy);
        let (ordered_to_sell, sold, mean_sell_price) = side_totals(outcomes, Side::Sell);
        Self {
            ordered_to_buy,
            ordered_to_sell,
            bought,
            sold,
            mean_buy_price,
            mean_sell_price,
            bridge,
            in_clusters,
        }
    }
}

fn of_members(outcomes: &[(Account, Outcome)]) -> &[(Account, Outcome)] {
    &outcomes[outcomes.partition_point(|(account, _)| *account < Account::FIRST_MEMBER)..]
}

fn side_totals(outcomes: &[(Account, Outcome)], side: Side) -> (Watts, Watts, Option<Price>) {
    let (mut ordered, mut traded, mut value) = (Watts::ZERO, Watts::ZERO, 0);
    for (_, outcome) in outcomes.iter().filter(|(_, outcome)| outcome.order().side() == side) {
        let Fill { watts, value: MoneyRate(rate) } = outcome.traded();
        ordered += if outcome.order().is_firm() { outcome.order().watts() } else { watts };
        traded += watts;
        value += i128::from(rate);
    }
    let mean = i128::checked_div_euclid(value, traded.0.into()).map(|mean| Price(mean as i32));
    (ordered, traded, mean)
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    StateChanged(State),
    /// The group was trading, and was not woken in time for these periods.
    Missed {
        first: Period,
        count: u64,
    },
    /// This group did not take a child's leftovers.
    RefusedChild {
        child: GroupName,
        period: Period,
        refusal: Refusal,
    },
    /// The parent did not take this group's leftovers.
    RefusedByParent {
        period: Period,
        refusal: Refusal,
    },
    /// The parent's terms cannot be used, so the group trades alone.
    UnusableTerms(TermsError),
    /// The parent's answer does not fit the leftovers; the period is closed as unknown.
    UnusableAnswer {
        period: Period,
    },
    /// The group has a network, and does not know where in it this child hangs.
    ChildWithoutBus(GroupName),
    /// The substation's meter repeats one value, although the orders have changed the flow.
    MeterFrozen,
    /// A child has seen answers that this journal lacks.
    JournalWasRestored,
    /// A Winzent deal has reached a new state. A group that only carries it has no side.
    Deal {
        side: Option<Side>,
        state: DealState,
    },
}

/// Whether a group trades, and if not, why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    Trading,
    WaitingForTerms,
    ClockJumped(SignedDuration),
    /// The process started so long after its journal's end that the clock may be wrong.
    ClockFarAhead {
        journal_end: Timestamp,
    },
    /// The journal has periods that the clock has not reached.
    ClockBehind,
    JournalBehind,
    Stopping,
    /// Another process trades under this group's name. This one must end.
    Duplicate,
}

impl State {
    /// Whether the clock may be ahead of the true time.
    pub fn doubts_the_time(self) -> bool {
        match self {
            Self::ClockJumped(by) => by.is_positive(),
            other => matches!(other, Self::ClockFarAhead { .. }),
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trading => f.write_str("trading"),
            Self::WaitingForTerms => f.write_str("waiting for the rules from its parent"),
            Self::ClockJumped(by) => write!(
                f,
                "paused: the clock jumped by {by:#}, and neither the parent's clock nor the \
                 operator has confirmed the time"
            ),
            Self::ClockFarAhead { journal_end } => write!(
                f,
                "paused: the clock is over {LONGEST_PAUSE_DAYS} days past the journal's end on {}; \
                 set the clock, or if it is right, run `dezent confirm-time`",
                journal_end.strftime("%F")
            ),
            Self::ClockBehind => f.write_str(
                "paused: the clock is behind the journal's last period; set the clock, or if it is \
                 right and was once far ahead, see `dezent rewind --help`",
            ),
            Self::JournalBehind => f.write_str("paused: the journal's disk is not keeping up"),
            Self::Stopping => f.write_str("stopping"),
            Self::Duplicate => {
                f.write_str("stopped: another process trades under this group's name")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use dezent_market::{Concession, Level, Order};

    use super::*;

    #[test]
    fn the_totals_leave_out_what_lapses_of_flexible_orders() {
        let outcome = |side, watts, limit, filled| {
            let order = Order::firm(side, Watts(watts), Price(12_500), Concession::FULL).unwrap();
            let mut outcome = Outcome::new(order.with_limit(limit).unwrap());
            outcome.add(Level::FIRST, Fill::at(Watts(filled), Price(12_500)));
            (Account::FIRST_MEMBER, outcome)
        };
        let outcomes = [
            outcome(Side::Buy, 400, None, 300),
            outcome(Side::Buy, 5_000, Some(Price(8_000)), 0),
            outcome(Side::Sell, 5_000, Some(Price(12_000)), 300),
        ];
        let totals = GroupTotals::of(&outcomes, BridgeFlow::default(), Watts::ZERO);
        assert_eq!((totals.ordered_to_buy, totals.bought), (Watts(400), Watts(300)));
        assert_eq!((totals.ordered_to_sell, totals.sold), (Watts(300), Watts(300)));
    }
}
