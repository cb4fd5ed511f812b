//! Networks, as far as the audits of the journal and the ledger need them.

use std::time::{Duration, SystemTime};

use dezent_audit::audit_journals;
use dezent_group::{RecordNumber, Wiring};
use dezent_journal::drop_segments;
use dezent_journal::testing::at_far_end;
use dezent_market::{Price, Side};

use super::restore::copy_state;
use super::*;

const NETWORKS: &str = "SELECT count(*) FROM networks";

/// A car that wants 40 kW behind a line for `rated_a`, and a plant that has them.
fn charge_behind(market: &mut Market, rated_a: f64) {
    let car = Market::firm(Side::Buy, 40_000).with_limit(Some(Price(20_000))).unwrap();
    let car = market.order("north", "car", &[car]);
    market.order("north", "plant", &[Market::firm(Side::Sell, 60_000)]);
    market.wire("north", at_far_end("north", rated_a, &[car], &[]));
}

async fn assert_both_audits_pass(site: &Site, state: &str) {
    assert_eq!(audit_journals(&[site.dir(state)]).unwrap().faults, []);
    assert_eq!(site.faults().await, [""; 0]);
}

#[tokio::test]
async fn each_period_replays_on_the_network_of_its_time() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(3);
        for rated_a in [15.0, 30.0] {
            charge_behind(&mut market, rated_a);
            market.run(4);
        }
        drop(market);
        let mut market = site.market("a", 60);
        charge_behind(&mut market, 30.0);
        market.run(3);
        market.wire("north", Wiring::default());
        market.run(3);
        site.copy("a").await;
        assert_both_audits_pass(&site, "a").await;
        assert_eq!(site.number(NETWORKS).await, 3, "a restart does not repeat the network");

        site.change("UPDATE networks SET after_ms = after_ms + 500").await;
        let faults = site.faults().await;
        for cause in
            ["not on record", "not what its network carries", "without the group's network"]
        {
            assert!(faults.iter().any(|it| it.ends_with(cause)), "{cause}: {faults:?}");
        }
        site.change("UPDATE networks SET body = substr(body, 1, 1)").await;
        assert!(site.faults().await.iter().any(|it| it.ends_with("its network was altered")));
    }
}

#[tokio::test]
async fn a_backup_brings_its_own_network_back() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        charge_behind(&mut market, 15.0);
        market.run(5);
        copy_state(&site, "a", "b");
        charge_behind(&mut market, 30.0);
        market.run(5);
        site.copy("a").await;
        drop(market);

        let mut market = site.market("b", 60);
        charge_behind(&mut market, 15.0);
        market.run(20);
        site.copy("b").await;
        assert_both_audits_pass(&site, "b").await;
    }
}

#[tokio::test]
async fn retention_cuts_no_period_off_from_its_network() {
    for site in Site::both() {
        let mut market = site.market("a", 10);
        charge_behind(&mut market, 15.0);
        market.run(2);
        // Unanswered periods are carried into every new segment, past the network's change.
        market.set_deaf("north", true);
        market.run(4);
        charge_behind(&mut market, 30.0);
        market.run(200);
        drop_segments(&site.dir("a"), SystemTime::now(), |_| RecordNumber(u64::MAX)).unwrap();
        assert!(!site.dir("a").join("journal/0000000001.journal").exists());
        site.copy("a").await;
        assert_both_audits_pass(&site, "a").await;

        market.set_deaf("north", false);
        market.run(4);
        market.skip(Duration::from_secs(8 * 86_400));
        market.run(2);
        site.copy("a").await.drop_old(market.now()).await.unwrap();
        assert_eq!((site.number(NETWORKS).await, site.faults().await), (1, vec![]));
    }
}
