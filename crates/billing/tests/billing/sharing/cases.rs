//! Worked bills. The reserve charges 21 ct and pays 4, and level 2 has a surcharge of 1.5 ct.

use dezent_billing::render::{self, Format};
use dezent_billing::{Charges, CloseRequest, Item, Statement, Stretch};
use dezent_ledger::testing::Backend;

use super::community::{Community, Home, Layout, QUARTER, meter};
use crate::street::export;
use crate::{account, at};

const NOON: &str = "2026-01-31T12:00+01";

fn street(homes: impl Into<Vec<Home>>) -> Layout {
    Layout { start: at(NOON), groups: vec![(1, None)], homes: homes.into() }
}

/// A town above two streets.
fn town(homes: impl Into<Vec<Home>>) -> Layout {
    Layout { groups: vec![(2, None), (1, Some(0)), (1, Some(0))], ..street(homes) }
}

/// For one hour. Positive kilowatts are import.
fn home(group: usize, kw: i64) -> Home {
    Home::passive(group, &[kw * 1_000; 4])
}

/// Each line's item, whole kWh and cents.
fn lines(statement: &Statement) -> Vec<(Item, i64, i64)> {
    let kwh = |kwh: Option<f64>| kwh.unwrap_or_default().round() as i64;
    statement.lines.iter().map(|line| (line.item, kwh(line.kwh), line.amount_ct)).collect()
}

