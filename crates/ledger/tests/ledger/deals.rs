use dezent_journal::testing::{tied_trees, troubled_ties};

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
