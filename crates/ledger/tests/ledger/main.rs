//! One suite for both databases, on journals that real groups wrote.
#![cfg(test)]

mod audit;
mod copying;
mod database;
mod deals;
mod networks;
mod plans;
mod restore;
mod retention;
mod sums;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use dezent_group::{Memory, Record};
use dezent_journal::Reader;
use dezent_journal::testing::{Market, three_levels};
use dezent_ledger::testing::{Backend, catch_up, settings};
use dezent_ledger::{Accounts, Copier, Ledger, Location, audit_ledgers};
use dezent_market::{Account, GroupName, Money, Rules};
use jiff::Timestamp;

/// Ten seconds before a full hour.
const START: &str = "2040-06-21T11:59:50Z";
const ALWAYS: Range<Timestamp> = Timestamp::UNIX_EPOCH..Timestamp::MAX;

/// A state directory, and an empty place for its ledger.
struct Site {
    backend: Backend,
    folder: tempfile::TempDir,
}

impl Site {
    fn both() -> [Self; 2] {
        Backend::both().map(|backend| Self { backend, folder: tempfile::tempdir().unwrap() })
    }

    fn dir(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn location(&self) -> Location {
        println!("on {}", self.backend.location());
        self.backend.location()
    }

    /// The three levels in one directory, from `second` seconds after [`START`].
    fn market(&self, dir: &str, second: i64) -> Market {
        three_levels([self.dir(dir).as_path(); 4], Rules::default(), at(second))
    }

    async fn copy(&self, dir: &str) -> Copier {
        catch_up(settings(&self.dir(dir), self.location())).await.unwrap()
    }

    async fn ledger(&self) -> Ledger {
        Ledger::open(&self.location()).await.unwrap()
    }

    async fn number(&self, sql: &str) -> i64 {
        self.ledger().await.read().await.unwrap().cell(sql, &[]).await.unwrap()
    }

    async fn change(&self, sql: &str) {
        let mut ledger = self.ledger().await;
        let mut transaction = ledger.write().await.unwrap();
        assert!(transaction.execute(sql, &[]).await.unwrap() > 0, "{sql}");
        transaction.commit().await.unwrap();
    }

    async fn faults(&self) -> Vec<String> {
        let report = audit_ledgers(&mut [self.ledger().await]).await.unwrap();
        report.records.faults.iter().map(ToString::to_string).collect()
    }

    /// What each account has paid, less what it has earned. Also checks that the books of all
    /// groups and the reserve sum to zero, and that the audit passes.
    async fn bills(&self) -> Bills {
        assert_eq!(self.faults().await, [""; 0]);
        let mut ledger = self.ledger().await;
        let mut transaction = ledger.read().await.unwrap();
        let groups = transaction.groups().await.unwrap();
        let groups: Vec<_> = groups.into_iter().map(|group| group.name).collect();
        let (mut bills, mut rest) = (Bills::new(), Money::ZERO);
        for group in &groups {
            for quarter_hour in transaction.sums(group, ALWAYS, Accounts::All).await.unwrap() {
                rest -= quarter_hour.surcharge_income;
                for (account, sums) in quarter_hour.accounts {
                    *bills.entry((group.clone(), account)).or_default() += sums.net_paid();
                    rest += sums.net_paid() - sums.net_paid_to_reserve();
                }
            }
        }
        for balance in transaction.balances(&groups, ALWAYS).await.unwrap().values() {
            rest -= balance.unmatched + balance.other_ledgers;
        }
        assert_eq!(rest, Money::ZERO);
        bills
    }
}

type Bills = BTreeMap<(GroupName, Account), Money>;

fn at(second: i64) -> Timestamp {
    START.parse::<Timestamp>().unwrap() + jiff::SignedDuration::from_secs(second)
}

fn name(name: &str) -> GroupName {
    name.parse().unwrap()
}

fn records(state_dir: &Path) -> impl Iterator<Item = (GroupName, dezent_group::Numbered)> {
    let mut reader = Reader::from_start(state_dir).unwrap();
    std::iter::from_fn(move || reader.next_frame().unwrap())
        .map(|frame| (frame.place.group.clone(), frame.decode().unwrap()))
}

/// The bills that follow from what each member was last told of each period.
fn announced(state_dir: &Path) -> Bills {
    let (mut memories, mut told) = (BTreeMap::<_, Memory>::new(), BTreeMap::new());
    for (group, numbered) in records(state_dir) {
        let (memory, record) =
            (memories.entry(group.clone()).or_default(), numbered.record.clone());
        memory.apply(numbered).unwrap();
        if let Record::Answered(answer) | Record::Corrected(answer) = record {
            let announcement = memory.log(answer.period).unwrap().announcement(&group).unwrap();
            told.insert((group, answer.period), announcement);
        }
    }
    let mut bills = Bills::new();
    for ((group, _), announcement) in told {
        for (account, outcome) in announcement.outcomes {
            let money = outcome.total(&announcement.rules).value.over(announcement.rules.period);
            let bill = bills.entry((group.clone(), account)).or_default();
            match outcome.order().side() {
                dezent_market::Side::Buy => *bill += money,
                dezent_market::Side::Sell => *bill -= money,
            }
        }
    }
    bills
}
