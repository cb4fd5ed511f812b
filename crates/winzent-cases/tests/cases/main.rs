//! The example cases, the ways to write one, and the JSON encoding.
#![cfg(test)]

mod conformance;

use std::collections::BTreeSet;

use dezent_market::{Price, Watts};
use dezent_winzent::Body;
use dezent_winzent_cases::{Case, JsonMessage, Run};

fn examples() -> Vec<(String, String)> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/winzent");
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.map(|file| (file.display().to_string(), std::fs::read_to_string(file).unwrap())).collect()
}

fn run(text: &str) -> Run {
    text.parse::<Case>().unwrap().run().unwrap()
}

fn refusal(text: &str) -> String {
    text.parse::<Case>().and_then(|case| case.run()).unwrap_err().to_string()
}

/// A is 500 W short, and B has 300 W.
fn pair(final_states: &str) -> String {
    format!(
        "{{agents: ['A', 'B'], connections: [['A', 'B']], finalStates: {{{final_states}}},
          initialStates: {{A: {{forecastModule: [0, -500]}}, B: {{demandSupplyModule: [300]}}}}}}"
    )
}

#[test]
fn every_example_passes() {
    assert_eq!(examples().len(), 10);
    for (name, text) in examples() {
        assert_eq!(run(&text).failures, [""; 0], "{name}");
    }
}

#[test]
fn every_type_of_message_comes_back_from_json_as_it_was() {
    let greeting = "{agents: ['A', 'B'], connections: [['A', 'B']],
        initialStates: {A: {messagingModule: [{type: 0}, {type: 3, validUntil: 7.25}]}}}";
    let texts = examples().into_iter().map(|(_, text)| text).chain([greeting.into()]);
    let mut types = BTreeSet::new();
    for arrival in texts.flat_map(|text| run(&text).trace) {
        let json = serde_json::to_string(&JsonMessage::from(&arrival.message)).unwrap();
        assert_eq!(json.parse::<JsonMessage>().unwrap().to_message().unwrap(), arrival.message);
        types.insert(arrival.message.body.number());
    }
    assert_eq!(types, (0..10).collect());
}

#[test]
fn times_are_read_as_whole_seconds_as_fractions_and_as_milliseconds() {
    let offer = |sent: &str| {
        let text = format!(
            "{{ID: 'f00d', type: 6, sender: 'mill', TTL: 9, sent: {sent}, hops: 3, isResponse: false,
              validFrom: 1400000900, validUntil: null, answerUntil: 1400000300, power: 7000, cost: 11}}"
        );
        text.parse::<JsonMessage>().unwrap().to_message().unwrap()
    };
    let sent =
        ["1400000000", "1400000000.125", "1400000000125"].map(|it| offer(it).sent.as_millisecond());
    assert_eq!(sent, [1_400_000_000_000, 1_400_000_000_125, 1_400_000_000_125]);
    let Body::Offer { terms, .. } = offer("0").body else { panic!("no offer") };
    assert_eq!((terms.watts, terms.price, terms.window.end()), (Watts(7_000), Price(11_000), None));
}

#[test]
fn agents_with_nothing_to_ask_ping_each_other() {
    let case = "{agents: ['X', 'Y'], connections: [['X', 'Y']],
        initialStates: {X: {messagingModule: [], forecastModule: [], constaintsModule: []}},
        finalStates: {X: {messagingModule: [{type: 2, hops: 1, sender: 'Y'}], forecastModule: 'Fx'}}}";
    assert_eq!(run(case).failures, [""; 0]);
}

#[test]
fn each_wrong_final_state_fails_and_says_why() {
    assert_eq!(run(&pair("A: {demandSupplyModule: [0, -200]}")).failures, [""; 0]);
    for (state, cause) in [
        ("A: {demandSupplyModule: [0, 0]}", "a balance of -200 W at 0, not 0 W"),
        ("A: {forecastModule: [0, -200]}", "a forecast of -500 W"),
        ("B: {demandSupplyModule: 'D'}", "has 1 deals, not 0"),
        ("B: {messagingModule: 'M'}", "should have received nothing"),
        ("A: {messagingModule: [{type: 6, power: 500}]}", "did not receive"),
        ("A: {messagingModule: [{type: 8, count: 0}]}", "received 1 like"),
        ("A: {messagingModule: [{type: 6, ID: 'm'}, {type: 8, ID: 'm'}]}", "different ids"),
        ("A: {deals: [{seller: 'B', power: 299}]}", "has no deal"),
        ("B: {demandSupplyModule: ['DB']}", "has 1 deals, not 0"),
        ("A: {constraintsModule: [{TTL: 3}]}", "does not have the constraints"),
    ] {
        let failures = run(&pair(state)).failures;
        assert!(failures.len() == 1 && failures[0].contains(cause), "{state}: {failures:?}");
    }
}

