//! `dezent simulate --report`.

use std::fs;

use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::simulate::{assert_near, pair, rows, simulate, street};

#[test]
fn tables_read_back_across_both_clock_changes() {
    let folder = pair();
    for (from, to, hours) in [("2016-03-27", "2016-03-28", 23), ("2016-10-30", "2016-10-31", 25)] {
        simulate(&folder, &format!("--from {from} --to {to} --period 7m --report out")).exits(0);
        for (table, import_kw, export_kw) in [("out/energy.csv", 3, 1), ("out/trade.csv", 2, 0)] {
            let profile = dezent(["profile", table, "--json"]).current_dir(&folder).json();
            assert_eq!(profile["intervals"], 4 * hours);
            assert_near(&profile["import_kwh"], (import_kw * hours).into());
            assert_near(&profile["export_kwh"], (export_kw * hours).into());
        }
    }
}

#[test]
fn sharing_is_in_proportion_to_demand_at_the_fixed_price() {
    let roof = ("roof", "generation_kw = 2");
    let folder = street(&[("bakery", "load_kw = 3"), ("flat", "load_kw = 1"), roof]);
    simulate(&folder, "--period 1h --report out --sharing-price 10").exits(0);
    let members = rows(&folder.path().join("out/members.csv"));
    let bills = |name: &str| {
        let row = members.iter().find(|row| row["member"] == name).unwrap();
        ["reserve_bill_ct", "sharing_bill_ct"].map(|it| row[it].parse::<i32>().unwrap())
    };
    assert_eq!(bills("bakery"), [72 * 21, 36 * 21 + 36 * 10]);
    assert_eq!(bills("flat"), [24 * 21, 12 * 21 + 12 * 10]);
    assert_eq!(bills("roof"), [-48 * 4, -48 * 10]);
    let luck = members.iter().map(|row| row["savings_ct_per_kwh"].parse::<f64>().unwrap());
    assert!(luck.is_sorted_by(|a, b| a >= b));
}

#[test]
fn a_transformer_carries_the_net_of_all_members_below_it() {
    let park = "group = 'town'\ngeneration_kw = 10\n[[group]]\nname = 'town'\nlevel = 2";
    let folder = street(&[("bakery", "load_kw = 3"), ("park", park)]);
    simulate(&folder, "--period 15m --set group.north.parent=town --report out").exits(0);
    let columns = ["group", "peak_draw_kw", "peak_feed_in_kw", "peak_percent", "overloaded_hours"];
    let table = rows(&folder.path().join("out/transformers.csv"));
    let table: Vec<_> = table.iter().map(|row| columns.map(|it| row[it].as_str())).collect();
    assert_eq!(table, [["north", "3", "0", "200", "24"], ["town", "0", "7", "", ""]]);
}

#[test]
fn names_stay_text_and_the_page_needs_no_other_file() {
    let folder = street(&[("<script>&", "load_kw = 3"), ("=1+1", "generation_kw = 1")]);
    simulate(&folder, "--period 15m --report out --trace out/trace.csv").exits(0);
    let read = |file: &str| fs::read_to_string(folder.path().join("out").join(file)).unwrap();
    let page = read("index.html");
    assert!(page.contains("&lt;script&gt;&amp;"));
    assert_eq!(page.matches("<figure>").count(), 4);
    for outside in ["<script", "<link", "src=", "url(", "http:", "https:"] {
        assert!(!page.contains(outside), "{outside}");
    }
    assert!(read("members.csv").contains("\n'=1+1,") && read("trace.csv").contains(",'=1+1,"));
}

#[test]
fn a_page_without_trade_has_no_broken_numbers() {
    let folder = street(&[("balanced", "load_kw = 1\ngeneration_kw = 1")]);
    for range in ["--to 2016-06-21T00:00:00.1", "--to 2019-01-01 --period 24h"] {
        simulate(&folder, &format!("{range} --report out")).exits(0);
        let page = fs::read_to_string(folder.path().join("out/index.html")).unwrap();
        assert!(page.contains("never met") && !page.contains("NaN") && !page.contains("inf"));
    }
}

fn page(folder: &TempDir) -> String {
    let page = fs::read_to_string(folder.path().join("out/index.html")).unwrap();
    page.replace("<strong>", "").replace("</strong>", "").replace('\u{a0}', " ")
}

fn member_ct(folder: &TempDir, name: &str, column: &str) -> f64 {
    let members = rows(&folder.path().join("out/members.csv"));
    members.iter().find(|row| row["member"] == name).unwrap()[column].parse().unwrap()
}

/// `home` has 2 kW to spare until noon and draws 1 kW after it, and its battery takes 9 kWh of that.
fn street_with_a_battery(neighbour: &str) -> TempDir {
    let home = ("home", "meter = 'home.csv'\nbattery = { kwh = 9, kw = 5 }");
    let folder = street(&[home, ("neighbour", neighbour)]);
    let hours = (0..24).map(|hour| {
        let kwh = if hour < 12 { "0,2" } else { "1,0" };
        format!("2016-06-21T{hour:02}:00+02:00,{kwh}\n")
    });
    let csv = "start,import_kwh,export_kwh\n".to_owned() + &hours.collect::<String>();
    fs::write(folder.path().join("home.csv"), csv).unwrap();
    folder
}

