use dezent_journal::testing::{Seat, tied_trees, troubled_ties};
use dezent_journal::{Backup, StateDir};
use dezent_market::{Side, Watts};
use dezent_winzent::Line;

use super::*;

#[tokio::test]
async fn both_ends_book_every_firm_deal_in_full_whatever_went_wrong() {
    for site in Site::both() {
        troubled_ties(&site.dir("a"), at(0));
        while site.copy("a").await.sum_up(true).await.unwrap() {}
        site.bills().await;

        let sum = async |what: &str, from: &str, group: &str| {
            let sql =
                format!("SELECT CAST(sum({what}) AS BIGINT) FROM {from} group_name = '{group}'");
            site.number(&sql).await
        };
        let firm = "deals WHERE state = 'firm' AND";
        let fed_wms = sum("fed_w * (until_ms - from_ms)", firm, "west").await;
        assert_eq!(sum("fed_w * (until_ms - from_ms)", firm, "east").await, fed_wms);
        assert_eq!(sum("energy_wms", "deal_sums WHERE", "east").await, fed_wms);
        let delivered_wms = sum("delivered_w * (until_ms - from_ms)", firm, "west").await;
        assert_eq!(sum("energy_wms", "deal_sums WHERE", "west").await, delivered_wms);
        assert!(fed_wms > 20_000 * 60_000 && delivered_wms <= fed_wms * 98 / 100);
        assert!(site.number("SELECT count(*) FROM contracts WHERE kind = 'bridge'").await > 200);
    }
}

#[tokio::test]
async fn a_changed_or_missing_deal_is_named() {
    for site in Site::both() {
        tied_trees(&site.dir("a"), at(0)).run(60);
        while site.copy("a").await.sum_up(true).await.unwrap() {}
        for (table, column, cause) in [
            ("deals", "price_mct", "does not book deal"),
            ("deals", "delivered_w", "was altered"),
            ("deal_sums", "money_mct", "the sums of its deals"),
        ] {
            site.change(&format!(
                "UPDATE {table} SET {column} = {column} + 1 WHERE group_name = 'west'"
            ))
            .await;
            let faults = site.faults().await;
            assert!(faults.iter().any(|fault| fault.contains(cause)), "{column}: {faults:?}");
            site.change(&format!(
                "UPDATE {table} SET {column} = {column} - 1 WHERE group_name = 'west'"
            ))
            .await;
            assert_eq!(site.faults().await, [""; 0]);
        }
        site.change("DELETE FROM deals WHERE group_name = 'east'").await;
        assert!(site.faults().await.iter().any(|fault| fault.contains("has no record of deal")));
    }
}

#[tokio::test]
async fn deals_go_with_the_periods_and_their_sums_stay() {
    for site in Site::both() {
        let mut market = tied_trees(&site.dir("a"), at(10));
        market.run(50);
        market.skip(std::time::Duration::from_secs(8 * 86_400));
        market.order("west", "works", &[]);
        market.run(3);
        site.copy("a").await.drop_old(market.now()).await.unwrap();
        site.bills().await;
        assert_eq!(site.number("SELECT count(*) FROM deals").await, 0);
        assert!(site.number("SELECT count(*) FROM deal_sums").await >= 2);
    }
}

#[tokio::test]
async fn what_a_restored_group_leaves_unbooked_of_a_deal_is_unknown() {
    // It comes back within the window of a deal that it has lost, or long after.
    for (site, down) in Site::both().into_iter().zip([7, 60]) {
        let mut market = tied_trees(&site.dir("a"), at(0));
        market.run(10);
        Backup::begin(&site.dir("a"), &StateDir::lock(&site.dir("b")).unwrap())
            .unwrap()
            .finish(|_| false)
            .unwrap();
        market.run(7);
        site.copy("a").await;
        tied_trees(&site.dir("b"), at(19 + down)).run(40);
        site.copy("b").await;
        let report = audit_ledgers(&mut [site.ledger().await]).await.unwrap().records;
        assert_eq!(report.faults, []);
        assert!(report.unknown.iter().any(|it| it.group == name("east")), "after {down} s");
    }
}

#[tokio::test]
async fn a_deal_that_a_restored_seller_refuses_after_all_is_unknown() {
    for site in Site::both() {
        let open = |seller: &str, second| {
            let (west, east) = (site.dir("west"), site.dir(seller));
            let seat = |name, state_dir| Seat { name, level: 1, parent: None, state_dir };
            let seats = [seat("west", &west), seat("east", &east)];
            let mut market = Market::open(&seats, Rules::default(), at(second));
            market.tie(["west", "east"], Line::new(Watts(500)));
            market.order("west", "works", &[Market::firm(Side::Buy, 500)]);
            market.order("east", "roof", &[Market::firm(Side::Sell, 500)]);
            market
        };
        let mut market = open("east", 0);
        market.run(34);
        Backup::begin(&site.dir("east"), &StateDir::lock(&site.dir("b")).unwrap())
            .unwrap()
            .finish(|_| false)
            .unwrap();
        market.set_deaf("west", true);
        market.run(30);
        site.copy("east").await;
        drop(market);
        open("b", 70).run(10);
        site.copy("b").await;
        site.copy("west").await;

        assert_eq!(site.number("SELECT count(*) FROM deals WHERE state = 'void'").await, 1);
        let report = audit_ledgers(&mut [site.ledger().await]).await.unwrap().records;
        assert_eq!((report.faults, report.unknown_count), (vec![], 1));
    }
}
