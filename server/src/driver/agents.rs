//! The agents' streams of one group, and which member each one trades for.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Announcement, Group, Now};
use dezent_market::{Account, Level, NetPower, Order, Period, Rules};
use dezent_trust::Denied;
use tonic::Status;

use crate::grpc::denial;
use crate::outgoing::{Outgoing, not_reading};
use crate::{limits, telemetry};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct StreamId(u64);

/// What the driver hands to a stream. The stream's own task picks out its members' part.
#[derive(Debug)]
pub(crate) enum Delivery {
    Joined {
        level: Level,
        next: (Period, Rules),
    },
    Outcome {
        announcement: Arc<Announcement>,
        next: Option<(Period, Rules)>,
        forecast: Option<NetPower>,
    },
    Refused {
        member: u32,
        reason: String,
    },
}

/// One message of an agent.
#[derive(Debug)]
pub(crate) struct Placement {
    pub(crate) seen: Option<Period>,
    pub(crate) members: Vec<MemberOrders>,
    /// Those of all members in one list, which saves an allocation for each.
    pub(crate) orders: Vec<Order>,
}

/// Which of the orders are one member's, and their lifetime; or why they cannot be taken.
#[derive(Debug)]
pub(crate) struct MemberOrders {
    pub(crate) member: u32,
    pub(crate) checked: Result<(Account, Range<usize>, Duration), String>,
}

#[derive(Debug, Default)]
pub(crate) struct Agents {
    streams: HashMap<StreamId, Stream>,
    stream_of: HashMap<Account, StreamId>,
    streams_made: u64,
}

#[derive(Debug)]
struct Stream {
    accounts: Arc<[Account]>,
    outgoing: Outgoing<Delivery>,
    /// How many periods' outcomes were sent since the agent last said that it had read a new one.
    unread: u64,
    seen: Option<Period>,
}

impl Agents {
    pub(crate) fn members_connected(&self) -> usize {
        self.stream_of.len()
    }

    pub(crate) fn is_connected(&self, account: Account) -> bool {
        self.stream_of.contains_key(&account)
    }

    pub(crate) fn disconnect_member(&mut self, account: Account, reason: Status) {
        if let Some(&id) = self.stream_of.get(&account) {
            self.disconnect(id, reason);
        }
    }

    /// The members' orders stand until their lifetime ends, so a broken link costs nothing.
    pub(crate) fn disconnect(&mut self, id: StreamId, reason: Status) {
        if let Some(mut stream) = self.streams.remove(&id) {
            stream.outgoing.close(reason);
            for account in stream.accounts.iter() {
                self.stream_of.remove(account);
            }
        }
    }

    pub(super) fn announce(
        &mut self,
        announcement: &Arc<Announcement>,
        next: Option<(Period, Rules)>,
        forecast: Option<NetPower>,
    ) {
        let mut behind = Vec::new();
        for (&id, stream) in &mut self.streams {
            stream.unread += u64::from(stream.seen.is_some() && !announcement.is_correction);
            let outcome = Delivery::Outcome { announcement: announcement.clone(), next, forecast };
            if stream.unread > limits::PERIODS_UNREAD || !stream.outgoing.send(outcome) {
                behind.push(id);
            }
        }
        behind.into_iter().for_each(|id| self.disconnect(id, not_reading()));
    }

    pub(crate) fn connect(
        &mut self,
        group: &mut Group,
        now: Now,
        accounts: Arc<[Account]>,
        mut outgoing: Outgoing<Delivery>,
    ) -> Result<StreamId, Status> {
        let no_rules = || Status::unavailable(format!("the group is {}", group.state()));
        let next = group.next_period(now).ok_or_else(no_rules)?;
        outgoing.send(Delivery::Joined { level: group.level(), next });

        self.streams_made += 1;
        let id = StreamId(self.streams_made);
        for &account in accounts.iter() {
            let reason = "a newer connection trades for a member of this one";
            self.disconnect_member(account, Status::aborted(reason));
            self.stream_of.insert(account, id);
        }
        self.streams.insert(id, Stream { accounts, outgoing, unread: 0, seen: None });
        Ok(id)
    }

    /// In one step, so that no order of the old stream slips in after the withdrawal.
    pub(crate) fn lock_out(&mut self, group: &mut Group, now: Now, account: Account) {
        self.disconnect_member(account, denial(Denied::Revoked));
        group.order_desk(now).withdraw(account);
    }

    /// A message that cannot be read may have been meant to replace any of the stream's orders.
    pub(crate) fn refuse_message(&mut self, group: &mut Group, now: Now, id: StreamId) {
        let Some(stream) = self.streams.get(&id) else { return };
        let mut desk = group.order_desk(now);
        stream.accounts.iter().for_each(|&account| desk.withdraw(account));
    }

    pub(crate) fn place_orders(
        &mut self,
        group: &mut Group,
        now: Now,
        id: StreamId,
        Placement { seen, members, orders }: Placement,
    ) {
        // A stream that was replaced may still have orders in the queue.
        let Some(stream) = self.streams.get_mut(&id) else { return };
        if seen > stream.seen {
            (stream.seen, stream.unread) = (seen, 0);
        }
        let (mut desk, mut refusals) = (group.order_desk(now), 0);
        for MemberOrders { member, checked } in members {
            let placed = checked.and_then(|(account, own, lifetime)| {
                desk.place(account, &orders[own], lifetime).map_err(|error| error.to_string())
            });
            if let Err(reason) = placed {
                // What the member ordered before is no longer what flows.
                if let Some(&account) = stream.accounts.get(member as usize) {
                    desk.withdraw(account);
                }
                telemetry::order_refused();
                refusals += 1;
                if refusals <= limits::REFUSALS_PER_MESSAGE {
                    stream.outgoing.send(Delivery::Refused { member, reason });
                }
            }
        }
    }
}
