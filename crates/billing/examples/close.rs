//! Times the close of one month, and shows its peak memory.
//!
//! `cargo run --release -p dezent-billing --example close -- MEMBERS AGENTS [no-call]`. The members
//! live in streets of 100 below one town, in an SQLite ledger. Each has a reading for every quarter
//! hour, and every third feeds in too. `AGENTS` of them have also ordered in every quarter hour.
#![allow(clippy::unwrap_used, reason = "a benchmark stops at the first fault")]

use std::time::{Duration, Instant};

use dezent_billing::{BillingTerms, CloseRequest, Month, close_month};
use dezent_journal::{Membership, Roster};
use dezent_ledger::{GroupInfo, Ledger, Location, Transaction, Value, values};
use dezent_market::{Account, GroupName, Level, Rules};
use dezent_sharing::BillingSettings;
use jiff::Timestamp;

const STREET: usize = 100;
const DAYS: i64 = 31;
const QUARTER_MS: i64 = 900_000;
const DAY_MS: i64 = 96 * QUARTER_MS;
const START_MS: i64 = 1_767_225_600_000;
const END_MS: i64 = START_MS + DAYS * DAY_MS;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let number = |place: usize, usual| args.get(place).map_or(usual, |it| it.parse().unwrap());
    let (members, agents) = (number(0, 10_000_usize), number(1, 0));
    let billing = BillingSettings { meter_call: args.len() < 3, ..BillingSettings::default() };
    let folder = tempfile::tempdir().unwrap();
    let mut ledger = Ledger::create(&Location::in_state_dir(folder.path())).await.unwrap();

    let town = [name("town")];
    add_group(&mut ledger, &town[0], None, billing).await;
    for first in (0..members).step_by(STREET) {
        let (street, mut roster) = (name(&format!("street{first}")), Roster::default());
        add_group(&mut ledger, &street, Some(&town[0]), billing).await;
        let mut transaction = ledger.write().await.unwrap();
        for number in first..members.min(first + STREET) {
            let mut member = Membership::new(name(&format!("home{number}")), at(START_MS));
            member.meters.present = vec![meter(number).parse().unwrap()];
            let account = roster.add(&street, member).unwrap();
            add_readings(&mut transaction, &street, account, number).await;
            if (number + 1) * agents / members > number * agents / members {
                add_orders(&mut transaction, &street, account).await;
            }
        }
        transaction.put_members(&street, &roster).await.unwrap();
        transaction.commit().await.unwrap();
    }

    let (begun, month) = (Instant::now(), "2026-01".parse::<Month>().unwrap());
    let request = CloseRequest::default();
    let closing = close_month(&mut ledger, &town, month, &request, at(END_MS)).await.unwrap();
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap().trim();
    let drawn_kwh = closing.statements[0].books.clone().unwrap().connection.unwrap().import_kwh;
    println!(
        "{members} members, {agents} agents: {} groups closed in {:.1?}, with at most {peak}. The \
         town has drawn {drawn_kwh:.0} kWh.",
        closing.along.len() + 1,
        begun.elapsed()
    );
}

fn name<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

fn at(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(millis).unwrap()
}

fn meter(number: usize) -> String {
    format!("AT00100000000000000000000{number:08}")
}

/// It has cleared every quarter hour of the month, at 21 and 4 ct.
async fn add_group(
    ledger: &mut Ledger,
    group: &GroupName,
    parent: Option<&GroupName>,
    billing: BillingSettings,
) {
    let info = GroupInfo {
        name: group.clone(),
        time_zone: "UTC".into(),
        is_zone_set: true,
        currency: "EUR".into(),
        level: Level::new(if parent.is_some() { 1 } else { 2 }).unwrap(),
        parent: parent.cloned(),
    };
    let mut transaction = ledger.write().await.unwrap();
    transaction.put_group(&info, Duration::from_secs(86_400)).await.unwrap();
    let terms =
        BillingTerms::new(billing, Default::default(), parent.is_none().then(Rules::default));
    terms.store(&mut transaction, group).await.unwrap();
    let head = |start: i64| -> [Value; 10] {
        let (price, refund) = (21_000 * QUARTER_MS, 4_000 * QUARTER_MS);
        values![group, start, 1_800, 0, 0, QUARTER_MS, price, refund, 0, 0].clone()
    };
    let heads: Vec<_> = (START_MS..END_MS).step_by(QUARTER_MS as usize).map(head).collect();
    transaction.insert("quarter_hours", &heads, "").await.unwrap();
    let sql = "UPDATE groups SET last_period_ms = $2 WHERE group_name = $1";
    transaction.execute(sql, values![group, END_MS - 500]).await.unwrap();
    transaction.commit().await.unwrap();
}

async fn add_readings(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
    number: usize,
) {
    let (meter, entry, has_roof) = (meter(number), number as i64, number.is_multiple_of(3));
    let mut runs: Vec<[Value; 12]> = Vec::new();
    for exports in [false, true].into_iter().take(1 + usize::from(has_roof)) {
        for start in (START_MS..END_MS).step_by(DAY_MS as usize) {
            // Streets differ in how much their roofs give, so that some of it goes up.
            let most_wh = if exports { 300 + entry / STREET as i64 % 4 * 500 } else { 300 };
            let wh = |quarter: i64| (entry * 7_919 + quarter * 104_729 + start / DAY_MS) % most_wh;
            let flows = |quarter| !exports || (32..72).contains(&quarter);
            let wms: Vec<i64> =
                (0..96).map(|it| wh(it) * 3_600_000 * i64::from(flows(it))).collect();
            let (end, list) = (start + DAY_MS, serde_json::to_string(&wms).unwrap());
            let run = values![
                group, account, start, &*meter, exports, entry, end, QUARTER_MS, END_MS, "",
                "measured", list
            ];
            runs.push(run.clone());
        }
    }
    let into =
        "reading_runs (group_name, account, start_ms, meter, exports, entry, end_ms, step_ms,
                    imported_ms, beside, quality, energies_wms)";
    transaction.insert(into, &runs, "").await.unwrap();
    let sql =
        "INSERT INTO reading_entries VALUES ($1, $2, $3, $4, $5, $5, 1, 0, 0, 0, 1, $6, $7, NULL)";
    let row = values![group, entry, account, START_MS, END_MS, has_roof, &*meter];
    transaction.execute(sql, row).await.unwrap();
}

/// 50 Wh a quarter hour from a neighbour, and as much from the reserve.
async fn add_orders(transaction: &mut Transaction<'_>, group: &GroupName, account: Account) {
    let sql =
        "INSERT INTO sums SELECT $1, start_ms, $2, 0, $3, 180000000, $4, 0, 0, 0, 1050 - $4, 0
               FROM quarter_hours WHERE group_name = $1";
    for (level, mct) in [(0, 1_050), (1, 625)] {
        transaction.execute(sql, values![group, account, level, mct]).await.unwrap();
    }
}
