use dezent_market::{Energy, Price, Watts};
use dezent_scenario::Tie;
use dezent_winzent::{Line, Loss};

use super::*;

const TOWN: &str = r#"timezone = "Europe/Berlin"
[rules]
floor_ct = 6
[learner]
k = 4

[[group]]
name = "town"
level = 2
[[group]]
name = "south"
level = 1
parent = "town"
[[group]]
name = "north"
level = 1
parent = "town"
rating_kw = 250

[[member]]
name = "mill"
group = "south"
generation_kw = 8
load_kw = 0.5
learner = { name = "decolearn" }
[[member]]
name = "bakery"
group = "north"
load_kw = 3.0
battery = { kwh = 10, kw = 5 }
[[member]]
name = "abbey"
group = "south"
load_kw = 1.001

[[tie]]
between = ["south", "north"]
capacity_kw = 50
loss_percent = 2
"#;

fn town(text: &str, overrides: &[&str]) -> Result<Scenario, ScenarioError> {
    load_files([("town.toml", text)], "town.toml", overrides)
}

#[test]
fn every_key_is_read_and_the_order_is_by_group_and_name() {
    let town = town(TOWN, &[]).unwrap();
    assert_eq!((town.name.as_str(), town.rules.floor), ("town", Price(6_000)));
    assert_eq!(tree(&town), ["north, 1, town, 250000 W", "south, 1, town, -", "town, 2, -, -"]);
    assert!(town.members.iter().map(|it| it.name.as_str()).eq(["bakery", "abbey", "mill"]));
    assert_eq!(powers(&town, town.default_start()), [3_000, 1_001, -7_500]);
    assert_eq!((town.span(), town.next_change(town.default_start())), (None, Timestamp::MAX));

    let own = toml::from_str("name = 'decolearn'\nk = 4").unwrap();
    assert!(town.members.iter().map(|it| &it.learner).eq(&[None, None, Some(own)]));
    let battery = town.members[0].battery.as_ref().unwrap();
    assert_eq!((battery.capacity, battery.power()), (Energy(10 * Energy::KWH.0), Watts(5_000)));
    assert_eq!(
        town.ties,
        [Tie {
            between: [0, 1],
            line: Line { loss: Loss::new(200).unwrap(), ..Line::new(Watts(50_000)) }
        }]
    );
}

#[test]
fn a_members_device_keys_lie_over_the_scenarios() {
    let changes = ["battery={ kw = 1, reserve_percent = 20, buy_limit_ct = 0 }", "wallbox.kw=11"];
    let town = town(TOWN, &changes).unwrap();
    let battery = town.members[0].battery.as_ref().unwrap();
    assert_eq!((battery.power(), battery.initial), (Watts(5_000), Energy(2 * Energy::KWH.0)));
    assert_eq!((battery.buy_limit, battery.sell_limit), (Some(dezent_market::Price(0)), None));
    assert_eq!(town.members[1].battery, None);
    assert_warns(&town, "[wallbox] has no effect");
}

#[test]
fn a_device_that_cannot_work_is_refused() {
    let car = "kw = 11, need_kwh = 9, depart = '07:00'";
    for (change, cause) in [
        ("battery={ kw = 5 }".to_owned(), "the battery of \"bakery\": `kwh` is missing"),
        ("battery.efficiency_percent=0.9".into(), "give the round trip in percent"),
        ("battery.reserve_percent=101".into(), "use 0 to 100"),
        ("battery.wear_ct=-1".into(), "`wear_ct` is negative"),
        ("battery.min_power_w=5001".into(), "would never run"),
        ("battery.lag=5".into(), "such as \"5s\""),
        ("battery.kwh=nan".into(), "out of range"),
        (format!("wallbox={{ {car} }}"), "the wallbox of \"bakery\": `arrive` is missing"),
        (format!("wallbox={{ {car}, arrive = '7:00' }}"), "the same time"),
        (format!("wallbox={{ {car}, arrive = '25:00' }}"), "no time of day"),
    ] {
        let error = town(TOWN, &[&format!("member.bakery.{change}")]).unwrap_err().to_string();
        assert!(error.contains(cause), "{change}: {error}");
    }
}

#[test]
fn overrides_change_and_mend_a_file() {
    let text = TOWN.replace("load_kw = 3.0", "load = 'missing.csv'").replace("Berlin", "Berln");
    let changes = ["member.bakery.load_kw=2", "timezone=UTC", "batteries=false", "tie=[]"];
    let town = town(&text, &changes).unwrap();
    assert_eq!(powers(&town, town.default_start())[0], 2_000);
    assert_eq!((&town.members[0].battery, town.warnings), (&None, Vec::new()));
}

