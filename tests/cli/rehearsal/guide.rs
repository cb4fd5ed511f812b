//! The last two sections of `docs/guide/simulate.md`, as they are written.

use std::fs;

use super::*;
use crate::simulate::rows;

fn blocks<'a>(markdown: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    let blocks = markdown.split("```").skip(1).step_by(2);
    blocks.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn a_cooperative_goes_from_its_exports_to_a_corrected_month() {
    let guide = include_str!("../../../docs/guide/simulate.md");
    let guide = guide.split_once("## A cooperative from its exports").unwrap().1;
    let may = |kw: fn(i64, i64) -> f64| export("2025-04-30T22:00Z", 15, 31 * 96, kw);
    let folder = TempDir::new().unwrap();
    for (name, text) in [
        ("coop.toml", blocks(guide, "toml").collect()),
        ("exports/Bakery.csv", may(|_, _| 2.0)),
        ("exports/Huber.csv", may(|_, _| 0.4)),
        ("exports/School.csv", may(|row, hour| uneven(row, 1) - 9.0 * sun(hour))),
        // Half a kWh more in the first quarter hour, in which nobody has power to share.
        ("corrected/Bakery.csv", may(|row, _| if row == 0 { 4.0 } else { 2.0 })),
    ] {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    for line in blocks(guide, "sh").flat_map(str::lines) {
        let words = line.strip_prefix("dezent ").unwrap();
        // Long periods keep the test short.
        run(&folder, &words.replace("simulate ", "simulate --period 15m ")).exits(0);
    }

    let members = rows(&folder.path().join("report/members.csv"));
    let mut members: Vec<_> = members
        .iter()
        .map(|it| format!("{} {} {}", it["member"], it["group"], it["agent"]))
        .collect();
    members.sort();
    assert_eq!(members, ["Bakery north false", "Huber north true", "School south true"]);
    assert_eq!(rows(&folder.path().join("report/devices.csv")).len(), 2);

    let of = |member: &str, month: &str| {
        statements(&folder, &format!("--member {member} --month 2025-{month}")).remove(0)
    };
    let (tenant, correction) = (of("Meier", "05"), of("Bakery", "06"));
    assert!(tenant["number"].is_u64());
    assert!((tenant["import_kwh"].as_f64().unwrap() - 16.0 * 24.0 * 0.4).abs() < 1e-6, "{tenant}");
    assert_eq!(correction["lines"][0]["item"], "correction");
    assert_eq!(correction["net_ct"], 16);
}
