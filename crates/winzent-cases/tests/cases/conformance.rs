//! What the two Winzent papers require, and the test that shows it.
//!
//! P is a section of the protocol paper, and A one of the agent paper. A name alone is a test in
//! this file, and `x.json` a case in `examples/winzent`. "Differs" points to the list of
//! differences in `docs/guide/winzent.md`.
//!
//! | P | A | requirement | test |
//! |---|---|---|---|
//! | III | IV | A connection joins two nodes, both ways, and stands for a line | `ping.json`, `lines.json`, `main.rs: a_bad_case_…` |
//! | III | IV | Senders have unique, opaque ids | `group: an_idle_group_sends_heartbeats_…`; differs: names |
//! | III | IV | The common fields, with a new id for each message and answer | `every_message_has_…` |
//! | III | IV | TTL falls and hops rise; nothing is sent on at TTL 0 | `every_message_has_…`, `ttl.json` |
//! | III | IV | An answer names its request and both times; a request's `replyTo` is ignored | `every_message_has_…`, `a_message_that_breaks_…` |
//! | | IV | A repeated message changes nothing | `winzent: both_ends_agree_…` |
//! | IV | V | No message is ignored; each is matched or forwarded | `forwarding.json`, `a_late_request_…`; differs: overload, full lines |
//! | IV | V | Forwarding goes to all but the source | `ring.json`, `a_demand_is_forwarded_…`; differs: answers |
//! | IV | V, VII | A cache stops duplicates | `circle.json`, `winzent: the_oldest_give_way_…`; differs: cache |
//! | | V | One of several connections is used | `main.rs: a_node_carries_no_more_…` |
//! | V-B, C | VI-B, C | An echo is answered, and carries nothing more | `heartbeats_and_echoes_…`, `a_message_that_breaks_…` |
//! | V-D | VI-D | Validity has a start, and times are 64 bits | `a_message_that_breaks_…`, `main.rs: times_are_read_…`; differs: times |
//! | | VI | A node can say that it is online or offline | `an_offline_neighbour_…` |
//! | V-E | VI-E | Offline is forwarded, and the connection rests | `withdrawal.json`, `an_offline_neighbour_…`; differs: releases |
//! | V-E | VI-E | Going offline brings a demand or an offer | `offline.json`, `going_offline_…`; differs: releases |
//! | V-F | VI-F | A demand is positive, is no answer, and is due before it starts | `a_message_that_breaks_…` |
//! | | VI-F | The choice waits for that time, and leaves out later answers | `the_choice_waits_…`; differs: surplus |
//! | V-F | VI, VI-F | A node offers what it can, and forwards the rest under the same id | `a_demand_is_forwarded_…`; differs: prices |
//! | V-G | VI-G | Fewer hops win | `circle.json`, `winzent: offers_go_by_hops_…` |
//! | V-G, H | VI-G, H | A surplus is matched or forwarded, and accepted to its sender alone | `surplus.json`, `a_surplus_is_…` |
//! | V-H | VI-H | All who offered hear the choice, as an answer | `the_choice_waits_…`, `a_message_that_breaks_…`; differs: answers |
//! | V-I | VI-I | An acceptance is acknowledged, as an answer | `demand-and-supply.json`, `a_message_that_breaks_…`; differs: smaller deals |
//! | V-J | VI-J | An offer that no longer holds is withdrawn, and a new amount offered apart | `a_smaller_surplus_…`; differs: withdrawals |
//! | VI | | The TTL can be set, and reaches far enough | `winzent: with_ample_lines_…`; differs: TTL |
//! | | VIII | Constraints are written so that people can read them | `main.rs: a_node_carries_no_more_…` |
//! | | VIII | A case passes if its final states are subsets | `main.rs: each_wrong_final_state_…`; differs: test driver |

use dezent_winzent::Message;
use serde_json::{Value, json};

use super::*;

/// Runs a case on the chain A, B, C, which must reach its final states.
fn chain(initial: &str, last: &str) -> Run {
    let run = run(&format!(
        "{{agents: ['A', 'B', 'C'], connections: [['A', 'B'], ['B', 'C']],
          initialStates: {{{initial}}}, finalStates: {{{last}}}}}"
    ));
    assert_eq!(run.failures, [""; 0], "{initial}");
    run
}

