use std::time::Duration;

use dezent_group::RecordNumber;
use dezent_ledger::Owner;

use super::*;

const WEEK_AND_A_DAY: Duration = Duration::from_secs(8 * 86_400);

fn segments(site: &Site) -> usize {
    site.dir("a").join("journal").read_dir().unwrap().count()
}

async fn old_records(site: &Site, group: &str) -> i64 {
    let before_ms = at(86_400).as_millisecond();
    let sql = format!("SELECT count(*) FROM records WHERE time_ms < {before_ms}");
    site.number(&format!("{sql} AND group_name = '{group}'")).await
}

#[tokio::test]
async fn old_periods_go_and_their_sums_stay() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(100);
        let mut copier = site.copy("a").await;
        // A clock that is far ahead drops nothing from the ledger.
        copier.drop_old(at(100 * 86_400)).await.unwrap();
        assert_eq!(old_records(&site, "north").await, 200);

        market.skip(WEEK_AND_A_DAY);
        market.run(100);
        let mut copier = site.copy("a").await;
        let bills = site.bills().await;
        while copier.drop_old(market.now()).await.unwrap() {}
        assert_eq!((old_records(&site, "north").await, segments(&site)), (0, 1));
        assert_eq!(site.number("SELECT count(DISTINCT period) FROM contracts").await, 100);
        assert_eq!(site.bills().await, bills);
        if matches!(site.backend, Backend::Postgres(_)) {
            let partitions =
                "SELECT count(*) FROM pg_inherits WHERE inhparent = 'records'::regclass";
            assert_eq!(site.number(partitions).await, 1);
        }
        site.copy("a").await;
        assert_eq!(site.bills().await, bills);
    }
}

#[tokio::test]
async fn a_group_that_no_longer_runs_is_copied_to_its_end_and_holds_no_journal_file_back() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(200);
        let (expected, mut without_south) =
            (announced(&site.dir("a")), settings(&site.dir("a"), site.location()));
        without_south.groups.retain(|group| group.name != name("south"));
        catch_up(without_south.clone()).await.unwrap();
        assert_eq!(site.bills().await, expected);
        let mut copier = catch_up(without_south).await.unwrap();
        copier.drop_old(market.now()).await.unwrap();
        assert_eq!(segments(&site), 1);
    }
}

#[tokio::test]
async fn the_journal_keeps_what_the_ledger_lacks() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(200);
        let (before, expected) = (segments(&site), announced(&site.dir("a")));
        let mut copier = Copier::connect(settings(&site.dir("a"), site.location())).await.unwrap();
        copier.copy(|_| RecordNumber(150)).await.unwrap();
        copier.drop_old(market.now()).await.unwrap();
        assert!((2..before).contains(&segments(&site)));
        site.copy("a").await;
        assert_eq!(site.bills().await, expected);
    }
}

#[tokio::test]
async fn an_open_period_outlasts_retention_until_it_is_corrected() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.set_deaf("south", true);
        market.run(100);
        market.skip(WEEK_AND_A_DAY);
        market.run(100);
        let mut copier = site.copy("a").await;
        while copier.drop_old(market.now()).await.unwrap() {}
        assert_eq!((old_records(&site, "north").await, old_records(&site, "south").await), (0, 36));

        market.set_deaf("south", false);
        market.run(2);
        let mut copier = site.copy("a").await;
        while copier.drop_old(market.now()).await.unwrap() {}
        assert_eq!(old_records(&site, "south").await, 0);
        assert_eq!(site.number("SELECT max(open_periods) FROM quarter_hours").await, 0);
        site.bills().await;
    }
}

#[tokio::test]
async fn a_new_ledger_begins_with_what_the_journal_still_has() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(200);
        let first = settings(&site.dir("a"), Location::in_state_dir(&site.dir("a")));
        catch_up(first).await.unwrap().drop_old(market.now()).await.unwrap();
        market.run(3);
        std::fs::remove_file(Location::sqlite_path(&site.dir("a"))).unwrap();
        let owner = Owner::load(&site.dir("a"), &site.location()).unwrap();
        assert_eq!(owner.give_up_lost_groups(false).await.unwrap().len(), 4);
        site.copy("a").await;
        assert_eq!(site.bills().await, announced(&site.dir("a")));
    }
}
