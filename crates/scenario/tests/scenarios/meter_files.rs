use jiff::SignedDuration;

use super::*;

/// Hourly rows of kWh from `start`. `None` is a missing row.
fn export(start: &str, hours: impl IntoIterator<Item = Option<(f64, f64)>>) -> String {
    let start: Timestamp = start.parse().unwrap();
    let at = |hour| start + SignedDuration::from_hours(hour);
    let rows = (0..).zip(hours).filter_map(|(hour, kwh)| {
        kwh.map(|(import, export)| format!("{},{},{import},{export}\n", at(hour), at(hour + 1)))
    });
    format!("start,end,import_kwh,export_kwh\n{}", rows.collect::<String>())
}

/// One member for each of `members`' keys, with the files `a.csv` and `b.csv`.
fn street(members: &[&str], a: &str, b: &str, changes: &[&str]) -> Result<Scenario, ScenarioError> {
    let mut text = "timezone = 'Europe/Berlin'\n[[group]]\nname = 'g'\nlevel = 1\n".to_owned();
    for (number, keys) in members.iter().enumerate() {
        text += &format!("[[member]]\nname = 'm{number}'\ngroup = 'g'\n{keys}\n");
    }
    load_files([("s.toml", text.as_str()), ("a.csv", a), ("b.csv", b)], "s.toml", changes)
}

#[test]
fn a_meter_nets_each_interval_while_load_and_generation_take_one_direction() {
    let file = export("2024-05-01T10:00Z", [(0.5, 0.2), (0.1, 0.9), (0.3, 0.0)].map(Some));
    let members = [
        "meter = 'a.csv'",
        "load = 'a.csv'",
        "generation = { file = 'a.csv', scale = 2 }\nload_kw = 1",
    ];
    let street = street(&members, &file, "", &[]).unwrap();
    assert_eq!(powers_at(&street, "2024-05-01T12:59:59"), [300, 500, 600]);
    assert_eq!(powers_at(&street, "2024-05-01T13:00"), [-800, 100, -800]);
    assert_eq!(street.step().as_secs(), 3_600);
    assert_eq!(street.format_time(street.default_start()), "2024-05-01T13:00");
    assert_warns(&street, "a.csv: `load` leaves out its 1.100 kWh of export");
    assert!(street.notes[0].starts_with("a.csv as meter: 3 intervals from 2024-05-01T12:00"));
}

#[test]
fn a_file_of_the_other_direction_is_refused_until_the_direction_is_given() {
    let file = "start,export_kwh\n2024-05-01T10:00Z,1\n2024-05-01T11:00Z,2\n2024-05-01T12:00Z,2\n";
    let members = ["load = 'a.csv'"];
    assert_refused(street(&members, file, "", &[]), &["m0", "a.csv holds only export"]);
    let street = street(&members, file, "", &["member.m0.load.direction=import"]).unwrap();
    assert_eq!(powers_at(&street, "2024-05-01T13:00"), [2_000]);
}

#[test]
fn fractions_of_a_watt_do_not_bias_the_energy() {
    let file = export("2024-01-01T00:00Z", [Some((0.004, 0.0)); 2_000]);
    let members = ["meter = { file = 'a.csv', scale = 0.3 }"; 2];
    let street = street(&members, &file, "", &[]).unwrap();
    assert_eq!(street.notes.len(), 1, "the members share the file");
    let hours: Vec<_> =
        changes(&street, street.default_range()).map(|it| powers(&street, it)).collect();
    assert!(hours.iter().all(|watts| watts[0] == watts[1]));
    assert!((hours.iter().map(|watts| watts[0]).sum::<i64>() - 2_400).abs() <= 2);
}

#[test]
fn a_gap_is_reported_and_counts_as_nothing() {
    let hour = Some((1.0, 0.0));
    let file = export("2024-05-01T10:00Z", [hour, hour, None, None, hour]);
    let street = street(&["meter = 'a.csv'"], &file, "", &[]).unwrap();
    assert_warns(&street, "a.csv: a gap of 2h, from 2024-05-01T14:00 to 2024-05-01T16:00");
    assert_eq!(street.warnings.len(), 1, "{:?}", street.warnings);
    let watts = changes(&street, street.default_range()).map(|time| street.power(0, time).0);
    assert_eq!(watts.collect::<Vec<_>>(), [1_000, 1_000, 0, 1_000]);
}

