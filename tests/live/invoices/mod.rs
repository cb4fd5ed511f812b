//! From closed months to documents, SEPA files and bookings, through the binary.

mod details;
mod keeping;
mod month;
mod numbers;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use dezent_ledger::testing::Postgres;
use dezent_ledger::{Ledger, Location};
use serde_json::Value;

use crate::common::Expect;
use crate::site::block_on;
use crate::statements::office::{BERLIN, Office, days};

pub const ISSUER: &str = "[issuer]\nname = \"Strom & Söhne <eG>\"\nstreet = \"Am Werk 1\"\n\
    postcode = \"10115\"\ncity = \"Berlin\"\ncountry = \"DE\"\nvat_id = \"DE123456789\"\n\
    iban = \"DE02120300000000202051\"\ncreditor_id = \"DE98ZZZ09999999999\"\n";
const IBAN: &str = "DE89370400440532013000";
const STREET: &str = "Lindenallee";

/// `anna` has a mandate, and has drawn 1 kWh in each hour of October and November 2025.
fn office_on(database: Option<&Postgres>) -> Office {
    let key = database.map(|it| format!("database = \"{}\"", it.url())).unwrap_or_default();
    let office = Office::open(&format!("{BERLIN}\n{key}\n{ISSUER}"));
    let address = format!("--street {STREET} --postcode 10117 --city Berlin");
    let bank = format!("--iban {IBAN} --mandate A-1 --mandate-date 1.9.2025");
    office.run(&format!("member add anna --meter M1 --since 2025-10-01 {address} {bank}")).exits(0);
    office.read_hourly(days("2025-10-01", "2025-12-01"), "1");
    office
}

impl Office {
    fn invoice(&self, month: &str, out: &str) -> Command {
        self.books(&format!("invoice --json --month {month} --out {out}"))
    }

    fn files(&self, out: &str) -> BTreeMap<String, String> {
        files(&self.0.dir.path().join(out))
    }
}

fn files(folder: &Path) -> BTreeMap<String, String> {
    let entries = folder.read_dir().unwrap().map(Result::unwrap);
    entries
        .map(|it| (it.file_name().into_string().unwrap(), fs::read_to_string(it.path()).unwrap()))
        .collect()
}

/// From what `invoice --json` has printed.
fn numbers(issued: &Value) -> Vec<&str> {
    issued["documents"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["number"].as_str().unwrap())
        .collect()
}

/// By the schemas and the rules of EN 16931.
fn validate(folder: &Path) {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/invoices/validate.py");
    Command::new("python3").arg("-B").arg(script).arg(folder).exits(0);
}

fn change(location: &Location, sql: &str) {
    block_on(async {
        let mut ledger = Ledger::open(location).await.unwrap();
        let mut transaction = ledger.write().await.unwrap();
        transaction.script(sql).await.unwrap();
        transaction.commit().await.unwrap();
    });
}