#[test]
fn a_battery_serves_its_own_home_in_every_column() {
    let folder = street_with_a_battery("load_kw = 1");
    simulate(&folder, "--period 1m --report out --sharing-price 10").exits(0);
    // It is full after five hours, sells 14 kWh until noon, and buys 3 kWh in the evening.
    let alone = 3.0 * 21.0 - 14.0 * 4.0;
    assert!((member_ct(&folder, "home", "reserve_bill_ct") - alone).abs() < 0.01);
    assert!((member_ct(&folder, "home", "sharing_bill_ct") - (alone - 7.0 * 6.0)).abs() < 0.01);
    assert!((member_ct(&folder, "neighbour", "sharing_bill_ct") - (504.0 - 77.0)).abs() < 0.01);
}

#[test]
fn the_market_gets_no_credit_for_what_a_battery_does_anyway() {
    let folder = street_with_a_battery("load_kw = 1\ngeneration_kw = 1");
    let summary = simulate(&folder, "--period 1m --report out --json").json();
    assert!(summary["savings_ct"].as_f64().unwrap().abs() < 0.01, "{summary}");
    assert!(summary["devices"]["gain_ct"].as_f64().unwrap() > 90.0, "{summary}");
    assert!(member_ct(&folder, "home", "cost_beside_bill_ct").abs() < 0.01);
    assert!(page(&folder).contains("0 of 2</b>do better than with pro-rata sharing, and 0 worse"));
}

#[test]
fn a_lone_owner_of_both_devices_saves_nothing() {
    let folder = street_with_a_battery("load_kw = 1\ngeneration_kw = 1");
    let car = "member.home.wallbox={kw=11,need_kwh=7.3,arrive='16:00',depart='23:00'}";
    for limit in ["", "--set wallbox.firm_limit_ct=25", "--set battery.firm_limit_ct=25"] {
        let flags = format!("--period 10s --json --no-baseline --set {car} {limit}");
        let saved = simulate(&folder, &flags).json()["savings_ct"].as_f64().unwrap();
        assert!(saved.abs() < 0.1, "{limit}: {saved}");
    }
}

#[test]
fn pro_rata_sharing_bears_the_fees_of_the_level_on_which_all_members_meet() {
    let added = |group: &str| {
        let folder = street(&[("bakery", "load_kw = 3"), ("roof", "generation_kw = 1")]);
        let more = format!(
            "[[member]]\nname = 'idle'\ngroup = '{group}'\nload_kw = 1\ngeneration_kw = 1\n\
             [[group]]\nname = 'town'\nlevel = 2\n\
             [[fee]]\nname = 'Grid'\nprice_ct = 5\nlevels = [2, 'reserve']\n"
        );
        let file = folder.path().join("s.toml");
        fs::write(&file, fs::read_to_string(&file).unwrap() + &more).unwrap();
        simulate(&folder, "--set group.north.parent=town --set agents=false --report out").exits(0);
        page(&folder)
    };
    assert!(added("north").contains("the two come to the same"));
    assert!(
        added("town").contains(
            "1.20 € better off than pro-rata sharing. That includes 1.20 € less in fees."
        )
    );
}

#[test]
fn the_answer_follows_the_figures() {
    let roof = "group = 'town'\ngeneration_kw = 1\n[[group]]\nname = 'town'\nlevel = 2";
    let folder = street(&[("bakery", "load_kw = 3"), ("roof", roof)]);
    let answer = |flags: &str| {
        let fixed = "--set group.north.parent=town --set agents=false --report out";
        simulate(&folder, &format!("{fixed} {flags}")).exits(0);
        page(&folder)
    };
    // 24 kWh gain 17 ct each, of which the operator keeps twice 1.5 ct.
    let kept = answer("");
    for sentence in [
        "members save 3.36 € with the market, and save 4.08 € with pro-rata sharing.",
        "So the market leaves members 0.72 € worse off than pro-rata sharing.",
        "The operator keeps 0.72 € besides.",
        "Those who feed in<small>1 member, no agent",
        "1 of 2</b>do better than with pro-rata sharing, and 1 worse",
    ] {
        assert!(kept.contains(sentence), "{sentence}");
    }
    let returned = answer("--set billing.surcharges=return");
    assert!(returned.contains("the two come to the same") && !returned.contains("besides"));
}

#[test]
fn savings_that_depend_on_chance_come_with_their_range() {
    let folder = pair();
    let report = |flags: &str| {
        simulate(&folder, &format!("--to 2016-06-21T01:00 --report out {flags}")).exits(0);
        let columns = ["savings_low_ct", "savings_ct", "savings_high_ct"];
        (columns.map(|it| member_ct(&folder, "bakery", it)), page(&folder).contains("\"range\""))
    };
    let each = [1, 2, 3].map(|it| report(&format!("--learner static --seed {it} --no-baseline")));
    let saved = each.map(|([_, saved, _], _)| saved);
    let bounds = [f64::min, f64::max].map(|pick| saved.into_iter().reduce(pick).unwrap());
    assert!(each.iter().all(|(_, has_range)| !has_range));
    assert_eq!(report("--learner static"), ([bounds[0], saved[0], bounds[1]], true));
    assert!(!report("").1);
}

#[test]
fn long_periods_come_with_a_warning() {
    let folder = pair();
    for (flags, warns) in [("--period 15m", true), ("--set rules.period=15m", false)] {
        simulate(&folder, &format!("--report out {flags}")).exits(0);
        assert_eq!(page(&folder).contains("Learners lag"), warns, "{flags}");
    }
}
