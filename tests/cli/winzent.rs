//! `dezent winzent run`.

use crate::common::{Expect, dezent};

const CIRCLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/winzent/circle.json");

#[test]
fn a_case_prints_its_trace_as_text_and_as_json() {
    let text = dezent(["winzent", "run", CIRCLE]).text();
    assert!(text.contains("A → B  5 demand") && text.contains("(duplicate)"), "{text}");
    assert!(text.contains("deal: C → B → A, 250000 W") && text.ends_with("2 deals\n"), "{text}");

    let run = dezent(["winzent", "run", CIRCLE, "--json"]).json();
    assert_eq!((&run["ok"], &run["trace"][0]["message"]["power"]), (&true.into(), &500_000.into()));
    assert_eq!(run["trace"].as_array().unwrap().len(), run["messages"]);
}

#[test]
fn a_failed_case_exits_with_1_and_a_bad_one_with_2() {
    let folder = tempfile::tempdir().unwrap();
    let run = |text: String| {
        std::fs::write(folder.path().join("case.json"), text).unwrap();
        let mut command = dezent(["winzent", "run", "case.json"]);
        command.current_dir(&folder);
        command
    };
    let circle = std::fs::read_to_string(CIRCLE).unwrap();
    let failed = run(circle.replace("\"hops\": 5", "\"hops\": 4")).exits(1);
    assert!(String::from_utf8_lossy(&failed.stderr).contains("\"A\" did not receive"));
    run(circle.replace("\"connections\"", "\"links\"")).is_refused(&[
        "case.json",
        "links",
        "line 4",
    ]);
}