fn text(statement: &Statement, format: Format) -> String {
    let mut text = Vec::new();
    render::statements(std::slice::from_ref(statement), format, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[tokio::test]
async fn members_without_agents_share_and_their_statements_speak_of_no_orders() {
    use Item::{SharedBought, SharedSold, Supplied};
    for backend in Backend::both() {
        let homes = [home(1, 10), home(1, -30), home(2, 40)];
        let mut community = town(homes).trade(Some(backend.location())).await;
        community.import(0..3).await;
        let homes = community.of_month("2026-01").await;
        assert_eq!(lines(&homes[0]), [(SharedBought, 10, 200)]);
        assert_eq!(lines(&homes[1]), [(SharedSold, 10, -200), (SharedSold, 20, -340)]);
        assert_eq!(lines(&homes[2]), [(SharedBought, 20, 400), (Supplied, 20, 420)]);
        assert_eq!(homes.iter().map(|home| home.savings_ct).collect::<Vec<_>>(), [10, 420, 20]);
        let open = text(&homes[2], Format::Table);
        assert!(
            open.contains("40.000 kWh, of which 20.000 shared") && open.contains("provisional")
        );
        assert!(!open.contains("order"), "{open}");

        let closing = community.close("2026-01").await;
        assert_eq!(closing.along, community.groups[1..]);
        assert_eq!(closing.statements[0].books.as_ref().unwrap().kept_ct, Some(60));
        assert!(community.of_month("2026-01").await.iter().all(|home| !home.provisional));
        community.audit().await;
    }
}

#[tokio::test]
async fn an_agent_shares_what_it_ordered_and_the_group_keeps_what_cancels() {
    use Item::*;
    let homes = [home(0, 10).with_agent(60), home(0, -2).with_agent(100), home(0, -20)];
    let mut community = street(homes).read().await;
    let bill = [
        (Bought, 2, 25),
        (SharedBought, 4, 20),
        (ReserveBought, 4, 84),
        (BoughtReplaced, 4, -84),
        (ImportAboveOrders, 4, 84),
    ];
    assert_eq!(lines(&community.of_homes().await[0]), bill);

    // The 4 kWh beyond its orders came from next door all the same.
    let group = community.of_groups().await.remove(0);
    assert_eq!([Reserve, Netting].map(|item| account(&group, item).as_ct()), [-48.0, 68.0]);
    let connection = group.books.unwrap().connection.unwrap();
    assert_eq!((connection.import_kwh, connection.export_kwh), (0.0, 12.0));
}

#[tokio::test]
async fn an_agent_without_readings_stays_out_and_still_tips_the_price() {
    let homes = [home(0, 1), home(0, -2), home(0, 5).with_agent(100)];
    let mut community = street(homes).trade(None).await;
    community.import(0..2).await;
    let homes = community.of_homes().await;
    assert_eq!(lines(&homes[0]), [(Item::SharedBought, 1, 20)]);
    assert_eq!(lines(&homes[2]), [(Item::ReserveBought, 5, 105)]);
}

#[tokio::test]
async fn an_hour_is_spread_evenly_and_a_longer_interval_stays_out() {
    let hourly = Home { meter_step: 4, ..Home::passive(0, &[16_000, 0, 0, 0, 0, 0, 0, 0]) };
    let coarse = Home { meter_step: 8, ..Home::passive(0, &[1_000; 8]) };
    let roof = Home::passive(0, &[0, 0, -8_000, -8_000, -8_000, 0, 0, 0]);
    let homes = street([hourly, coarse, roof]).read().await.of_homes().await;
    assert_eq!(homes.iter().map(|it| it.shared_bought_kwh).collect::<Vec<_>>(), [2.0, 0.0, 0.0]);
}

#[tokio::test]
async fn only_an_order_on_the_same_day_keeps_a_members_meter_out() {
    let start = at("2026-01-30T23:30+01");
    let homes = vec![Home::passive(0, &[4_000, 0, 0, 0]).with_agent(100), home(0, -40)];
    let mut community = Layout { start, groups: vec![(1, None)], homes }.trade(None).await;
    community.import([1]).await;
    let file = (format!("{}.csv", meter(0)), export(start, 15, &[(1_000.0, 0.0); 4]));
    community.import_files(&[file]).await;
    assert_eq!(community.of_homes().await[0].shared_bought_kwh, 3.0);
}

#[tokio::test]
async fn fees_go_by_level_direction_and_day() {
    const FEES: &str = r#"fee = [
        { name = "=Grid", price_ct = 8, levels = ["reserve"] },
        { name = "=Grid", price_ct = 9, levels = ["reserve"], since = "2026-01-31" },
        { name = "=Grid", price_ct = 3, levels = [1] },
        { name = "Metering", price_ct = 0.5, direction = "export" },
    ]"#;
    let (start, homes) = (at("2026-01-30T23:30+01"), vec![home(0, 40), home(0, -20)]);
    let mut community = Layout { start, groups: vec![(1, None)], homes }.read().await;
    community.configure(FEES).await;
    let homes = community.of_homes().await;
    let fees = [(20, 60), (10, 80), (10, 90)].map(|(kwh, ct)| (Item::ImportFee, kwh, ct));
    assert_eq!(lines(&homes[0])[2..], fees);
    assert_eq!(homes[0].savings_ct, 20 + 10 * (8 - 3) + 10 * (9 - 3));
    assert_eq!(lines(&homes[1])[1..], [(Item::ExportFee, 20, 10)]);
    assert!(text(&homes[0], Format::Csv).contains(",0.60,\"'=Grid\"\n"));
}

/// One hour of a consumer, with 1 kWh of each quarter hour allocated to it.
fn consumption_record(home: usize, kwh: f64) -> (String, String) {
    let series = |code: &str, kwh: f64| {
        let points = (0..4).map(|quarter| {
            let [from, to] = [quarter, quarter + 1].map(|edge| at(NOON) + QUARTER * edge);
            format!("<EP><DTF>{from}</DTF><DTT>{to}</DTT><MM>L1</MM><BQ>{kwh}</BQ></EP>")
        });
        format!(
            r#"<EnergyData MeterCode="{code}" UOM="KWH">{}</EnergyData>"#,
            String::from_iter(points)
        )
    };
    let xml = format!(
        "<ConsumptionRecord><ProcessDirectory><MeteringPoint>{}</MeteringPoint><Energy>\
         <MeteringIntervall>QH</MeteringIntervall>{}{}</Energy></ProcessDirectory></ConsumptionRecord>",
        meter(home),
        series("1-1:1.9.0 G.01", kwh / 4.0),
        series("1-1:2.9.0 G.03", 1.0),
    );
    ("record.xml".to_owned(), xml)
}

#[tokio::test]
async fn members_who_keep_their_supplier_pay_for_the_official_share_alone() {
    let homes = [home(1, 10).with_agent(100), home(2, 10), home(2, -12).with_agent(100)];
    let mut community = town(homes).read().await;
    community.configure("[billing]\nsupplier = \"own\"\nsharing_price_ct = 10").await;
    let bills =
        |homes: Vec<Statement>| homes.iter().flat_map(lines).map(|it| it.2).collect::<Vec<_>>();
    assert_eq!(bills(community.of_homes().await), [20, 100, -100, -20]);
    assert_eq!(community.audit().await.allocation_differences, []);

    community.import_files(&[consumption_record(0, 10.0)]).await;
    let homes = community.of_homes().await;
    assert_eq!((homes[0].import_kwh, homes[0].savings_ct), (Some(10.0), 4 * (21 - 10)));
    assert_eq!(bills(homes), [40, 100, -100, -20]);
    assert_eq!(account(&community.of_groups().await[0], Item::Imbalance).as_ct(), 20.0);
    let [found] = &community.audit().await.allocation_differences[..] else { panic!("one") };
    assert_eq!((found.quarter_hours, found.official_kwh, found.meter_call_kwh), (4, 4.0, 2.0));
}

#[tokio::test]
async fn a_month_without_energy_has_the_accounts_of_the_trees_terms() {
    let mut community = street([home(0, 1)]).read().await;
    community.configure("[billing]\nsupplier = \"own\"\nsharing_price_ct = 10").await;
    community.close("2026-01").await;
    let february = community.close("2026-02").await.statements.remove(0);
    let accounts = february.books.unwrap().accounts.into_iter().map(|line| line.item);
    assert_eq!(Vec::from_iter(accounts), [Item::OtherGroups, Item::Imbalance]);
}

#[tokio::test]
async fn a_statement_has_no_columns_or_accounts_that_are_all_zero() {
    for (layout, has_surcharge) in
        [(street([home(0, 9), home(0, -5)]), false), (town([home(0, 9), home(1, -5)]), true)]
    {
        let group = text(&layout.read().await.of_groups().await[0], Format::Table);
        assert_eq!(group.contains("surcharge"), has_surcharge, "{group}");
        assert!(group.contains("To the reserve"), "{group}");
        assert!(!group.contains("Unsettled") && !group.contains("fills"), "{group}");
    }
}

/// Makes a group's January one that was closed before there was a meter call, and by itself.
async fn as_closed_before_the_call(community: &mut Community, group: &str) {
    community.configure("[billing]\nmeter_call = false").await;
    community.close("2026-01").await;
    community.configure("").await;
    let forget = ["closed_months", "statements", "billed"]
        .map(|table| format!("DELETE FROM {table} WHERE group_name <> '{group}';"));
    let older = "UPDATE closed_months SET rule = 1, terms = NULL, parent = NULL, closed_ms = 0";
    community.execute(&(forget.concat() + older)).await;
}

#[tokio::test]
async fn a_month_that_was_closed_without_the_call_never_gets_it() {
    let mut community = street([home(0, 10), home(0, -10)]).trade(None).await;
    community.import([0]).await;
    as_closed_before_the_call(&mut community, "g0").await;
    community.import([1]).await;
    community.close("2026-02").await;
    let february = community.of_month("2026-02").await;
    assert_eq!(
        february.iter().map(lines).collect::<Vec<_>>(),
        [vec![], vec![(Item::Correction, 0, -40)]]
    );
    assert_eq!(community.audit().await.pending_corrections, 0);
}

#[tokio::test]
async fn a_group_that_closed_earlier_stays_out_of_the_call() {
    let mut community = town([home(0, 3), home(1, -10), home(2, 5)]).read().await;
    as_closed_before_the_call(&mut community, "g2").await;
    assert_eq!(community.close("2026-01").await.along, community.groups[1..2]);
    let shared = |it: &Statement| it.shared_bought_kwh + it.shared_sold_kwh;
    assert_eq!(
        community.of_month("2026-01").await.iter().map(shared).collect::<Vec<_>>(),
        [3.0, 3.0, 0.0]
    );
    assert_eq!(community.of_groups().await[0].books.as_ref().unwrap().connection, None);
    community.audit().await;
}

#[tokio::test]
async fn one_groups_missing_readings_keep_the_whole_tree_open() {
    let mut community = town([home(1, 1), home(2, -1)]).trade(None).await;
    community
        .execute(&format!("UPDATE members SET since_ms = {}", at(NOON).as_millisecond()))
        .await;
    community.import([0]).await;
    let refusal = community.try_close("2026-01", CloseRequest::default()).await.unwrap_err();
    assert!(refusal.to_string().contains("group \"g2\" cannot close"), "{refusal}");
    assert!(community.of_month("2026-01").await.iter().all(|home| home.number.is_none()));
}

#[tokio::test]
async fn a_member_who_never_sends_readings_blocks_only_the_first_close() {
    let mut community = street([home(0, 1)]).trade(None).await;
    assert!(community.try_close("2026-01", CloseRequest::default()).await.is_err());
    community.close("2026-01").await;
    let february = community.try_close("2026-02", CloseRequest::default()).await.unwrap();
    assert!(
        text(&february.statements[0], Format::Table).contains("No reading has ever come for: h0.")
    );
    let all = Stretch { from: at("2026-02-01T00:00+01"), to: at("2026-03-01T00:00+01") };
    assert_eq!(february.statements[0].unsettled, [all]);

    community.import([0]).await;
    assert!(community.try_close("2026-03", CloseRequest::default()).await.is_err());
}

#[tokio::test]
async fn a_forgotten_file_is_not_taken_for_members_who_never_send_readings() {
    let mut community = town([home(1, 1), home(1, 1), home(2, -1)]).trade(None).await;
    community.close("2026-01").await;
    let refusal = community.try_close("2026-02", CloseRequest::default()).await.unwrap_err();
    assert!(refusal.to_string().contains("readings of \"h0\""), "{refusal}");

    let february = export(at("2026-02-01T00:00+01"), 15, &[(0.0, 100.0); 28 * 96]);
    community.import_files(&[(format!("{}.csv", meter(2)), february)]).await;
    community.try_close("2026-02", CloseRequest::default()).await.unwrap();
}

#[tokio::test]
async fn a_group_with_a_fee_of_its_own_keeps_it_when_it_closes_along() {
    let mut community = town([home(0, 1), home(1, 1), home(2, 1)]).trade(None).await;
    for (month, fee_ct, own, fees) in
        [("2026-01", 500, Some(700), [500, 700, 500]), ("2026-02", 600, None, [600, 700, 600])]
    {
        let request = CloseRequest {
            charges: Charges { vat: None, fee_ct: Some(fee_ct) },
            own_fees_ct: own.map(|ct| (community.groups[1].clone(), ct)).into_iter().collect(),
            accept_unsettled: true,
            ..CloseRequest::default()
        };
        community.try_close(month, request).await.unwrap();
        assert_eq!(
            Vec::from_iter(community.of_month(month).await.iter().map(|it| it.net_ct)),
            fees
        );
    }
}
