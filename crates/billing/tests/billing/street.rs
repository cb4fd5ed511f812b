//! One group, `street`, whose members have meters.

use std::fmt::Write;
use std::ops::Range;
use std::path::PathBuf;

use dezent_billing::{
    ImportReport, ImportRequest, Span, Statement, Whose, import_readings, statements,
};
use dezent_journal::testing::{Market, Seat};
use dezent_journal::{Membership, Roster, StateDir};
use dezent_ledger::testing::{catch_up, settings};
use dezent_ledger::{Ledger, Location};
use dezent_market::{Account, GroupName, Order, Rules, Side};
use jiff::{SignedDuration, Timestamp};
use tempfile::TempDir;

pub fn group() -> GroupName {
    "street".parse().unwrap()
}

/// The group's statement, without regard to readings that are still to come.
pub async fn of_group(
    ledger: &mut Ledger,
    group: &GroupName,
    range: Range<Timestamp>,
) -> Statement {
    let span = Span::Quarters(range);
    statements(ledger, std::slice::from_ref(group), Whose::Group, span, Timestamp::UNIX_EPOCH)
        .await
        .unwrap()
        .remove(0)
}

pub fn member(name: &str, meters: &[&str]) -> Membership {
    let mut member = Membership::new(name.parse().unwrap(), Timestamp::UNIX_EPOCH);
    member.meters.present = meters.iter().map(|meter| meter.parse().unwrap()).collect();
    member
}

/// Positive watts buy.
pub fn firm(watts: i64) -> Vec<Order> {
    let side = if watts > 0 { Side::Buy } else { Side::Sell };
    (watts != 0).then(|| Market::firm(side, watts.unsigned_abs())).into_iter().collect()
}

/// A meter export with one row for each import and export in Wh.
pub fn export(start: Timestamp, minutes: i64, rows: &[(f64, f64)]) -> String {
    let mut text = "start,end,import_wh,export_wh\n".to_owned();
    for (index, (import, export)) in (0..).zip(rows) {
        let edge = |index| start + SignedDuration::from_mins(minutes * index);
        writeln!(text, "{},{},{import:.6},{export:.6}", edge(index), edge(index + 1)).unwrap();
    }
    text
}

pub struct Street {
    pub market: Market,
    pub ledger: Ledger,
    location: Location,
    pub roster: Roster,
    folder: TempDir,
}

impl Street {
    /// Without a location, the ledger is SQLite.
    pub async fn open(
        location: Option<Location>,
        rules: Rules,
        first_period: Timestamp,
        members: impl IntoIterator<Item = Membership>,
    ) -> Self {
        let (folder, mut roster) = (tempfile::tempdir().unwrap(), Roster::default());
        for member in members {
            roster.add(&group(), member).unwrap();
        }
        roster.save(&StateDir::lock(folder.path()).unwrap()).unwrap();
        let seat = Seat { name: "street", level: 1, parent: None, state_dir: folder.path() };
        let market = Market::open(&[seat], rules, first_period - rules.period.duration() * 2);
        let location = location.unwrap_or(Location::in_state_dir(folder.path()));
        Self { market, ledger: Ledger::create(&location).await.unwrap(), location, roster, folder }
    }

    pub fn run(&mut self, periods: u64, orders: &[(&str, i64)]) {
        for (member, watts) in orders {
            self.market.order("street", member, &firm(*watts));
        }
        self.market.run(periods);
    }

    pub async fn copy(&mut self) {
        let mut copier =
            catch_up(settings(self.folder.path(), self.location.clone())).await.unwrap();
        while copier.drop_old(self.market.now()).await.unwrap() {}
    }

    pub fn file(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        path
    }

    pub async fn request(&mut self, request: &ImportRequest) -> ImportReport {
        let ledgers = std::slice::from_mut(&mut self.ledger);
        import_readings(ledgers, request, self.market.now() + SignedDuration::from_hours(24))
            .await
            .unwrap()
    }

    /// Returns how many readings were added, corrected and unchanged.
    pub async fn import(&mut self, meter: &str, text: &str) -> [usize; 3] {
        let files = vec![self.file(&format!("{meter}.csv"), text)];
        let report = self.request(&ImportRequest { files, ..Default::default() }).await;
        assert_eq!(report.errors, [""; 0]);
        let counts = report
            .meters
            .iter()
            .map(|it| [it.counts.added, it.counts.corrected, it.counts.unchanged]);
        counts.fold([0; 3], |sum, counts| [0, 1, 2].map(|kind| sum[kind] + counts[kind]))
    }

    pub fn account(&self, member: &str) -> Account {
        self.roster.find(&group(), &member.parse().unwrap()).unwrap().0
    }

    pub async fn statement(&mut self, member: &str, range: Range<Timestamp>) -> Statement {
        let account = self.account(member);
        let (whose, span, now) = (Whose::Member(account), Span::Quarters(range), self.market.now());
        statements(&mut self.ledger, &[group()], whose, span, now).await.unwrap().remove(0)
    }
}
