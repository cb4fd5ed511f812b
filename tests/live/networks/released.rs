//! Servers are upgraded one by one, so a group with a network trades with a released one.
//!
//! The released end is a group without a network, which sees and sends only the fields that version
//! 1 of the API has.

use std::time::Duration;

use dezent_group::{Action, DEFAULT_LIFETIME, Group, GroupConfig, LinkId, Memory, Now, Terms};
use dezent_journal::testing::{Market, at_far_end};
use dezent_market::{Account, Level, Outcome, Price, Rules, Side};
use dezent_proto::v1::link_response::Kind;
use dezent_proto::{DownAssembler, ReportAssembler, down_chunks, report_chunks};
use jiff::Timestamp;
use prost::Message;
use prost::encoding::{DecodeContext, decode_key, skip_field};

/// Of both `Report` and `Answer`.
const LAST_RELEASED_FIELD: u32 = 5;
/// What a released child sends for the default rules, and what a released parent demands.
const RELEASED_RULES_HASH: u64 = 0x8bb9_64d8_361f_deb6;
const MEMBER: Account = Account::FIRST_MEMBER;
const LINK: LinkId = LinkId(1);

/// `message` as far as a released server knows it.
fn as_released<M: Message + Default>(message: &M) -> M {
    let (bytes, mut known) = (message.encode_to_vec(), Vec::new());
    let mut rest = &bytes[..];
    while !rest.is_empty() {
        let field = rest;
        let (tag, kind) = decode_key(&mut rest).unwrap();
        skip_field(kind, tag, &mut rest, DecodeContext::default()).unwrap();
        if tag <= LAST_RELEASED_FIELD {
            known.extend(&field[..field.len() - rest.len()]);
        }
    }
    M::decode(&known[..]).unwrap()
}

fn at(millis: u64) -> Now {
    let wall = Timestamp::from_millisecond(1_700_000_000_000 + millis as i64).unwrap();
    Now { wall, steady: Duration::from_millis(millis) }
}

fn group(name: &str, level: u64, has_network: bool) -> Group {
    let (level, is_top) = (Level::new(level).unwrap(), level == 2);
    let terms = is_top.then(|| Terms::constant(level, Rules::default()));
    let mut config = GroupConfig::new(name.parse().unwrap(), level, !is_top, terms);
    if has_network {
        let members: &[Account] = if is_top { &[] } else { &[MEMBER] };
        config.wiring = at_far_end(name, 15.0, members, &["street"]);
    }
    Group::new(config, Memory::default(), at(0)).unwrap()
}

fn actions(group: &mut Group, now: Now) -> Vec<Action> {
    group.handle_time(now);
    if let Some(last) = std::iter::from_fn(|| group.poll_record()).last() {
        group.handle_committed(now, last.number);
    }
    std::iter::from_fn(|| group.poll_action()).collect()
}

/// The last outcome of a car in the street that buys from a plant in the town.
fn trade(mut town: Group, mut street: Group) -> Outcome {
    town.handle_child_hello(at(0), LINK, street.hello()).unwrap();
    let car = Market::firm(Side::Buy, 60_000).with_limit(Some(Price(20_000))).unwrap();
    let (plant, mut last) = (Market::firm(Side::Sell, 100_000), None);
    for now in (10..3_000).step_by(10).map(at) {
        for (group, order) in [(&mut town, plant), (&mut street, car)] {
            group.order_desk(now).place(MEMBER, &[order], DEFAULT_LIFETIME).ok();
        }
        for action in actions(&mut street, now) {
            match action {
                Action::ToParent(report) => {
                    let wire = as_released(&report_chunks(&report)[0]);
                    assert_eq!(wire.rules_fingerprint, Some(RELEASED_RULES_HASH));
                    let report = ReportAssembler::default().push(wire).unwrap().unwrap();
                    town.handle_child_report(now, LINK, report);
                }
                Action::Announce(announced) => last = Some(announced),
                _ => {}
            }
        }
        for action in actions(&mut town, now) {
            let Action::ToChild(_, message) = action else { continue };
            let mut wire = down_chunks(&message).remove(0);
            if let Some(Kind::Answer(answer)) = &mut wire.kind {
                *answer = as_released(answer);
            }
            street.handle_parent(now, DownAssembler::default().push(wire).unwrap().unwrap());
        }
    }
    let last = last.unwrap();
    assert!(last.is_final && !last.is_correction);
    *last.outcomes_of(MEMBER).next().unwrap()
}

#[test]
fn a_released_group_trades_as_parent_and_as_child_within_the_other_ones_network() {
    for is_parent_new in [false, true] {
        let outcome = trade(group("town", 2, is_parent_new), group("street", 1, !is_parent_new));
        // 15 A carry 9.9 kW at a power factor of 0.95.
        let watts = outcome.fill_at(Level::new(2).unwrap()).watts.0;
        assert!((9_500..9_900).contains(&watts), "{is_parent_new}: {watts} W");
    }
}
