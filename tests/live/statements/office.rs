//! A server whose members have meters and no agents, so that a bill is 21 ct for each kWh.

use std::fmt::Write;
use std::ops::Range;
use std::process::Command;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use crate::common::Expect;
use crate::site::Site;

pub const BERLIN: &str = "timezone = \"Europe/Berlin\"";
pub const HEADER: &str = "start,end,import_kwh,export_kwh\n";

pub struct Office(pub Site);

pub fn midnight(day: Date) -> Timestamp {
    TimeZone::get("Europe/Berlin").unwrap().to_timestamp(day.into()).unwrap()
}

pub fn days(from: &str, to: &str) -> Range<Timestamp> {
    midnight(from.parse().unwrap())..midnight(to.parse().unwrap())
}

/// A meter export whose row `n`, from 0, has the import `cell(n)`.
pub fn export(
    time: Range<Timestamp>,
    minutes: i64,
    cell: impl Fn(usize) -> &'static str,
) -> String {
    let (mut text, step) = (HEADER.to_owned(), SignedDuration::from_mins(minutes));
    let starts = std::iter::successors(Some(time.start), |start| Some(*start + step));
    for (row, start) in starts.take_while(|start| *start < time.end).enumerate() {
        writeln!(text, "{start},{},{},0", start + step, cell(row)).unwrap();
    }
    text
}

/// The sum of the lines of one kind.
pub fn line_ct(statement: &Value, item: &str) -> i64 {
    let lines = statement["lines"].as_array().unwrap().iter().filter(|line| line["item"] == item);
    lines.map(|line| line["amount_ct"].as_i64().unwrap()).sum()
}

impl Office {
    /// `keys` go at the top of the config.
    pub fn open(keys: &str) -> Self {
        let office = Self(Site::secured("north", 1, keys));
        // The ledger is made a moment after the start.
        crate::process::eventually("the ledger", || {
            let printed = office.books("statement --json").output().unwrap().stdout;
            serde_json::from_slice::<Value>(&printed).ok()?["statements"].get(0).map(drop)
        });
        office
    }

    /// With `anna`, who has had the meter `M1` since October 2025.
    pub fn with_anna(keys: &str) -> Self {
        let office = Self::open(keys);
        office.run("member add anna --meter M1 --since 2025-10-01").exits(0);
        office
    }

    pub fn run(&self, args: &str) -> Command {
        self.0.run(args)
    }

    /// A command on the ledger.
    pub fn books(&self, args: &str) -> Command {
        self.run(&format!("{args} --config dezent.toml"))
    }

    pub fn import(&self, file: &str, text: &str) -> Command {
        std::fs::write(self.0.dir.path().join(file), text).unwrap();
        self.books(&format!("readings import {file}"))
    }

    /// Books `kwh` for every hour of `time` to `M1`.
    pub fn read_hourly(&self, time: Range<Timestamp>, kwh: &'static str) {
        self.import("M1.csv", &export(time, 60, |_| kwh)).exits(0);
    }

    pub fn statement(&self, args: &str) -> Value {
        self.books(&format!("statement --json {args}")).json()["statements"][0].take()
    }

    pub fn of_anna(&self, month: &str) -> Value {
        self.statement(&format!("--member anna --month {month}"))
    }

    pub fn close(&self, args: &str) -> Command {
        self.books(&format!("statement --close --month {args}"))
    }
}
