//! An operator's year in random order, through the binary and against a naive model.
//!
//! `DEZENT_YEARS=10..40` plays other seeds.

mod checks;
mod model;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::ops::Range;

use dezent_ledger::testing::Postgres;
use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;
use tempfile::TempDir;

use self::model::{Day, Model, Tenant, YEAR, date_of, days_of, name_of};
use super::office::{BERLIN, HEADER, Office, midnight};
use crate::common::Expect;
use crate::ledger::operator::{config, dump, restore};

const FLATS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ledger {
    Sqlite,
    Postgres,
    /// From SQLite to Postgres, at some time in the year.
    Moves,
}

struct Year {
    dice: Pcg64,
    office: Office,
    postgres: Option<Postgres>,
    is_on_postgres: bool,
    model: Model,
    /// For new names and ids.
    serial: u32,
    /// Each closed month's statements by account, as they were first printed.
    frozen: Vec<BTreeMap<u64, Value>>,
    /// Also those of statements that a restore has lost.
    numbers: BTreeSet<u64>,
    backup: Option<Model>,
    dump: Option<(TempDir, Model)>,
}

#[test]
fn an_operators_year_on_sqlite() {
    play(Ledger::Sqlite);
}

#[test]
fn an_operators_year_on_postgres() {
    play(Ledger::Postgres);
}

#[test]
fn an_operators_year_that_moves_from_sqlite_to_postgres() {
    play(Ledger::Moves);
}

fn play(ledger: Ledger) {
    let seeds = std::env::var("DEZENT_YEARS").unwrap_or("1..2".into());
    let (first, end) = seeds.split_once("..").unwrap();
    for seed in first.parse().unwrap()..end.parse::<u64>().unwrap() {
        println!("{ledger:?}, seed {seed}");
        let mut year = Year::begin(ledger, seed);
        while year.model.next_month < 12 {
            year.step();
            year.check_open_month();
        }
        year.finish();
    }
}

impl Year {
    fn begin(ledger: Ledger, seed: u64) -> Self {
        let postgres = (ledger != Ledger::Sqlite).then(Postgres::start);
        let database = postgres.as_ref().filter(|_| ledger == Ledger::Postgres);
        let key = database.map(|it| format!("database = \"{}\"", it.url())).unwrap_or_default();
        let mut year = Self {
            dice: Pcg64::seed_from_u64(3 * seed + ledger as u64),
            office: Office::open(&format!("{BERLIN}\n{key}")),
            is_on_postgres: ledger == Ledger::Postgres,
            postgres,
            model: Model::default(),
            serial: 0,
            frozen: Vec::new(),
            numbers: BTreeSet::new(),
            backup: None,
            dump: None,
        };
        for flat in 0..FLATS {
            let meter = year.new_name("METER");
            year.move_in(flat, 0, meter);
        }
        year
    }

    fn step(&mut self) {
        match self.dice.random_range(0..30) {
            0..8 => self.import_some(),
            8..11 => self.withdraw(),
            11..13 => self.change_meter(),
            13..16 => self.change_tenant(),
            16..19 => self.erase(),
            19..25 => self.close(),
            25..27 => self.back_up(),
            27 => self.restore_state(),
            28 => self.restore_dump(),
            _ => self.move_ledger(),
        }
    }

    /// Fills every gap, and bills what is left.
    fn finish(mut self) {
        self.move_ledger();
        let meters: BTreeSet<_> =
            self.model.members().flat_map(|it| it.meters.values()).cloned().collect();
        meters.iter().for_each(|meter| self.import(meter, YEAR));
        assert!(!self.model.members().any(|tenant| tenant.lacks_readings(YEAR)));
        self.close();
        self.check_whole_year();
        self.office.books("audit").exits(0);
    }

    fn new_name(&mut self, kind: &str) -> String {
        self.serial += 1;
        format!("{kind}{:03}", self.serial)
    }

    fn does(&self, args: &str) -> std::process::Command {
        println!("dezent {args}");
        self.office.run(args)
    }

    fn move_in(&mut self, flat: usize, since: Day, meter: String) {
        let name = self.new_name("tenant");
        self.does(&format!("member add {name} --meter {meter} --since {}", date_of(since)))
            .exits(0);
        self.model.tenants.push(Tenant::new(name, flat, since, meter));
    }

    /// Mostly in the months that are closed or about to be.
    fn some_day(&mut self) -> Day {
        self.dice.random_range(0..days_of(self.model.next_month + 1).end.min(YEAR.end))
    }

    fn some_meter_and_days(&mut self) -> Option<(String, Range<Day>)> {
        let day = self.some_day();
        let meters = self.model.tenants.iter().filter_map(|tenant| tenant.meter_on(day));
        let meter = meters.choose(&mut self.dice)?.clone();
        let [before, after] = [(); 2].map(|()| self.dice.random_range(0..60));
        Some((meter, (day - before).max(0)..(day + 1 + after).min(YEAR.end)))
    }

    /// Where it meets readings that are there, it corrects them.
    fn import_some(&mut self) {
        if let Some((meter, days)) = self.some_meter_and_days() {
            self.import(&meter, days);
        }
    }