#[test]
fn every_message_has_the_common_fields_and_every_answer_names_its_request() {
    for (name, text) in examples() {
        let trace = run(&text).trace;
        let copies = |id| trace.iter().map(|it| &it.message).filter(move |it| it.id == id);
        for Message { id, sender, sent, ttl, hops, reply, body } in
            trace.iter().map(|it| &it.message)
        {
            for copy in copies(id.clone()) {
                let own = (sender, *sent, ttl + hops, body.number());
                assert_eq!(
                    (&copy.sender, copy.sent, copy.ttl + copy.hops, copy.body.number()),
                    own
                );
            }
            assert!(*hops == 1 || copies(id.clone()).any(|it| it.hops + 1 == *hops), "{name}");
            if let Some(reply) = reply {
                assert!(reply.to != *id && copies(reply.to.clone()).count() > 0, "{name}");
                assert!(reply.sent <= reply.received && reply.received <= *sent, "{name}");
            }
        }
    }
}

#[test]
fn a_message_that_breaks_a_rule_of_its_type_is_refused() {
    let read = |changes: Value| {
        let mut message = json!({"ID": "m", "type": 5, "sender": "A", "sent": 0, "TTL": 3, "hops": 1,
            "isResponse": false, "replyTo": "r", "received": 0, "validFrom": 5e9, "answerUntil": 9,
            "power": 1, "cost": 0, "deal": "d"});
        message.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        message.to_string().parse::<JsonMessage>().and_then(|it| it.to_message())
    };
    assert_eq!(read(json!({})).unwrap().reply, None);
    let mut broken = vec![
        (json!({"power": 0}), "out of range".to_owned()),
        (json!({"power": -1}), "-1".into()),
        (json!({"answerUntil": 5e9}), "before the window".into()),
        (json!({"type": 3, "validFrom": null}), "`validFrom` is missing".into()),
    ];
    let missing = |key: &str| format!("`{key}` is missing");
    let common = ["ID", "type", "sender", "sent", "TTL", "hops", "isResponse", "answerUntil"];
    broken.extend(common.map(|key| (json!({key: null}), missing(key))));
    let of_answers = ["replyTo", "received"];
    broken.extend(of_answers.map(|key| (json!({"isResponse": true, key: null}), missing(key))));
    broken.extend([1, 5].map(|it| (json!({"type": it, "isResponse": true}), "must not be".into())));
    broken.extend([2, 7, 8, 9].map(|it| (json!({"type": it}), "must be an answer".into())));
    for (changes, cause) in broken {
        let refusal = read(changes).unwrap_err().to_string();
        assert!(refusal.contains(&cause), "{refusal}");
    }
}

#[test]
fn heartbeats_and_echoes_reach_only_the_neighbour_and_carry_nothing_more() {
    let run = chain(
        "A: {messagingModule: [{type: 0}, {type: 1}]}",
        "A: {messagingModule: [{type: 2, sender: 'B', count: 1}]}, C: {messagingModule: 'M'}",
    );
    let keys = run.trace.iter().map(|it| json!(JsonMessage::from(&it.message)));
    assert_eq!(keys.map(|it| it.as_object().unwrap().len()).collect::<Vec<_>>(), [7, 7, 10]);
}

#[test]
fn a_demand_is_forwarded_with_what_is_left_and_never_back() {
    let with = |watts| format!("A: {{forecastModule: -500}}, B: {{forecastModule: {watts}}}");
    chain(&with(500), "A: {deals: [{power: 500}]}, C: {messagingModule: 'M'}");
    chain(
        &with(200),
        "A: {messagingModule: [{type: 6, power: 200, replyTo: 'm'}, {type: 5, count: 0}]},
         C: {messagingModule: [{type: 5, ID: 'm', sender: 'A', power: 300}]}",
    );
}

