//! Plans of clusters, as far as the ledger's audit needs them.

use std::time::{Duration, SystemTime};

use dezent_group::RecordNumber;
use dezent_journal::drop_segments;
use dezent_journal::testing::cluster_in_north;

use super::restore::copy_state;
use super::*;

const IN_CLUSTERS: &str = "SELECT count(*) FROM contracts WHERE kind = 'cluster'";
const PLANS: &str = "SELECT count(*) FROM cluster_plans";

fn plan_for_all_day(market: &mut Market) {
    cluster_in_north(market, "00:00", "00:00");
}

#[tokio::test]
async fn each_period_is_checked_against_the_plan_of_its_time() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(3);
        plan_for_all_day(&mut market);
        market.run(4);
        market.plan("north", None);
        market.run(3);
        site.copy("a").await;
        assert_eq!((site.number(IN_CLUSTERS).await, site.faults().await), (4, vec![]));

        site.change("UPDATE cluster_plans SET after_ms = after_ms + 500").await;
        let faults = site.faults().await;
        assert!(faults.len() == 2 && faults[0].ends_with("not those of its plan"), "{faults:?}");
        site.change("UPDATE cluster_plans SET body = substr(body, 1, 1)").await;
        assert!(site.faults().await.iter().any(|it| it.ends_with("clusters was altered")));
    }
}

#[tokio::test]
async fn a_backup_brings_its_own_plan_back_or_none() {
    for (site, had_plan) in
        [false, true].into_iter().flat_map(|it| Site::both().map(|site| (site, it)))
    {
        let mut market = site.market("a", 0);
        let set = |market: &mut Market, has_plan: bool| {
            if has_plan {
                plan_for_all_day(market)
            } else {
                market.plan("north", None)
            }
            market.run(5);
        };
        set(&mut market, had_plan);
        copy_state(&site, "a", "b");
        set(&mut market, !had_plan);
        site.copy("a").await;
        drop(market);

        site.market("b", 60).run(20);
        site.copy("b").await;
        let expected = if had_plan { 25 } else { 5 };
        assert_eq!((site.number(IN_CLUSTERS).await, site.faults().await), (expected, vec![]));
    }
}

#[tokio::test]
async fn a_new_ledger_learns_the_plans_of_the_periods_that_the_journal_still_has() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        plan_for_all_day(&mut market);
        // Unanswered periods are carried into every new segment, past the plan's removal.
        market.set_deaf("north", true);
        market.run(20);
        market.plan("north", None);
        market.run(200);
        drop_segments(&site.dir("a"), SystemTime::now(), |_| RecordNumber(u64::MAX)).unwrap();
        assert!(!site.dir("a").join("journal/0000000001.journal").exists());
        site.copy("a").await;
        assert!(site.number(IN_CLUSTERS).await > 0);
        assert_eq!(site.faults().await, [""; 0]);
    }
}

#[tokio::test]
async fn retention_keeps_only_the_plan_that_still_holds() {
    for site in Site::both() {
        let mut market = site.market("a", 10);
        cluster_in_north(&mut market, "01:00", "02:00");
        market.run(2);
        plan_for_all_day(&mut market);
        market.run(2);
        market.skip(Duration::from_secs(8 * 86_400));
        market.run(2);
        site.copy("a").await.drop_old(market.now()).await.unwrap();
        assert_eq!((site.number(PLANS).await, site.faults().await), (1, vec![]));
        assert!(site.number(IN_CLUSTERS).await > 0);
    }
}