    fn import(&mut self, meter: &String, days: Range<Day>) {
        println!("import {meter} {days:?}");
        let rows: BTreeMap<_, _> = days.map(|day| (day, self.dice.random_range(0..30))).collect();
        let mut text = HEADER.to_owned();
        for (&day, kwh) in &rows {
            let [start, end] = [day, day + 1].map(|day| midnight(date_of(day)));
            writeln!(text, "{start},{end},{kwh},0").unwrap();
        }
        self.office.import(&format!("{meter}.csv"), &text).exits(0);
        self.model.import(meter, &rows);
    }

    fn withdraw(&mut self) {
        let Some((meter, days)) = self.some_meter_and_days() else { return };
        let (from, to) = (date_of(days.start), date_of(days.end));
        let code = if self.model.withdraw(&meter, &days) { 0 } else { 2 };
        let args = format!(
            "readings withdraw --config dezent.toml --meter {meter} --from {from} --to {to}"
        );
        self.does(&args).exits(code);
    }

    /// A tenant who is still there, and a day after its last change.
    fn some_tenant_and_day(&mut self) -> Option<(usize, Day)> {
        let day = self.some_day();
        let fits = |(_, it): &(usize, &Tenant)| {
            it.days.end == YEAR.end && it.meters.keys().all(|&changed| changed < day)
        };
        Some((self.model.tenants.iter().enumerate().filter(fits).choose(&mut self.dice)?.0, day))
    }

    fn change_meter(&mut self) {
        let Some((place, day)) = self.some_tenant_and_day() else { return };
        let (meter, name) = (self.new_name("METER"), &self.model.tenants[place].name);
        self.does(&format!("member set {name} --meter {meter} --at {}", date_of(day))).exits(0);
        self.model.tenants[place].meters.insert(day, meter);
    }

    fn change_tenant(&mut self) {
        let Some((place, day)) = self.some_tenant_and_day() else { return };
        let old = &self.model.tenants[place];
        let (flat, meter) = (old.flat, old.meter_on(day).unwrap().clone());
        self.does(&format!("member end {} --at {}", old.name, date_of(day))).exits(0);
        self.model.tenants[place].days.end = day;
        self.check_open_month();
        self.move_in(flat, day, meter);
    }

    fn erase(&mut self) {
        let has_left = |(_, it): &(usize, &Tenant)| it.days.end < YEAR.end && !it.is_erased;
        let former = self.model.tenants.iter().enumerate().filter(has_left);
        let Some((place, tenant)) = former.choose(&mut self.dice) else { return };
        let may = self.model.may_erase(tenant);
        self.does(&format!("member erase {}", tenant.name)).exits(if may { 0 } else { 2 });
        self.model.tenants[place].is_erased = may;
    }

    fn close(&mut self) {
        let month = self.model.next_month;
        let close = format!("statement --config dezent.toml --close --month {}", name_of(month));
        let is_past_the_year = month >= 12;
        // One who has never sent a reading holds up only its first close.
        let holds_it_up = |tenant: &Tenant| {
            let is_new = tenant.days.start >= days_of(month).start;
            tenant.lacks_readings(days_of(month)) && (is_new || !tenant.readings.is_empty())
        };
        if is_past_the_year || self.model.members().any(holds_it_up) {
            self.does(&close).is_refused(&["readings of"]);
        }
        self.does(&format!("{close} --accept-unsettled")).exits(0);
        self.check_closed_month();
        self.model.close();
    }

    fn back_up(&mut self) {
        if let Some(postgres) = self.postgres.as_ref().filter(|_| self.is_on_postgres) {
            self.dump = Some((dump(postgres), self.model.clone()));
        }
        std::fs::remove_dir_all(self.office.0.dir.path().join("backup")).ok();
        self.does("backup --state state backup").exits(0);
        self.backup = Some(self.model.clone());
    }

    fn restore_state(&mut self) {
        let Some(backup) = self.backup.clone() else { return };
        println!("restore the state directory");
        self.office.0.lose_state();
        self.office.0.restart();
        if !self.is_on_postgres {
            let last = self.numbers.last().unwrap_or(&0);
            self.does(&format!("confirm-restore --last-statement {last}")).exits(0);
            self.frozen.truncate(backup.next_month as usize);
            self.model = backup;
        }
        self.check_frozen();
    }

    fn restore_dump(&mut self) {
        let (Some(postgres), Some((dump, then))) = (&self.postgres, &self.dump) else { return };
        println!("restore the dump");
        self.office.0.server.stop();
        restore(postgres, dump);
        self.office.0.restart();
        self.model.lose_readings_since(then);
        self.check_frozen();
    }

    fn move_ledger(&mut self) {
        let Some(postgres) = self.postgres.as_ref().filter(|_| !self.is_on_postgres) else {
            return;
        };
        self.office.0.server.stop();
        self.does(&format!("ledger move --to {}", postgres.url())).exits(0);
        self.office.0.reconfigure(&config("north", Some(postgres)));
        self.office.0.restart();
        self.is_on_postgres = true;
        self.check_frozen();
    }
}