#[test]
fn a_late_request_is_forwarded_and_not_matched() {
    for (number, watts) in [(5, 500), (6, -500)] {
        let late = format!(
            "B: {{forecastModule: {watts}, messagingModule: [{{ID: 'late', type: {number},
                sender: 'A', TTL: 4, hops: 1, isResponse: false, sent: 400, answerUntil: 300,
                validFrom: 900, power: 500, cost: 1}}]}}"
        );
        let last = format!(
            "B: {{deals: []}}, C: {{messagingModule: [{{type: {number}, sender: 'A', power: 500}}]}}"
        );
        chain(&late, &last);
    }
}

#[test]
fn the_choice_waits_for_its_time_and_reaches_all_who_offered() {
    let both = |answer_until: f64| {
        format!(
            "A: {{messagingModule: [{{type: 5, power: 500, sent: -60, answerUntil: {answer_until}}}]}},
             B: {{forecastModule: 200}}, C: {{forecastModule: 300}}"
        )
    };
    chain(
        &both(-30.0),
        "B: {messagingModule: [{type: 7, sent: -30, acceptedOffers: ['B', 'C']}]},
         C: {messagingModule: [{type: 7, acceptedOffers: ['C']}]}",
    );
    // The offer of C takes 4 ms.
    chain(
        &both(-59.997),
        "A: {deals: [{seller: 'B'}]}, C: {messagingModule: [{type: 7, acceptedOffers: []}]}",
    );
}

#[test]
fn a_surplus_is_accepted_to_its_sender_alone_and_the_rest_forwarded() {
    chain(
        "A: {messagingModule: [{type: 6, power: 500}]},
         B: {forecastModule: -200, messagingModule: [{type: 5, sent: -5, answerUntil: -4}]}",
        "A: {messagingModule: [{type: 7, sender: 'B', replyTo: 'm'}], deals: [{power: 200}]},
         C: {messagingModule: [{type: 6, ID: 'm', power: 300}, {type: 7, count: 0}]}",
    );
}

#[test]
fn a_smaller_surplus_withdraws_the_offer_and_makes_a_new_one() {
    chain(
        "A: {forecastModule: -500},
         B: {forecastModule: 500, messagingModule: [{type: 9, sent: -58, power: 100}]}",
        "A: {messagingModule: [{type: 9, replyTo: 'm'}, {type: 6, power: 100, replyTo: 'm'}]},
         B: {messagingModule: [{type: 5, ID: 'm'}], deals: [{power: 100}]}",
    );
}

#[test]
fn an_offline_neighbour_gets_no_demand_until_it_is_online_again() {
    let initial = |more| {
        format!(
            "C: {{forecastModule: 500, messagingModule: [{{type: 4, sent: -90}}, {more}]}},
             B: {{messagingModule: [{{type: 5, power: 9, sent: -20}}]}}"
        )
    };
    chain(&initial(""), "A: {messagingModule: [{type: 4, hops: 2}]}, C: {messagingModule: 'M'}");
    chain(&initial("{type: 3, sent: -30}"), "B: {deals: [{seller: 'C', power: 9}]}");
}

#[test]
fn going_offline_releases_the_deal_and_brings_a_demand_or_an_offer() {
    let leaving = |who: usize, keys: &str| {
        let state = |(place, (name, watts))| {
            let notice = format!("{{type: 4, sent: -40, {keys}}}");
            let notice = if place == who { notice.as_str() } else { "" };
            format!("{name}: {{forecastModule: [0, {watts}], messagingModule: [{notice}]}},")
        };
        [("A", -500), ("B", 0), ("C", 500)].into_iter().enumerate().map(state).collect::<String>()
    };
    let none = "A: {deals: []}, C: {deals: []}";
    let sent_later = |run: Run, number| {
        let mut later = run.trace.into_iter().filter(|it| it.since_start.as_secs() >= 20);
        later.any(|it| it.message.body.number() == number && it.to.as_str() == "B")
    };
    assert!(sent_later(chain(&leaving(2, ""), none), 5));
    assert!(sent_later(chain(&leaving(0, ""), none), 6));
    chain(&leaving(1, ""), none);
    chain(
        &leaving(2, "validFrom: 10, validUntil: 20"),
        "A: {demandSupplyModule: [[0, 0], [10, -500], [20, 0]]}",
    );
}
