//! The whole of what this server knows of its tree.

use std::collections::BTreeMap;

use dezent_group::State;
use dezent_market::{Account, Fill, GroupName, NetPower, Outcome, Round, Side};
use dezent_trust::{Grants, Neighbour};
use serde_json::{Value, json};

use super::flows::{net_power, outcomes_of};
use super::standing::Absence;
use super::{Group, Market, network, timing, volume};
use crate::driver::AnnouncedPeriod;
use crate::networks::Networks;
use crate::trade_sums::Volume;

/// Members are drawn as dots around their group, while there is room.
const MOST_DOTS: usize = 1_000;
const DOTS_PER_GROUP: usize = 64;

impl Market<'_> {
    pub(in crate::console) fn overview(&self, grants: &Grants, networks: &Networks) -> Value {
        let dots = DOTS_PER_GROUP.min(MOST_DOTS / self.groups.len());
        let own = self.groups.values().map(|group| self.own_group(group, dots, networks));
        let elsewhere =
            self.groups.values().flat_map(|group| self.children_elsewhere(group, grants));
        let frame = self.frames().next();
        let reserve = |frame: &AnnouncedPeriod| {
            let rules = &frame.announced.rules;
            json!({"price": rules.reserve_price.as_ct(), "refund": rules.reserve_refund.as_ct()})
        };
        json!({
            "time": frame.map(|frame| timing(frame, self.now)),
            "reserve": frame.map(reserve),
            "flows": self.flows(),
            "groups": own.chain(elsewhere).collect::<Vec<_>>(),
            "ties": self.ties(grants),
            "deals": self.deals(),
        })
    }

    fn own_group(&self, group: &Group<'_>, dots: usize, networks: &Networks) -> Value {
        let (spec, status) = (group.spec, &group.snapshot.status);
        let members = self.roster.members(&spec.name).filter(|(_, it)| it.is_active(self.now));
        json!({
            "name": spec.name,
            "level": spec.level.number(),
            "parent": spec.parent,
            "is_here": true,
            "absence": (spec.parent.is_some() && status.linked_to.is_none()).then_some(Absence::Offline),
            "trouble": (status.state != State::Trading).then(|| status.state.to_string()),
            "network_trouble": networks.trouble(&spec.name),
            "is_metered": group.snapshot.is_metered,
            "members": members.count(),
            "connected": status.members_connected,
            "rating": spec.rating.map(|rating| rating.0),
            "period": group.frame.map(|frame| period(frame, dots)),
        })
    }

    /// Those that have linked since the start, and those that have been added and never came.
    fn children_elsewhere(&self, group: &Group<'_>, grants: &Grants) -> Vec<Value> {
        let added =
            grants.neighbours(&group.spec.name).filter(|(_, kind)| **kind != Neighbour::Peer);
        let mut children: BTreeMap<&GroupName, bool> =
            added.map(|(name, _)| (name, false)).collect();
        children.extend(group.snapshot.children.iter().map(|(name, is_linked)| (name, *is_linked)));
        // A parent that was added as a child by mistake would close a circle.
        let is_parent = |name| self.groups.values().any(|it| it.spec.parent.as_ref() == Some(name));
        children.retain(|&name, _| !self.runs(name) && !is_parent(name));

        let flow = |name: &GroupName| {
            let frame = group.frame?;
            let source = frame.log.cleared().sources.iter().find(|it| it.child == *name)?;
            let outcomes = outcomes_of(frame, source);
            let flow: NetPower = outcomes.iter().map(|(_, it)| net_power(frame, it)).sum();
            Some(json!({"flow": flow.0, "is_final": true}))
        };
        let child = |(name, is_linked): (&GroupName, bool)| {
            let parent = &group.spec.name;
            json!({
                "name": name,
                "parent": parent,
                "is_here": false,
                "absence": (!is_linked).then(|| Absence::of_neighbour(grants, parent, name, self.now)),
                "period": flow(name),
            })
        };
        children.into_iter().map(child).collect()
    }

    /// A tie between two of this server's groups is listed once.
    fn ties(&self, grants: &Grants) -> Vec<Value> {
        let ends = self
            .groups
            .iter()
            .flat_map(|(&own, group)| group.snapshot.status.ties.iter().map(move |tie| (own, tie)));
        let once = ends.filter(|(own, tie)| !self.runs(&tie.peer) || **own < tie.peer);
        once.map(|(own, tie)| {
            json!({
                "between": [own, tie.peer],
                "absence": (!tie.is_up).then(|| Absence::of_neighbour(grants, own, &tie.peer, self.now)),
                "booked": tie.booked.0,
                "capacity": tie.capacity.0,
            })
        })
        .collect()
    }

    /// Those that are under way, and those still to come.
    fn deals(&self) -> Vec<Value> {
        let all = self.groups.values().flat_map(|group| &group.snapshot.deals);
        let by_key: BTreeMap<_, _> = all.map(|deal| (deal.key(), deal)).collect();
        let shown = by_key.into_values().map(|deal| {
            json!({
                "path": deal.terms.path.groups(),
                "watts": deal.terms.watts.0,
                "price": deal.terms.price.as_ct(),
                "state": deal.state.name(),
                "is_running": deal.terms.window.contains(self.now),
                "until_ms": deal.terms.window.until().as_millisecond(),
            })
        });
        shown.collect()
    }
}

fn period(frame: &AnnouncedPeriod, dots: usize) -> Value {
    let (cleared, members) = (frame.log.cleared(), frame.announced.members());
    let (mut traded, mut rounds) = (Volume::default(), [false; Round::COUNT]);
    for contract in cleared.clearing.contracts() {
        traded.add(Fill::at(contract.watts, contract.buyer_price.mean(contract.seller_price)));
        rounds.get_mut(usize::from(contract.round.0)).into_iter().for_each(|it| *it = true);
    }
    let ordered = |side| {
        let orders = cleared.inputs.book.entries().iter().map(|entry| entry.order);
        orders.filter(|it| it.side() == side && it.is_firm()).map(|it| it.watts().0).sum::<u64>()
    };
    let power = |orders: &[(Account, Outcome)]| -> i64 {
        orders.iter().map(|(_, outcome)| net_power(frame, outcome).0).sum()
    };
    json!({
        "flow": frame.announced.flow.0.saturating_add(frame.announced.unbooked.0),
        "is_final": frame.announced.is_final,
        "demand": ordered(Side::Buy),
        "supply": ordered(Side::Sell),
        "traded": volume(traded),
        "rounds": rounds.into_iter().filter(|&has_contracts| has_contracts).count(),
        "overload": frame.grid.as_deref().and_then(network::overload),
        "dots": members.chunk_by(|a, b| a.0 == b.0).take(dots).map(power).collect::<Vec<_>>(),
    })
}
