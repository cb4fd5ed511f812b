use super::*;

const NORTH_AT_NOON: &str = "group \"north\", quarter hour 2040-06-21T12:00:00Z: ";

#[tokio::test]
async fn each_change_in_sql_is_named() {
    let (time_ms, noon_ms) = (at(12).as_millisecond(), at(10).as_millisecond());
    let in_period = format!("group \"north\", period {}: ", time_ms / 500);
    let record = format!("group_name = 'north' AND time_ms = {time_ms} AND level = 1");
    let sums = format!("group_name = 'north' AND start_ms = {noon_ms}");
    let changes = [
        ("records", "lowest_price", &record, in_period.as_str()),
        ("records", "contracts", &record, &in_period),
        ("sums", "money_rest", &sums, NORTH_AT_NOON),
        ("sums", "savings_mct", &sums, NORTH_AT_NOON),
        ("sums", "energy_wms", &sums, NORTH_AT_NOON),
        ("quarter_hours", "reserve_price_by_ms", &sums, NORTH_AT_NOON),
        ("exchanges", "money_mct", &sums, NORTH_AT_NOON),
    ];
    for site in Site::both() {
        site.market("a", 0).run(40);
        while site.copy("a").await.sum_up(true).await.unwrap() {}
        for (table, column, rows, place) in changes {
            site.change(&format!("UPDATE {table} SET {column} = {column} + 1 WHERE {rows}")).await;
            let faults = site.faults().await;
            assert!(faults.first().is_some_and(|f| f.starts_with(place)), "{column}: {faults:?}");
            site.change(&format!("UPDATE {table} SET {column} = {column} - 1 WHERE {rows}")).await;
            assert_eq!(site.faults().await, [""; 0]);
        }

        for column in ["watts", "body"] {
            site.change(&format!("UPDATE records SET {column} = buyers WHERE {record}")).await;
            assert!(site.faults().await[0].starts_with(&in_period), "{column}");
        }
        site.change(&format!("DELETE FROM records WHERE time_ms = {time_ms}")).await;
        assert!(site.faults().await.iter().any(|fault| fault.starts_with(NORTH_AT_NOON)));
    }
}

#[tokio::test]
async fn a_record_at_the_end_of_time_is_a_fault() {
    // Postgres has no partition for such a row.
    let [site, _] = Site::both();
    site.market("a", 0).run(4);
    site.copy("a").await;
    site.change(&format!("UPDATE records SET time_ms = {} WHERE serial = 1", i64::MAX)).await;
    assert!(site.faults().await.iter().any(|fault| fault.contains("time is out of range")));
}

#[tokio::test]
async fn sums_whose_periods_are_gone_must_still_balance() {
    for site in Site::both() {
        let mut market = site.market("a", 10);
        market.run(10);
        market.skip(std::time::Duration::from_secs(8 * 86_400));
        market.run(1);
        site.copy("a").await.drop_old(market.now()).await.unwrap();
        site.change("UPDATE sums SET money_mct = 0 WHERE group_name = 'north' AND sells = 0").await;
        let expected = format!("{NORTH_AT_NOON}its energy and money do not sum to zero");
        assert_eq!(site.faults().await, [expected]);
    }
}