#[test]
fn a_fault_in_the_file_is_not_blamed_on_an_override() {
    let text = TOWN.replace("rating_kw", "rating");
    assert_refused(town(&text, &["learner.k=2"]), &["town.toml, line 18", "`rating`"]);
    assert_refused(
        town(TOWN, &["member.baker.load_kw=2"]),
        &["--set", "no member named \"baker\""],
    );
}

#[test]
fn a_file_with_a_mark_and_crlf_is_the_same_scenario_unless_it_is_utf_16() {
    let text = format!("\u{feff}{}", TOWN.replace('\n', "\r\n"));
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_refused(load_files([("town.toml", bytes)], "town.toml", &[]), &["save it as UTF-8"]);
    let saved = load_files([("town.toml", text)], "town.toml", &[]).unwrap();
    assert_eq!(saved.members, town(TOWN, &[]).unwrap().members);
}

#[test]
fn a_fraction_of_a_watt_in_a_constant_is_reported() {
    let town = town(TOWN, &["member.abbey.load_kw=0.0126"]).unwrap();
    assert_warns(&town, "member \"abbey\": `load_kw` is rounded to 13 W");
}

#[test]
fn each_fault_names_the_file_the_key_and_the_cause() {
    let load = "load_kw = 3.0";
    for (good, bad, causes) in [
        (load, "lode_kw = 3.0", &["line 29", "unknown field `lode_kw`"][..]),
        (load, "load_kw = 0", &["line 29", "load_kw", "zero"]),
        (load, "load_kw = -3", &["load_kw", "negative"]),
        (load, "load_kw = 3e9", &["load_kw", "out of range"]),
        (load, "load_kw = nan", &["load_kw", "out of range"]),
        (load, "load_kw = inf", &["load_kw", "out of range"]),
        (load, "load_kw = '3 kW'", &["load_kw", "expected a number"]),
        (load, "load_kw = 3,5", &["line 29", "load_kw = 3,5"]),
        (load, "load = 3", &["line 29", "a constant goes in load_kw"]),
        (load, "load = 'nowhere.csv'", &["bakery", "`load`", "nowhere.csv", "cannot read"]),
        (load, "load = 'a.csv'\nload_kw = 1", &["bakery", "both `load_kw` and `load`"]),
        (load, "load = { file = 'a.csv', scal = 2 }", &["unknown field `scal`", "`scale`"]),
        (load, "load = { file = 'a.csv', scale = 0 }", &["line 29", "`scale`"]),
        (load, "load = { file = 'a.csv', year = 24 }", &["`year`", "24 is no year"]),
        (load, "load = { file = 'a.csv', unit = 'hp' }", &["unit", "one of W, kW"]),
        (load, "load = { scale = 2 }", &["`file` is missing"]),
        ("load_kw = 1.001", "", &["abbey", "no power"]),
        ("\"abbey\"", "\"bakery\"", &["two members are named \"bakery\""]),
        ("\"abbey\"", "\"\\u001b[2J\"", &["line 32", "control character"]),
        ("name = \"south\"", "name = \"north\"", &["two groups are named \"north\""]),
        ("group = \"north\"", "group = \"nort\"", &["bakery", "\"nort\"", "no such group"]),
        ("group = \"north\"", "", &["bakery", "`group` is missing"]),
        ("level = 2", "level = 2\nparent = 'north'", &["cycle", "town → north → town"]),
        ("level = 2", "level = 1", &["must be above"]),
        ("level = 2", "level = 0", &["line 9", "level"]),
        ("level = 2", "", &["town", "`level` is missing"]),
        ("floor_ct = 6", "shrink_percent = 100", &["rules", "shrinks to nothing at level 2"]),
        ("k = 4", "k = 4\nepsilon1 = 2", &["epsilon1", "out of range"]),
        ("kwh = 10", "kwh = -1", &["line 30", "kWh is out of range"]),
        ("[[tie]]", "[tie]", &["[[double brackets]]"]),
        ("\"south\", \"north\"", "'north', 'north'", &["tie 1", "two different groups"]),
        ("\"south\", \"north\"", "'north', 'east'", &["tie 1", "no group named \"east\""]),
        ("loss_percent = 2", "loss_percent = 100", &["loss_percent", "out of range"]),
        (TOWN, "", &["no members"]),
    ] {
        assert!(TOWN.contains(good));
        assert_refused(town(&TOWN.replace(good, bad), &[]), &[&["town.toml"], causes].concat());
    }
}
