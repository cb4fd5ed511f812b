//! From an agent's `place` to orders that its members may place.

use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::Duration;

use dezent_group::DEFAULT_LIFETIME;
use dezent_journal::{Membership, Roster};
use dezent_market::{Account, GroupName, Order, Period, Watts};
use dezent_proto::v1;
use dezent_trust::access;
use jiff::Timestamp;

use crate::driver::{MemberOrders, Placement};

/// What the roster says of one stream's members. Looking each up every period would take a
/// gateway's server longer than clearing does.
#[derive(Debug)]
pub(super) struct Seats {
    group: GroupName,
    accounts: Arc<[Account]>,
    /// The roster that `terms` were read from.
    roster: Weak<Roster>,
    /// For each account; none for an erased member.
    terms: Vec<Option<Terms>>,
}

#[derive(Debug)]
struct Terms {
    active: Range<Timestamp>,
    limit: Option<Watts>,
}

impl Terms {
    fn of(member: &Membership) -> Option<Self> {
        let active = member.since..member.until.unwrap_or(Timestamp::MAX);
        member.is_active(member.since).then_some(Self { active, limit: member.limit })
    }
}

impl Seats {
    pub(super) fn new(group: GroupName, accounts: Arc<[Account]>) -> Self {
        Self { group, accounts, roster: Weak::new(), terms: Vec::new() }
    }

    pub(super) fn check(
        &mut self,
        place: &v1::PlaceOrders,
        roster: &Arc<Roster>,
        now: Timestamp,
    ) -> Placement {
        if self.roster.as_ptr() != Arc::as_ptr(roster) {
            let terms = |&account| Terms::of(roster.get(&self.group, account)?);
            self.terms = self.accounts.iter().map(terms).collect();
            self.roster = Arc::downgrade(roster);
        }
        let mut orders = Vec::with_capacity(place.members.len());
        let members = place.members.iter().map(|wire| MemberOrders {
            member: wire.member,
            checked: self.check_member(wire, now, &mut orders),
        });
        Placement { seen: place.seen_period.map(Period), members: members.collect(), orders }
    }

    fn check_member(
        &self,
        wire: &v1::MemberOrders,
        now: Timestamp,
        orders: &mut Vec<Order>,
    ) -> Result<(Account, Range<usize>, Duration), String> {
        let seat = wire.member as usize;
        let account = self.accounts.get(seat);
        let account = *account.ok_or("`member` is no index into the members of `join`")?;
        let own = orders.len()..orders.len() + wire.orders.len();
        for &order in &wire.orders {
            orders.push(Order::try_from(order).map_err(|error| error.to_string())?);
        }
        let mut lifetime = match wire.lifetime_ms {
            0 => DEFAULT_LIFETIME,
            millis => Duration::from_millis(millis.into()),
        };
        if !own.is_empty() {
            let terms = self.terms[seat].as_ref().filter(|terms| terms.active.contains(&now));
            let terms = terms.ok_or("the membership has ended, or has not begun")?;
            access::may_order(terms.limit, &orders[own.clone()]).map_err(|it| it.to_string())?;
            lifetime = lifetime.min(terms.active.end.duration_since(now).unsigned_abs());
        }
        Ok((account, own, lifetime))
    }
}
