//! From an agent's `place` to orders that its members may place.

use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::Duration;

use dezent_group::DEFAULT_LIFETIME;
use dezent_journal::{Membership, Roster};
use dezent_market::{Account, GroupName, Order, Period, Watts};
use dezent_proto::{WireError, v1};
use dezent_trust::access;
use jiff::Timestamp;

use crate::driver::{MemberOrders, Placement};
use crate::limits;

/// What the roster says of one stream's members. Looking each up every period would take a
/// gateway's server longer than clearing does.
#[derive(Debug)]
pub(super) struct Seats {
    group: GroupName,
    accounts: Arc<[Account]>,
    /// The roster that `terms` were read from.
    roster: Weak<Roster>,
    /// For each account; none for an erased member.
    terms: Vec<Option<MemberBounds>>,
}

#[derive(Debug)]
struct MemberBounds {
    active: Range<Timestamp>,
    limit: Option<Watts>,
}

impl MemberBounds {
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
    ) -> Result<Placement, WireError> {
        if self.roster.as_ptr() != Arc::as_ptr(roster) {
            let terms = |&account| MemberBounds::of(roster.get(&self.group, account)?);
            self.terms = self.accounts.iter().map(terms).collect();
            self.roster = Arc::downgrade(roster);
        }
        let none = v1::PackedOrders::default();
        let packed = place.packed.as_ref().unwrap_or(&none);
        let owners = packed.owners.chunk_by(u32::eq);
        // One member's certificate must not buy a gateway's share of the driver's time.
        let entries = place.members.len() + owners.clone().count();
        if entries > self.accounts.len() + limits::REFUSALS_PER_MESSAGE {
            return Err(WireError::Inconsistent(
                "`place` has more entries than the stream has members",
            ));
        }

        let (mut members, mut orders) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        let mut add = |member, wire: &[v1::Order], lifetime_ms| {
            let checked = self.check_member(member, wire, lifetime_ms, now, &mut orders);
            members.push(MemberOrders { member, checked });
        };
        place.members.iter().for_each(|it| add(it.member, &it.orders, it.lifetime_ms));
        let rows: Vec<_> = packed.orders()?.collect();
        let mut start = 0;
        for own in owners {
            add(own[0], &rows[start..][..own.len()], 0);
            start += own.len();
        }
        Ok(Placement { seen: place.seen_period.map(Period), members, orders })
    }

    fn check_member(
        &self,
        member: u32,
        wire: &[v1::Order],
        lifetime_ms: u32,
        now: Timestamp,
        orders: &mut Vec<Order>,
    ) -> Result<(Account, Range<usize>, Duration), String> {
        let seat = member as usize;
        let account = self.accounts.get(seat);
        let account = *account.ok_or("`member` is no index into the members of `join`")?;
        let own = orders.len()..orders.len() + wire.len();
        for &order in wire {
            orders.push(Order::try_from(order).map_err(|error| error.to_string())?);
        }
        let mut lifetime = match lifetime_ms {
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
