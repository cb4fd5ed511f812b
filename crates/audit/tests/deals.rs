//! Audits of groups that trade sideways.
#![cfg(test)]

use std::sync::Arc;

use dezent_audit::{Report, audit_journals};
use dezent_group::Record;
use dezent_journal::testing::{rewrite, tied_trees, troubled_ties};
use dezent_journal::{Place, Reader, drop_segments};
use dezent_market::{Price, Watts};
use dezent_winzent::DealState;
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
        drop_segments(folder.path(), std::time::SystemTime::now(), |_| {
            dezent_group::RecordNumber(copied)
        })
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
