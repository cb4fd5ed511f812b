//! Network operators' real files give the figures that were worked out from them independently.

use dezent_journal::testing::{Market, Seat};
use dezent_journal::{Membership, Roster, StateDir};
use dezent_ledger::Location;
use dezent_ledger::testing::{catch_up, settings};
use dezent_market::Rules;
use jiff::Timestamp;
use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

/// The files that hold no readings, with what the refusal must say.
const REFUSED: [(&str, &str); 2] = [
    ("mscons-2.2e-reactive.edi", "reactive energy"),
    ("mscons-2.4b-two-locations.edi", "\"AUA\": this product is not metered energy"),
];

/// Holds what `dezent profile` printed against all of a file's expected `series`.
fn assert_agrees(printed: &Value, series: &[&Value]) {
    let meters = printed["meters"].as_array().unwrap();
    let mut points: Vec<&Value> = series.iter().map(|it| &it["point"]).collect();
    points.dedup();
    let mut with_values = 0;
    for point in points {
        let of_kind = |kind: &str| {
            let is_wanted = |it: &&&Value| it["point"] == *point && it["kind"] == kind;
            series.iter().filter(is_wanted).find(|it| it["intervals"] != 0)
        };
        let total =
            |kind| of_kind(kind).map(|it| it["total"].as_str().unwrap().parse::<f64>().unwrap());
        let Some(main) = of_kind("metered").or(of_kind("surplus")) else {
            assert!(printed["left_out"].to_string().contains(point.as_str().unwrap()), "{point}");
            continue;
        };
        with_values += 1;
        let meter = meters.iter().find(|meter| meter["id"] == *point).unwrap();
        for key in ["intervals", "start", "end"] {
            assert_eq!(meter[key], main[key], "{point}");
        }
        assert_eq!((&meter["provisional_seconds"], meter["gaps"][0].is_null()), (&0.into(), true));
        let shared = total("shared")
            .or_else(|| Some(total("participating")? - total("surplus_participating")?))
            .or_else(|| Some(total("metered")? - total("surplus")?));
        let direction = main["direction"].as_str().unwrap();
        for (prefix, expected) in [("", total("metered").or(total("surplus"))), ("shared_", shared)]
        {
            let found = meter[format!("{prefix}{direction}_kwh")].as_f64();
            let error = found.zip(expected).map(|(found, expected)| (found - expected).abs());
            assert!(
                found == expected || error.is_some_and(|it| it < 2e-6),
                "{point}: {found:?} {expected:?}"
            );
        }
    }
    assert_eq!(meters.len(), with_values);
}

#[test]
fn each_file_gives_its_totals_or_is_refused() {
    let folder = shared().join("data/readings");
    let expected = read_json(&folder.join("expected.json"));
    let files = expected["files"].as_object().unwrap();
    assert!(files.len() >= 9);
    for (name, series) in files {
        let profile = || {
            let mut command = dezent(["profile", "--json"]);
            command.arg(folder.join(name));
            command
        };
        if let Some((_, reason)) = REFUSED.iter().find(|(refused, _)| refused == name) {
            profile().is_refused(&[reason]);
            continue;
        }
        let series: Vec<&Value> = series.as_array().unwrap().iter().collect();
        for series in series.chunk_by(|a, b| a["sheet"] == b["sheet"]) {
            let mut command = profile();
            if let Some(sheet) = series[0]["sheet"].as_str().filter(|it| *it != "Energiedaten") {
                command.args(["--sheet", sheet]);
            }
            assert_agrees(&command.json(), series);
        }
    }
}

#[tokio::test]
async fn the_community_report_is_booked_by_one_command_and_gives_the_official_shares() {
    const REPORT: &str = "eda-report-2023-08.xlsx";
    let folder = shared().join("data/readings");
    let expected = read_json(&folder.join("expected.json"));
    let series = expected["files"][REPORT].as_array().unwrap();
    let of_kind = |kind: &'static str| series.iter().filter(move |it| it["kind"] == kind);
    let (state, mut roster) = (tempfile::tempdir().unwrap(), Roster::default());
    for (number, metered) in of_kind("metered").enumerate() {
        let name = format!("home-{number}").parse().unwrap();
        let mut member = Membership::new(name, Timestamp::UNIX_EPOCH);
        member.meters.present = vec![metered["point"].as_str().unwrap().parse().unwrap()];
        roster.add(&"town".parse().unwrap(), member).unwrap();
    }
    roster.save(&StateDir::lock(state.path()).unwrap()).unwrap();
    let seat = Seat { name: "town", level: 1, parent: None, state_dir: state.path() };
    Market::open(&[seat], Rules::default(), "2023-09-01T12:00Z".parse().unwrap()).run(4);
    catch_up(settings(state.path(), Location::in_state_dir(state.path()))).await.unwrap();

    let mut import = dezent(["readings", "import", "--json", "--state"]);
    let report = import.arg(state.path()).arg(folder.join(REPORT)).json();
    let booked = report["meters"].as_array().unwrap();
    assert_eq!(booked.len(), 9);
    let assert_total = |series: &Value, key: &str| {
        let own = booked.iter().find(|it| it["meter"] == series["point"]).unwrap();
        let total: f64 = series["total"].as_str().unwrap().parse().unwrap();
        assert!((own[key].as_f64().unwrap() - total).abs() < 1e-6, "{own} is not {series}");
        assert_eq!(own["added"], series["intervals"]);
    };
    for metered in of_kind("metered") {
        assert_total(metered, &format!("{}_kwh", metered["direction"].as_str().unwrap()));
    }
    of_kind("shared").for_each(|shared| assert_total(shared, "shared_kwh"));

    // The operator supplies, so the shares come from the metered columns alone.
    let statement = |flag: &str| {
        let mut command = dezent("statement --json --month 2023-08 --state".split(' '));
        command.arg(state.path()).arg(flag).json()["statements"].take()
    };
    let shared_kwh = |statement: &Value| statement["shared_bought_kwh"].as_f64().unwrap();
    assert!((shared_kwh(&statement("--close")[0]) - 162.191).abs() < 0.0005);
    let members = statement("--each-member");
    for official in of_kind("shared") {
        let own =
            members.as_array().unwrap().iter().find(|it| it["meters"][0] == official["point"]);
        let total: f64 = official["total"].as_str().unwrap().parse().unwrap();
        assert!((shared_kwh(own.unwrap()) - total).abs() < 0.002, "{own:?} is not {official}");
    }
    dezent(["audit", "--state"]).arg(state.path()).exits(0);
}
