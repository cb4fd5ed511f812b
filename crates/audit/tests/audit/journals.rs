//! Audits of journals that real groups wrote, as they are and after they were spoiled.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use dezent_audit::{Report, audit_journals};
use dezent_group::{Record, RecordNumber};
use dezent_journal::testing::{Market, alter_a_contract, rewrite, three_levels};
use dezent_journal::{Backup, StateDir, drop_segments};
use dezent_market::{Account, Book, Entry, MoneyRate, Period, Rules};
use jiff::Timestamp;

const START_SECOND: i64 = 1_700_000_000;
const FIRST: Period = Period(START_SECOND as u64 * 2 + 2);

/// The state directories of north, south, town and region.
struct Tree {
    folder: tempfile::TempDir,
    dirs: [PathBuf; 4],
}

impl Tree {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let dirs = ["north", "south", "town", "region"].map(|name| folder.path().join(name));
        Self { folder, dirs }
    }

    fn after(periods: u64) -> Self {
        let tree = Self::new();
        tree.open(0).run(periods);
        tree
    }

    fn open(&self, second: i64) -> Market {
        let now = Timestamp::from_second(START_SECOND + second).unwrap();
        three_levels(self.dirs.each_ref().map(PathBuf::as_path), Rules::default(), now)
    }

    fn audit(&self) -> Report {
        audit_journals(&self.dirs).unwrap()
    }

    fn faults(&self) -> Vec<String> {
        self.audit().faults.iter().map(ToString::to_string).collect()
    }
}

fn segments(state_dir: &Path) -> Vec<PathBuf> {
    let entries = state_dir.join("journal").read_dir().unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

#[test]
fn an_honest_tree_passes_whole_and_in_parts() {
    let tree = Tree::after(400);
    let report = tree.audit();
    assert_eq!(report.faults, []);
    assert_eq!((report.groups, report.periods, report.clearings), (4, 400, 1_600));
    assert_eq!((report.contracts, report.open, report.unknown_count), (400 * 4, 0, 0));
    for dir in &tree.dirs {
        let alone = audit_journals(&[dir.clone(), dir.clone()]).unwrap();
        assert_eq!((alone.faults, alone.clearings), (vec![], 400));
    }
}

#[test]
fn open_periods_are_no_fault_and_corrections_close_them() {
    let tree = Tree::new();
    let mut market = tree.open(0);
    market.set_deaf("south", true);
    market.run(300);
    let report = tree.audit();
    assert_eq!((report.faults, report.open), (vec![], 8));
    market.set_deaf("south", false);
    market.run(2);
    let report = tree.audit();
    assert_eq!((report.faults, report.open), (vec![], 0));
}

#[test]
fn an_altered_contract_is_named() {
    let tree = Tree::after(3);
    alter_a_contract(&tree.dirs[2]);
    let faults = tree.faults();
    assert_eq!(faults.len(), 1, "{faults:?}");
    assert!(faults[0].starts_with(&format!("group \"town\", period {FIRST}: contract 1 is")));
}

#[test]
fn every_damaged_byte_is_found() {
    let tree = Tree::after(3);
    let segment = &segments(&tree.dirs[0])[0];
    let original = std::fs::read(segment).unwrap();
    for at in 0..original.len() {
        let mut bytes = original.clone();
        bytes[at] ^= 0x10;
        std::fs::write(segment, bytes).unwrap();
        // The format's version: that is an error of its own.
        let Ok(report) = audit_journals(&tree.dirs) else {
            assert!((8..12).contains(&at));
            continue;
        };
        assert!(!report.is_ok(), "byte {at}");
        if at > original.len() / 2 {
            assert_eq!(report.faults.len(), 1, "byte {at}: {:?}", report.faults);
            assert!(report.faults[0].group.is_some() && report.faults[0].period.is_some());
        }
    }
}

#[test]
fn a_child_that_books_a_better_price_than_its_parent_gave_is_named() {
    let (tree, period) = (Tree::after(300), FIRST.plus(7));
    rewrite(&tree.dirs[1], |place, numbered| {
        if let Record::Answered(answer) = &mut numbered.record
            && place.period == Some(period)
        {
            Arc::make_mut(answer).fills[0].fill.value -= MoneyRate(1);
        }
        true
    });
    let expected = format!(
        "group \"south\", period {period}: its fills at level 2 are not those that its parent has \
         on record (\"town\")"
    );
    assert_eq!(tree.faults(), [expected]);
}

#[test]
fn a_parent_that_clears_other_orders_than_it_got_is_named() {
    let tree = Tree::after(3);
    rewrite(&tree.dirs[3], |place, numbered| {
        if let Record::Cleared(cleared) = &mut numbered.record
            && place.period == Some(FIRST)
        {
            let (book, mut forged) = (&mut Arc::make_mut(cleared).inputs.book, Book::default());
            for (group, entries) in book.groups() {
                let entries = entries.iter().map(|&entry| Entry { account: Account(99), ..entry });
                forged.push_section(group, entries).unwrap();
            }
            *book = forged;
        }
        true
    });
    let faults = tree.faults();
    assert!(faults.len() == 1 && faults[0].contains("leftovers are not the orders"), "{faults:?}");
}

#[test]
fn a_period_that_was_taken_out_is_missed_even_if_the_numbers_are_mended() {
    let period = FIRST.plus(5);
    let tree = Tree::after(12);
    rewrite(&tree.dirs[0], |place, _| place.period != Some(period));
    let faults = tree.faults();
    assert!(faults.len() == 1 && faults[0].contains("it follows record 12"), "{faults:?}");

    rewrite(&tree.dirs[0], |place, numbered| {
        numbered.number.0 -= if place.period > Some(period) { 2 } else { 0 };
        true
    });
    let faults = tree.faults();
    assert!(faults.len() == 1 && faults[0].contains("no record of sending"), "{faults:?}");
}

#[test]
fn retention_is_no_fault_but_a_missing_segment_is() {
    let tree = Tree::after(400);
    let (town, count) = (&tree.dirs[2], segments(&tree.dirs[2]).len());
    let tomorrow = std::time::SystemTime::now() + Duration::from_secs(86_400);
    drop_segments(town, tomorrow, |_| RecordNumber(200)).unwrap();
    assert!((3..count).contains(&segments(town).len()));
    assert_eq!(tree.faults(), [""; 0]);

    std::fs::remove_file(&segments(town)[1]).unwrap();
    let faults = tree.faults();
    assert!(faults.len() == 1 && faults[0].contains("it follows record"), "{faults:?}");
}

#[test]
fn what_a_restored_parent_has_lost_is_listed_as_unknown() {
    let mut tree = Tree::new();
    let backup = tree.folder.path().join("backup");
    let mut market = tree.open(0);
    market.run(4);
    Backup::begin(&tree.dirs[2], &StateDir::lock(&backup).unwrap())
        .unwrap()
        .finish(|_| false)
        .unwrap();
    market.set_deaf("south", true);
    market.run(2);
    drop(market);
    tree.dirs[2] = backup;
    tree.open(10).run(4);

    let report = tree.audit();
    assert_eq!(report.faults, []);
    for group in ["north", "south"] {
        let unknown = report.unknown.iter().filter(|unknown| unknown.group.as_str() == group);
        let periods: Vec<_> = unknown.map(|unknown| unknown.period).collect();
        assert_eq!(periods, [FIRST.plus(4), FIRST.plus(5)], "{group}");
    }
}
