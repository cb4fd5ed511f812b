//! Audits of groups that trade sideways.

use std::path::PathBuf;
use std::sync::Arc;

use dezent_audit::{Report, audit_journals};
use dezent_group::{Record, RecordNumber};
use dezent_journal::testing::{Market, Seat, rewrite, tied_trees, troubled_ties};
use dezent_journal::{Backup, Place, Reader, StateDir, drop_segments};
use dezent_market::{Period, Price, Rules, Side, Watts};
use dezent_winzent::{DealState, Line};
use jiff::Timestamp;

const START: Timestamp = Timestamp::constant(1_700_000_000, 0);

fn audit(folder: &tempfile::TempDir) -> Report {
    audit_journals(&[folder.path().to_owned()]).unwrap()
}

#[test]
fn deals_pass_through_losses_restarts_and_retention() {
    let folder = tempfile::tempdir().unwrap();
    troubled_ties(folder.path(), START);
    let report = audit(&folder);
    assert_eq!((report.faults, report.unknown_count), (vec![], 0));
    assert!(report.deals >= 8, "{}", report.deals);

    let (mut reader, mut late, mut void) = (Reader::from_start(folder.path()).unwrap(), 0, 0);
    while let Some(frame) = reader.next_frame().unwrap() {
        match frame.decode().unwrap().record {
            Record::Cleared(it) => {
                late += it.deliveries.iter().filter(|it| it.missed_ms > 0).count()
            }
            Record::Deal(deal) => void += usize::from(deal.state == DealState::Void),
            _ => {}
        }
    }
    assert!(late > 2 && void > 0, "the troubles left {late} late deliveries and {void} void deals");

    for copied in (50..450).step_by(50) {
        drop_segments(folder.path(), std::time::SystemTime::now(), |_| RecordNumber(copied))
            .unwrap();
        assert_eq!(audit(&folder).faults, []);
    }
    assert!(audit(&folder).deals < report.deals);
}

#[test]
fn a_deal_that_one_end_has_altered_is_found() {
    type Forgery = fn(&mut Record);
    let forgeries: [(Forgery, &str); 3] = [
        (
            |record| {
                if let Record::Deal(deal) = record {
                    Arc::make_mut(deal).terms.price -= Price(1);
                }
            },
            "has another record of deal",
        ),
        (
            |record| {
                if let Record::Cleared(cleared) = record {
                    Arc::make_mut(cleared)
                        .deliveries
                        .iter_mut()
                        .for_each(|it| it.price -= Price(1));
                }
            },
            "does not book deal",
        ),
        (
            |record| {
                if let Record::Cleared(cleared) = record {
                    Arc::make_mut(cleared)
                        .deliveries
                        .iter_mut()
                        .for_each(|it| it.watts -= Watts(1));
                }
            },
            "does not book deal",
        ),
    ];
    for (forge, cause) in forgeries {
        let folder = tempfile::tempdir().unwrap();
        tied_trees(folder.path(), START).run(40);
        assert_eq!(audit(&folder).faults, []);
        rewrite(folder.path(), |Place { group, .. }, numbered| {
            if group.as_str() == "west" {
                forge(&mut numbered.record);
            }
            true
        });
        let faults: Vec<_> = audit(&folder).faults.iter().map(ToString::to_string).collect();
        assert!(faults.iter().any(|fault| fault.contains(cause)), "{cause}: {:?}", faults.first());
    }
}

/// A buyer in one directory, and in another a seller beside a group without a tie.
fn two_sites([buyer, seller]: &[PathBuf; 2], now: Timestamp) -> Market {
    let seat = |name, state_dir| Seat { name, level: 1, parent: None, state_dir };
    let seats = [seat("west", buyer), seat("north", seller), seat("south", seller)];
    let mut market = Market::open(&seats, Rules::default(), now);
    market.tie(["west", "south"], Line::new(Watts(20_000)));
    market.order("west", "works", &[Market::firm(Side::Buy, 30_000)]);
    market.order("south", "roofs", &[Market::firm(Side::Sell, 30_000)]);
    // A bridge watches for a window before it deals.
    market.run(20);
    market
}

#[test]
fn a_seller_may_keep_less_of_its_journal_than_its_buyer() {
    let folder = tempfile::tempdir().unwrap();
    let dirs = ["buyer", "seller"].map(|name| folder.path().join(name));
    let mut market = two_sites(&dirs, START);
    market.run(50);
    market.order("west", "works", &[]);
    market.run(300);
    drop_segments(&dirs[1], std::time::SystemTime::now(), |_| RecordNumber(u64::MAX)).unwrap();
    let report = audit_journals(&dirs).unwrap();
    assert_eq!((report.faults, report.unknown_count), (vec![], 0));
}

#[test]
fn a_deal_that_only_the_seller_books_is_listed_until_the_buyer_has_heard() {
    let folder = tempfile::tempdir().unwrap();
    let mut market = tied_trees(folder.path(), START);
    market.run(14);
    market.set_deaf("west", true);
    market.run(40);
    let report = audit(&folder);
    let unknown: Vec<_> = report.unknown.iter().map(|it| it.group.as_str()).collect();
    assert_eq!((report.faults, unknown), (vec![], vec!["west"]));

    market.set_deaf("west", false);
    market.run(20);
    assert_eq!(audit(&folder).unknown, []);
}

#[test]
fn deals_that_a_restored_group_has_lost_are_unknown_even_if_they_begin_after_its_gap() {
    let folder = tempfile::tempdir().unwrap();
    let [buyer, seller, backup] = ["buyer", "seller", "backup"].map(|it| folder.path().join(it));
    let mut market = two_sites(&[buyer.clone(), seller.clone()], START);
    market.run(10);
    Backup::begin(&seller, &StateDir::lock(&backup).unwrap()).unwrap().finish(|_| false).unwrap();
    // Until the next window's deal is made.
    market.run(7);
    let (now, dirs) = (market.now(), [buyer, backup]);
    drop(market);
    two_sites(&dirs, now).run(50);
    let report = audit_journals(&dirs).unwrap();
    assert_eq!(report.faults, []);
    let next_window = Period::containing(START, Rules::default().period).plus(40);
    assert!(report.unknown.iter().any(|it| it.period == next_window), "{:?}", report.unknown);
}
