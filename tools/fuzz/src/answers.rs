//! What comes down the tree: a parent's messages to its child, and a group's outcome to an agent.

use std::sync::Arc;
use std::time::Duration;

use dezent_agent::{LearnerSettings, Trader};
use dezent_audit::Auditor;
use dezent_group::{
    Action, Announcement, DEFAULT_LIFETIME, Group, GroupConfig, LinkId, Now, Terms,
};
use dezent_journal::testing::Market;
use dezent_market::{Account, Level, NetPower, Order, Price, Rules, Side};
use dezent_proto::{DownAssembler, down_chunks, required, v1};
use prost::Message as _;

use crate::{Target, numbered, start};

pub(crate) const PARENT: Target = Target {
    name: "parent_message",
    samples: || numbered(Link::play(None).heard),
    check: |input| input.split_first().is_some_and(|swap| Link::play(Some(swap)).is_open),
};

pub(crate) const OUTCOME: Target = Target {
    name: "outcome",
    samples: || {
        let both_forms = |told: &Arc<_>| {
            let forms = [v1::PeriodOutcome::for_accounts, v1::PeriodOutcome::packed_for_accounts];
            let [plain, packed] = forms.map(|form| form(told, &MEMBERS));
            assert_eq!(plain.outcomes(&Rules::default()), packed.outcomes(&Rules::default()));
            [plain.encode_to_vec(), packed.encode_to_vec()]
        };
        Link::play(None).told.iter().flat_map(both_forms).collect()
    },
    check: outcome,
};

const MEMBERS: [Account; 2] = [Account(16), Account(17)];
const LINK: LinkId = LinkId(1);
const TICK: Duration = Duration::from_millis(100);
const TICKS: u32 = 25;

/// A street that buys from its town for a few periods.
struct Link<'a> {
    town: Group,
    street: Group,
    assembler: DownAssembler,
    /// Of the street's journal alone, because the town did not say what the street has heard.
    auditor: Auditor,
    /// The number of a message, and what arrives in its place.
    swap: Option<(&'a u8, &'a [u8])>,
    heard: Vec<Vec<u8>>,
    told: Vec<Arc<Announcement>>,
    is_open: bool,
}

fn at(tick: u32) -> Now {
    Now { wall: start() + TICK * tick, steady: TICK * tick }
}

fn group(name: &str, level: Level, terms: Option<Terms>) -> Group {
    let config = GroupConfig::new(name.parse().expect("a name"), level, terms.is_none(), terms);
    Group::new(config, Default::default(), at(0)).expect("a group")
}

fn order(group: &mut Group, now: Now, member: Account, orders: &[Order]) {
    // Under other terms, the orders may be refused.
    group.order_desk(now).place(member, orders, DEFAULT_LIFETIME).ok();
}

impl<'a> Link<'a> {
    /// Whatever the street hears, its journal passes the audit.
    fn play(swap: Option<(&'a u8, &'a [u8])>) -> Self {
        let top = Level::new(2).expect("a level");
        let town = group("town", top, Some(Terms::constant(top, Rules::default())));
        let street = group("street", Level::FIRST, None);
        let (assembler, auditor, heard, told) = Default::default();
        let mut link = Self { town, street, assembler, auditor, swap, heard, told, is_open: true };
        link.town.handle_child_hello(at(0), LINK, link.street.hello()).expect("a child");

        let flexible =
            Market::firm(Side::Buy, 90).with_limit(Some(Price(19_000))).expect("a limit");
        for now in (0..TICKS).map(at) {
            order(&mut link.town, now, MEMBERS[0], &[Market::firm(Side::Sell, 5_000)]);
            order(&mut link.street, now, MEMBERS[0], &[Market::firm(Side::Buy, 700), flexible]);
            order(&mut link.street, now, MEMBERS[1], &[Market::firm(Side::Sell, 400)]);
            while link.serve_town(now) | link.serve_street(now) {}
        }
        let report = std::mem::take(&mut link.auditor).finish();
        assert!(report.is_ok(), "{report:?}");
        link
    }

    /// Whether the town had anything to write or say.
    fn serve_town(&mut self, now: Now) -> bool {
        if let Some(record) = self.town.poll_record() {
            self.town.handle_committed(now, record.number);
            return true;
        }
        let Some(action) = self.town.poll_action() else { return false };
        if let Action::ToChild(_, message) = action {
            down_chunks(&message).iter().for_each(|chunk| self.hear(now, chunk.encode_to_vec()));
        }
        true
    }

    fn hear(&mut self, now: Now, sent: Vec<u8>) {
        let swapped = self.swap.filter(|(nth, _)| usize::from(**nth) == self.heard.len());
        let chunk = v1::LinkResponse::decode(swapped.map_or(&sent[..], |(_, other)| other));
        self.heard.push(sent);
        match chunk.ok().filter(|_| self.is_open).and_then(|it| self.assembler.push(it).ok()) {
            Some(message) => message.into_iter().for_each(|it| self.street.handle_parent(now, it)),
            None => {
                self.is_open = false;
                self.street.handle_parent_gone(now);
            }
        }
    }

    fn serve_street(&mut self, now: Now) -> bool {
        if let Some(record) = self.street.poll_record() {
            self.street.handle_committed(now, record.number);
            self.auditor.take(self.street.name(), record, false);
            return true;
        }
        match self.street.poll_action() {
            None => return false,
            Some(Action::ToParent(report)) => self.town.handle_child_report(now, LINK, report),
            Some(Action::Announce(told)) => self.told.push(told),
            Some(_) => {}
        }
        true
    }
}

/// No outcome is worse than the reserve, and every learner still orders after it.
fn outcome(input: &[u8]) -> bool {
    let Ok(wire) = v1::PeriodOutcome::decode(input) else { return false };
    let Ok(rules) = required(wire.rules, "rules") else { return false };
    let Ok(outcomes) = wire.outcomes(&rules) else { return false };
    for name in ["ladder", "decolearn", "static"] {
        let settings: LearnerSettings =
            serde_json::from_value(serde_json::json!({ "name": name })).expect("a learner");
        let mut trader = Trader::new(&settings, 1);
        for (_, outcome) in &outcomes {
            assert!(outcome.savings(&rules).0 >= 0, "{outcome:?}");
            trader.learn(outcome, &rules);
            let power = NetPower::of(outcome.order().side(), outcome.order().watts());
            trader.order(power, &rules).expect("an order");
        }
    }
    true
}
