//! A group's members from a folder or a pattern.

use std::fs;

use super::*;

/// Two hours from noon in Berlin.
fn export(import_kwh: u8) -> String {
    let row =
        |hour: u8| format!("2025-06-14T{hour}:00Z,2025-06-14T{}:00Z,{import_kwh},0\n", hour + 1);
    format!("start,end,import_kwh,export_kwh\n{}{}", row(10), row(11))
}

/// A network operator's report with two quarter hours of one day.
fn report(day: u8, second_meter: &str, kwh: u8) -> String {
    format!(
        "MeteringpointID;AT01;MM;{second_meter};MM\nName;Huber;;Owner of {second_meter};\n\
         Metercode;Gesamtverbrauch [KWH];;Gesamtverbrauch [KWH];\n\
         {day}.06.2025 12:00;{kwh};L1;1;L1\n{day}.06.2025 12:15;{kwh};L1;1;L1\n"
    )
}

/// The group `g` has `members`, `h` has none, and `files` lie in the folder `in`.
fn coop(members: &str, files: &[(&str, String)], tables: &str) -> Result<Scenario, ScenarioError> {
    let folder = tempfile::Builder::new().prefix("[odd] *").tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join("in").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let groups =
        format!("{{ name = 'g', level = 1, members = {members} }}, {{ name = 'h', level = 1 }}");
    let file = folder.path().join("s.toml");
    fs::write(&file, format!("timezone = 'Europe/Berlin'\ngroup = [{groups}]\n{tables}")).unwrap();
    load(file.to_str().unwrap(), &[])
}

fn names(scenario: &Scenario) -> Vec<&str> {
    scenario.members.iter().map(|member| member.name.as_str()).collect()
}

#[test]
fn each_file_of_a_folder_or_a_pattern_is_a_member_of_its_name() {
    let junk = || "nothing to read".to_owned();
    let mut files = vec![
        ("Mu\u{308}ller.CSV", export(1)),
        ("St. Anna.csv", export(2)),
        (".DS_Store", junk()),
        ("~$open.xlsx", junk()),
        ("old/Gone.csv", export(9)),
    ];
    for members in ["'in'", "'in/'", "'in/*'", "{ file = 'in/*.csv' }"] {
        let all = coop(members, &files, "").unwrap();
        assert_eq!(names(&all), ["Müller", "St. Anna"]);
        assert_eq!(powers_at(&all, "2025-06-14T12:00"), [1_000, 2_000]);
    }
    assert_warns(&coop("'in'", &files, "").unwrap(), "in/old is a folder");

    files.push(("notes.txt", junk()));
    assert_refused(coop("'in'", &files, ""), &["notes.txt", "use a pattern"]);
    assert_eq!(names(&coop("'in/*.csv'", &files, "").unwrap()).len(), 2);
    assert_refused(coop("'in/*.xml'", &files, ""), &["no file in in/*.xml"]);
    assert_refused(coop("'out/*.csv'", &files, ""), &["out/*.csv", "No such file"]);
    assert_refused(coop("'in/[a'", &files, ""), &["[a"]);
}

#[test]
fn single_members_get_a_group_a_device_or_keys_for_their_file() {
    let files = [("a.csv", export(1)), ("b.csv", export(2)), ("c.csv", export(3))];
    let tables = "member = [
        { name = 'a', group = 'h', agent = false, battery = { kwh = 5, kw = 2 } },
        { name = 'roof', group = 'g', meter = { file = './in/c.csv', scale = 2 } },
    ]";
    let all = coop("'in'", &files, tables).unwrap();
    assert_eq!(names(&all), ["b", "roof", "a"]);
    assert_eq!(powers_at(&all, "2025-06-14T12:00"), [2_000, 6_000, 1_000]);
    let moved = &all.members[2];
    assert!(moved.group == 1 && !moved.has_agent && moved.battery.is_some());

    let mistyped = "member = [{ name = 'A', group = 'h' }]";
    assert_refused(coop("'in'", &files, mistyped), &["no member named \"A\"", "named \"a\""]);
    let mistyped = mistyped.replace(" }", ", battery = { kwh = 5, kw = 2 } }");
    assert_warns(&coop("'in'", &files, &mistyped).unwrap(), "only its devices");
}

#[test]
fn a_meter_goes_on_from_file_to_file_and_the_later_one_counts() {
    let files = [
        ("1.csv", report(14, "AT02", 1)),
        ("2.csv", report(15, "AT03", 2)),
        ("3.csv", report(15, "AT03", 3)),
    ];
    let all = coop("'in'", &files, "").unwrap();
    assert_eq!(names(&all), ["Huber", "Owner of AT02", "Owner of AT03"]);
    assert_eq!(all.members[0].meter_id.as_ref().unwrap().as_str(), "AT01");
    assert_eq!(powers_at(&all, "2025-06-14T12:00"), [4_000, 4_000, 0]);
    assert_eq!(powers_at(&all, "2025-06-15T12:15"), [12_000, 0, 4_000]);
    assert_warns(&all, "in/3.csv replaces 2 intervals");
}
