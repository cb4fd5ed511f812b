//! Three years of one meter take no more memory than a month.

use std::process::Command;

use dezent_client::StatementFormat;
use serde_json::Value;

use super::office::{BERLIN, Office, days, export};
use crate::common::Expect;
use crate::site::{block_on, seat};

const CAP_KIB: u64 = 150_000_000 >> 10;

#[test]
fn years_of_readings_are_billed_explained_and_exported_under_a_cap_on_memory() {
    let office = Office::open(BERLIN);
    let token = office.0.token(["member", "add", "anna", "--meter", "M1", "--since", "2022-01-01"]);
    office.import("M1.csv", &export(days("2022-01-01", "2025-01-01"), 15, |_| "1")).exits(0);
    let quarter_hours = 1_096 * 96;

    let capped = |args: &str| {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("ulimit -d {CAP_KIB} && exec \"$0\" {args}")]);
        command.arg(env!("CARGO_BIN_EXE_dezent")).current_dir(office.0.dir.path()).text()
    };
    let all = "statement --config dezent.toml --from 2022-01-01 --to 2025-01-01";
    let group: Value = serde_json::from_str(&capped(&format!("{all} --json"))).unwrap();
    assert_eq!(group["statements"][0]["total_ct"], quarter_hours * 21);
    let explained = capped(&format!("{all} --member anna --explain"));
    assert_eq!(explained.lines().filter(|line| line.ends_with(" 21.000")).count(), quarter_hours);
    assert_eq!(capped("member export anna").matches("\"direction\"").count(), 2 * quarter_hours);

    block_on(async {
        let anna = seat(office.0.join(&token, "anna").await.target(), "anna");
        let ask =
            || anna.statement(&anna.members()[0], None, Some("2025-01-01"), StatementFormat::Json);
        let (first, second) = tokio::join!(ask(), ask());
        let served: Value = serde_json::from_str(&first.or(second).unwrap()).unwrap();
        assert_eq!(served["statements"][0]["total_ct"], quarter_hours * 21);
    });
    let status = std::fs::read_to_string(format!("/proc/{}/status", office.0.server.child.id()));
    let peak = status.unwrap().lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<u64>().ok()
    });
    assert!(peak.unwrap() < CAP_KIB, "{peak:?} KiB");
}