#[test]
fn files_of_different_years_need_the_key_year() {
    let numbered = || (0..24 * 14).map(|hour| Some((f64::from(hour) / 1e3, 0.0)));
    // Both start on a Monday, and only the first ends before the clocks go forward.
    let a = export("2021-03-08T00:00+01:00", numbered());
    let b = export("2024-03-18T00:00+01:00", numbered());
    let members = ["meter = 'a.csv'", "meter = 'b.csv'"];
    assert_refused(
        street(&members, &a, &b, &[]),
        &["do not overlap", "a.csv covers 2021-03-08T00:00", "b.csv covers 2024-03-18", "`year`"],
    );
    let street = street(&members, &a, &b, &["year=2021"]).unwrap();
    assert_warns(&street, "only what all files do, 2021-03-15T00:00 to 2021-03-22T00:00");
    assert_eq!(powers_at(&street, "2021-03-16T07:00"), [8 * 24 + 7, 24 + 7]);

    let time = |text| street.parse_time(text).unwrap();
    assert_eq!(street.check_range(&(time("2021-03-15")..time("2021-03-22"))), Ok(()));
    for (from, to, cause) in [
        ("2021-03-14", "2021-03-16", "s covers 2021-03-15T00:00 to 2021-03-22T00:00"),
        ("2021-03-21", "2021-03-23", "not inside the data"),
        ("2021-03-16", "2021-03-16", "is empty"),
    ] {
        let error = street.check_range(&(time(from)..time(to))).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_scale_that_makes_the_power_absurd_is_refused() {
    let file = export("2024-05-01T10:00Z", [Some((5.0, 0.0)); 3]);
    let members = ["meter = { file = 'a.csv', scale = 1e6 }"];
    assert_refused(street(&members, &file, "", &[]), &["m0", "5.0 GW", "`scale`"]);
}

/// Two meters of one name, and a third that begins a quarter hour late.
const REPORT: &str = "MeteringpointID;AT01;MM;AT02;MM;AT03;MM\nName;Huber;;Huber;;Dach;\n\
    Metercode;Gesamtverbrauch [KWH];;Gesamtverbrauch [KWH];;Gesamte gemeinschaftliche Erzeugung [KWH];\n\
    14.06.2025 12:00;0,5;L1;0,25;L1;;\n14.06.2025 12:15;0,25;L1;1;L1;2;L1\n";

#[test]
fn a_member_picks_one_meter_of_a_file() {
    let picked = street(&["meter = { file = 'a.csv', meter = 'AT02' }"], REPORT, "", &[]).unwrap();
    assert_eq!(powers_at(&picked, "2025-06-14T12:15"), [4_000]);
    assert_refused(street(&["meter = 'a.csv'"], REPORT, "", &[]), &["3 meters", "AT03"]);
}

#[test]
fn a_group_makes_a_member_of_each_meter() {
    let changes = ["group.g.members=a.csv", "member.Dach.agent=false"];
    let all = street(&[], REPORT, "", &changes).unwrap();
    let members: Vec<_> = all.members.iter().map(|it| (it.name.as_str(), it.has_agent)).collect();
    assert_eq!(members, [("Dach", false), ("Huber AT01", true), ("Huber AT02", true)]);
    assert_eq!(powers_at(&all, "2025-06-14T12:00"), [0, 2_000, 1_000]);
    assert_eq!(powers_at(&all, "2025-06-14T12:15"), [-8_000, 1_000, 4_000]);
    assert_eq!(all.format_time(all.default_range().start), "2025-06-14T12:00");
    assert_warns(&all, "\"Dach\" has only 1 interval");

    let plain = export("2025-06-14T10:00Z", [Some((1.0, 0.0)); 2]);
    assert_refused(street(&[], &plain, "", &changes[..1]), &["names no meter"]);
}
