//! Audits of groups that trade by a plan of clusters.

use std::path::Path;
use std::sync::Arc;

use dezent_audit::audit_journals;
use dezent_group::Record;
use dezent_journal::Reader;
use dezent_journal::testing::{Market, Seat, cluster_in_north, rewrite, three_levels};
use dezent_market::{Price, Rules, Side, Watts, run_period};

fn market(dir: &Path, time: &str) -> Market {
    three_levels([dir; 4], Rules::default(), time.parse().unwrap())
}

fn faults(dir: &Path) -> Vec<String> {
    audit_journals(&[dir.into()]).unwrap().faults.iter().map(ToString::to_string).collect()
}

/// For each of north's periods, whether the bakery bought within its cluster.
fn traded_in_clusters(dir: &Path) -> Vec<bool> {
    let mut reader = Reader::from_start(dir).unwrap();
    let frames = std::iter::from_fn(|| reader.next_frame().unwrap());
    let north = frames.filter(|frame| frame.place.group.as_str() == "north");
    let cleared = north.filter_map(|frame| match frame.decode().unwrap().record {
        Record::Cleared(cleared) => Some(cleared.clearing.in_clusters() == Watts(701)),
        _ => None,
    });
    cleared.collect()
}

#[test]
fn a_plan_keeps_to_its_clock_and_outlasts_segments_and_restarts_until_it_is_removed() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    let mut summer = market(dir, "2040-06-21T07:59:57+02");
    cluster_in_north(&mut summer, "08:00", "16:00");
    summer.run(200);
    drop(summer);
    market(dir, "2040-12-21T15:59:57+01").run(10);
    let mut last = market(dir, "2040-12-22T12:00+01");
    last.run(2);
    last.plan("north", None);
    last.run(2);
    drop(last);
    market(dir, "2040-12-22T13:00+01").run(1);

    let runs = [(false, 4), (true, 196), (true, 4), (false, 6), (true, 2), (false, 3)];
    assert_eq!(traded_in_clusters(dir), runs.map(|(is_in, periods)| vec![is_in; periods]).concat());
    assert_eq!(faults(dir), [""; 0]);
}

#[test]
fn clusters_go_first_until_a_device_bids_and_again_a_month_after_its_last_order() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    let street = |day: &str| {
        let seat = Seat { name: "north", level: 1, parent: None, state_dir: dir };
        let mut market =
            Market::open(&[seat], Rules::default(), format!("{day}T12:00Z").parse().unwrap());
        for (name, side) in [("roof", Side::Sell), ("bakery", Side::Buy), ("shop", Side::Buy)] {
            market.order("north", name, &[Market::firm(side, 701)]);
        }
        market
    };
    let mut first = street("2040-06-01");
    cluster_in_north(&mut first, "00:00", "00:00");
    first.run(2);
    let flexible = Market::firm(Side::Buy, 50).with_limit(Some(Price(9_000))).unwrap();
    first.order("north", "car", &[flexible]);
    first.run(1);
    drop(first);
    street("2040-06-30").run(2);
    street("2040-07-02").run(1);

    assert_eq!(traded_in_clusters(dir), [true, true, false, false, false, true]);
    assert_eq!(faults(dir), [""; 0]);
}

#[test]
fn a_period_that_leaves_out_the_plans_clusters_is_a_fault_though_it_replays() {
    let folder = tempfile::tempdir().unwrap();
    let mut market = market(folder.path(), "2040-06-21T12:00+02");
    cluster_in_north(&mut market, "08:00", "16:00");
    market.run(5);
    let mut forged = None;
    rewrite(folder.path(), |place, numbered| {
        if let Record::Cleared(cleared) = &mut numbered.record
            && !cleared.inputs.clusters.is_empty()
            && forged.is_none()
        {
            let cleared = Arc::make_mut(cleared);
            cleared.inputs.clusters.clear();
            cleared.clearing = run_period(&cleared.inputs).unwrap();
            forged = place.period;
        }
        true
    });
    let period = forged.unwrap();
    let fault = format!("group \"north\", period {period}: its clusters are not those of its plan");
    assert_eq!(faults(folder.path()), [fault]);
}