#[test]
fn a_bad_case_is_refused_with_its_place() {
    let initial =
        |state: &str| format!("{{agents: ['A', 'B'], initialStates: {{A: {{{state}}}}}}}");
    for (text, cause) in [
        (String::new(), "EOF"),
        ("[".repeat(100_000), "nests deeper"),
        ("{agents: ['A', 'A']}".into(), "two agents are named"),
        ("{agents: ['A'], connections: [['A', 'Z']]}".into(), "connection 1: \"Z\" is not among"),
        ("{agents: ['A'], finalStates: {Z: {}}}".into(), "finalStates: \"Z\" is not among"),
        (initial("forecastModule: [0, 1.5]"), "forecastModule: 1.5 is not whole watts"),
        (initial("constraintsModule: [{TTL: 0}]"), "a TTL is 1 to 1000"),
        (initial("messagingModule: ['m1']"), "there is no message \"m1\""),
        (initial("messagingModule: [{type: 8}]"), "an agent's own message has `type`"),
        (initial("messagingModule: [{type: 5, sender: 'B'}]"), "`sent` is missing"),
        (initial("forecastModule: '-500'"), "\"-500\" is not whole watts"),
        (initial("forecastModule: [NaN, 1]"), "NaN is not a finite number"),
        (initial("constraintsModule: {Pmax: '1 kWh'}"), "is no power"),
        (pair("A: {demandSupplyModule: 'DB'}"), "\"DB\" is not whole watts"),
        (pair("A: {deals: []}, A: {}"), "the key \"A\" comes twice"),
        (pair("A: [[], 'Fx']"), "finalStates of \"A\": a tuple has four modules"),
        (pair("A: {messagingModule: [{watts: 1}]}"), "unknown field `watts`"),
    ] {
        assert!(refusal(&text).contains(cause), "{}", refusal(&text));
    }
}

#[test]
fn a_node_carries_no_more_than_its_limit_and_the_higher_priority_is_used() {
    let case = "{agents: ['A', 'B', 'C'],
        connections: [['A', 'B', {capacity: 900, priority: 2}], ['A', 'B', {capacity: 5}], ['B', 'C']],
        initialStates: {A: {forecastModule: -1000}, B: {constraintsModule: [{Pmax: 700}]}, C: {forecastModule: 1000}},
        finalStates: {A: {deals: [{power: 700}]}, B: {messagingModule: [{type: 5, power: 900}]}}}";
    let run = run(case);
    assert_eq!((run.failures.len(), run.trace.len()), (0, 8), "{:?}", run.failures);
}

#[test]
fn states_may_be_tuples_with_the_papers_letters_and_units() {
    let case =
        "{agents: ['A', 'B', 'Max'], connections: [['A', 'B'], ['B', 'Max', {capacity: 9e6}]],
        messages: {m1: {type: 5.0, power: 2000}},
        initialStates: {A: [[], [0, -5000], [], []], B: [[], [0], [], [{Pmax: '2kW'}]]},
        finalStates: {A: ['MA', 'Fx', [0, -5000], 'C'], B: [['Mx'], ['F'], 'D', ['Cx']],
                      Max: ['m1', 'FMax', 'D', 'C']}}";
    assert_eq!(run(case).failures, [""; 0]);
    assert!(run(&case.replace("2kW", "3kW")).failures[0].contains("did not receive"));
    assert!(run(&case.replace("['m1',", "['MMax',")).failures[0].contains("received nothing"));
}

#[test]
fn demands_that_the_case_words_count_toward_the_balance() {
    let case = |last: &str| {
        let text = "{agents: ['A', 'B'], connections: [['A', 'B']], finalStates: {A: {LAST}},
            initialStates: {B: {forecastModule: 400}, A: {messagingModule: [
                {type: 5, power: 500, validFrom: 0, validUntil: 10, TTL: 1},
                {type: 5, power: 300, validFrom: 10, validUntil: 20}]}}}";
        run(&text.replace("LAST", last))
    };
    let run =
        case("demandSupplyModule: [[0, -100], [10, 0]], deals: [{seller: 'B'}, {power: 400}]");
    assert_eq!((run.failures, run.trace[1].message.ttl), (Vec::new(), 63));
    assert!(case("deals: [{power: 400}, {power: 400}]").failures[0].contains("has no deal"));
}

#[test]
fn an_agents_own_messages_do_not_excuse_one_that_it_receives() {
    let case = "{agents: ['A', 'B'], connections: [['A', 'B']],
        initialStates: {A: {messagingModule: [{type: 1}]}}, finalStates: {A: {messagingModule: 'M'}}}";
    assert!(run(case).failures[0].contains("received nothing"));
}

#[test]
fn an_offer_that_comes_after_its_time_to_answer_arrives_and_is_not_taken() {
    let case = "{agents: ['A', 'B'], connections: [['A', 'B']],
        initialStates: {A: {forecastModule: -9, messagingModule: [{ID: 'late', type: 6, sender: 'B',
            TTL: 4, hops: 2, isResponse: false, sent: 900, validFrom: 900, answerUntil: 300,
            power: 9, cost: 1}]}},
        finalStates: {A: {messagingModule: [{type: 6}], deals: []}}}";
    assert_eq!(run(case).failures, [""; 0]);
}
