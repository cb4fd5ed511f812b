//! What must hold of the call, on trees of up to three levels, in the nights of both clock changes.

use dezent_billing::{Item, Month, Statement, erase_member};
use dezent_market::{Energy, Money, Price};
use jiff::tz::TimeZone;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::community::{Home, Layout};
use crate::{account, at, exact, explain};

/// From an hour before midnight to after the change.
const QUARTERS: usize = 20;
const PRICE: Price = Price(21_000);
const REFUND: Price = Price(4_000);
/// What a correction may leave for later.
const DUST: i128 = Money::CT.0 / 1_000;

fn run<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}

fn trees() -> impl Strategy<Value = Vec<(u64, Option<usize>)>> {
    prop::sample::select(vec![
        vec![(1, None)],
        vec![(2, None), (1, Some(0)), (1, Some(0))],
        vec![(3, None), (1, Some(0)), (2, Some(0)), (1, Some(2))],
        vec![(3, None), (2, Some(0)), (2, Some(0)), (1, Some(1)), (1, Some(1)), (1, Some(2))],
    ])
}

fn layouts(
    trees: impl Strategy<Value = Vec<(u64, Option<usize>)>>,
    order_percent: impl Strategy<Value = Option<i64>>,
    meter_step: impl Strategy<Value = usize>,
) -> impl Strategy<Value = Layout> {
    let watts = prop::collection::vec(prop_oneof![1 => Just(0), 6 => -9_000..9_000_i64], QUARTERS);
    let homes = prop::collection::vec((0..6_usize, watts, order_percent, meter_step), 2..9);
    let start = prop::sample::select(vec!["2026-03-28T23:00+01", "2026-10-24T23:00+02"]);
    (start, trees, homes).prop_map(|(start, groups, homes)| {
        let home = |(group, watts, order_percent, meter_step)| Home {
            group: group % groups.len(),
            watts,
            order_percent,
            meter_step,
        };
        Layout { start: at(start), homes: homes.into_iter().map(home).collect(), groups }
    })
}

fn any_layout() -> impl Strategy<Value = Layout> {
    let step = prop_oneof![4 => Just(1), 1 => Just(2), 1 => Just(4), 1 => Just(QUARTERS)];
    layouts(trees(), prop::option::of(prop_oneof![Just(100), 20..250_i64]), step)
}

fn honest_layout() -> impl Strategy<Value = Layout> {
    layouts(trees(), prop::option::of(Just(100)), Just(1))
}

/// The last line is within `[billing]`.
fn operators_terms() -> impl Strategy<Value = String> {
    let fee = ("[ab]", -3..12, "import|export", r#"1|2, 3|"reserve"|1, "reserve""#, any::<bool>());
    let fees = prop::collection::vec(fee, 0..3);
    (fees, "keep|return", prop::option::of(1..30)).prop_map(|(fees, surcharges, price)| {
        let mut config = String::new();
        for (number, (name, ct, direction, levels, is_dated)) in fees.into_iter().enumerate() {
            let since = if is_dated { "since = \"2026-10-25\"" } else { "" };
            config += &format!("[[fee]]\nname = \"{name}{number}\"\nprice_ct = {ct}\n{since}\n");
            config += &format!("direction = \"{direction}\"\nlevels = [{levels}]\n");
        }
        let price = price.map_or(String::new(), |ct| format!("sharing_price_ct = {ct}\n"));
        config + &format!("[billing]\nsurcharges = \"{surcharges}\"\n{price}")
    })
}

fn any_terms() -> impl Strategy<Value = String> {
    let own = "[billing]\nsupplier = \"own\"\nsharing_price_ct = 11.5\n".to_owned();
    prop_oneof![3 => operators_terms(), 1 => Just(own)]
}

/// Each quarter hour's import and export of all homes.
fn totals(layout: &Layout) -> impl Iterator<Item = [Energy; 2]> {
    (0..layout.quarters()).map(|quarter| {
        [1, -1].map(|sign| {
            let watts = layout.homes.iter().map(|home| (home.watts[quarter] * sign).max(0));
            Energy(watts.sum::<i64>() as u128 * 900_000)
        })
    })
}

fn months(layout: &Layout) -> [String; 2] {
    let later = layout.start + jiff::SignedDuration::from_hours(24 * 10);
    [layout.start, later].map(|time| Month::containing(time, &TimeZone::UTC).to_string())
}

fn savings(statements: &[Statement]) -> Money {
    statements.iter().map(|statement| statement.savings_exact.0).sum()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn all_money_sums_to_zero_and_buyers_get_what_sellers_give(
        layout in any_layout(), terms in any_terms(), unread in 0..9_usize,
    ) {
        run(async {
            let mut community = layout.trade(None).await;
            community.configure(&terms).await;
            community.import((0..community.accounts.len()).filter(|home| *home != unread)).await;
            let groups = community.of_groups().await;
            let between = groups.iter().map(|group| account(group, Item::OtherGroups));
            assert_eq!(between.sum::<Money>(), Money::ZERO);
            let unequal: f64 = groups.iter().map(|it| it.shared_bought_kwh - it.shared_sold_kwh).sum();
            assert!(unequal.abs() < 0.1 / Energy::KWH.0 as f64, "{unequal}");

            let (home, range) = (community.of_homes().await.remove(0), community.range());
            let own = explain(&mut community.ledger, &home.group, community.accounts[0], range).await;
            assert_eq!(own.net_exact, home.net_exact);
        });
    }

    #[test]
    fn nobody_pays_more_than_without_the_call(layout in any_layout(), terms in operators_terms()) {
        run(async {
            let mut community = layout.read().await;
            community.configure(&terms).await;
            let with = community.of_homes().await;
            community.configure(&format!("{terms}meter_call = false")).await;
            for (with, without) in with.iter().zip(community.of_homes().await) {
                assert_eq!(without.shared_bought_kwh + without.shared_sold_kwh, 0.0);
                let gain = without.net_exact.0 - with.net_exact.0;
                assert!(gain >= Money::ZERO, "{with:#?} {without:#?}");
                assert_eq!(with.savings_exact.0 - without.savings_exact.0, gain);
            }
        });
    }

    #[test]
    fn members_save_what_pro_rata_sharing_saves_whoever_has_an_agent(layout in honest_layout()) {
        run(async {
            let shared: Energy = totals(&layout).map(|[import, export]| import.min(export)).sum();
            let mut community = layout.read().await;
            community.configure("[billing]\nsurcharges = \"return\"").await;
            let homes = community.of_homes().await;
            assert_eq!(savings(&homes), shared.worth(PRICE - REFUND));
            assert!(homes.iter().all(|home| home.savings_exact.0 >= Money::ZERO));
            for group in community.of_groups().await {
                assert_eq!(account(&group, Item::Surcharges), Money::ZERO);
            }
        });
    }

    #[test]
    fn on_one_level_without_agents_each_share_is_austrias_dynamic_allocation(
        layout in layouts(Just(vec![(1, None)]), Just(None), Just(1)),
    ) {
        run(async {
            let mut community = layout.clone().read().await;
            for (place, home) in layout.homes.iter().enumerate() {
                let (group, account) = (community.groups[0].clone(), community.accounts[place]);
                let range = community.range();
                let rows = explain(&mut community.ledger, &group, account, range).await.quarter_hours;
                assert_eq!(rows.len(), QUARTERS);
                for ((row, watts), all) in rows.iter().zip(&home.watts).zip(totals(&layout)) {
                    let [used, made] = [1, -1].map(|sign| (watts * sign).max(0) as f64 / 4_000.0);
                    let [all_used, all_made] = all.map(|energy| energy.as_kwh().max(1e-12));
                    let covered = used.min(all_made * used / all_used);
                    let surplus = made * (all_made - all_used).max(0.0) / all_made;
                    assert!((row.import.shared_kwh - covered).abs() < 1e-9);
                    assert!((row.export.shared_kwh - (made - surplus)).abs() < 1e-9);
                }
            }
        });
    }

    #[test]
    fn ordering_only_more_or_only_less_gains_at_most_a_fiftieth(
        mut layout in honest_layout(), percent in prop_oneof![10..100_i64, 90..110_i64, 100..400_i64],
        terms in r#"\[billing\]\nsurcharges = "(keep|return)""#,
    ) {
        let [honest, lying] = [100, percent].map(|percent| run(async {
            layout.homes[0].order_percent = Some(percent);
            let mut community = layout.clone().read().await;
            community.configure(&terms).await;
            community.of_homes().await[0].savings_exact.0
        }));
        prop_assert!(lying.0 * 50 <= honest.0 * 51, "{} for {}", lying.as_ct(), honest.as_ct());
    }

    #[test]
    fn the_reserve_is_owed_what_crossed_the_connection(
        layout in layouts(trees(), prop::option::of(20..250_i64), Just(1)), terms in operators_terms(),
    ) {
        run(async {
            let invoice = totals(&layout).map(|[import, export]| {
                let both = import.min(export);
                (import - both).worth(PRICE) - (export - both).worth(REFUND)
            });
            let (invoice, mut community) = (invoice.sum::<Money>(), layout.clone().read().await);
            community.configure(&terms).await;
            let groups = community.of_groups().await;
            assert_eq!(groups.iter().map(|it| account(it, Item::Reserve)).sum::<Money>(), invoice);
            let top = groups[0].books.clone().unwrap().connection.unwrap().invoice;
            assert_eq!(exact(&top, Item::Supplied) + exact(&top, Item::FedIn), invoice);
        });
    }

    #[test]
    fn late_readings_are_corrected_to_the_bill_that_was_due_on_the_closed_terms(
        layout in any_layout(), terms in any_terms(), later_terms in any_terms(), late in 1..9_usize,
    ) {
        run(async {
            let ([month, next], count) = (months(&layout), layout.homes.len());
            let mut in_time = layout.clone().read().await;
            in_time.configure(&terms).await;

            let mut community = layout.trade(None).await;
            community.configure(&terms).await;
            community.import(late.min(count - 1)..count).await;
            community.close(&month).await;
            community.configure(&later_terms).await;
            community.import(0..count).await;
            community.close(&next).await;
            assert_eq!(community.audit().await.pending_corrections, 0);

            let (first, second) = (community.of_month(&month).await, community.of_month(&next).await);
            for ((first, second), due) in first.iter().zip(second).zip(in_time.of_homes().await) {
                let billed = first.net_exact.0 + exact(&second.lines, Item::Correction);
                assert!((billed - due.net_exact.0).0.abs() < DUST, "{first:#?} {second:#?} {due:#?}");
            }
        });
    }

    #[test]
    fn erasing_members_changes_nobodys_bill(layout in any_layout(), terms in any_terms()) {
        run(async {
            let [month, _] = months(&layout);
            let mut community = layout.read().await;
            community.configure(&terms).await;
            community.close(&month).await;
            let before = community.of_homes().await;
            let erased = before.len() / 2;
            for (home, account) in before.iter().zip(community.accounts.clone()).take(erased) {
                erase_member(&mut community.ledger, &home.group, account).await.unwrap();
            }
            for (before, after) in before[erased..].iter().zip(community.of_homes().await) {
                assert!((before.net_exact.0 - after.net_exact.0).0.abs() < DUST);
            }
            community.of_groups().await;
            assert_eq!(community.audit().await.pending_corrections, 0);
        });
    }
}

/// The same cases in every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` try others.
fn config() -> ProptestConfig {
    let (rng_seed, failure_persistence) = (RngSeed::Fixed(1), None);
    ProptestConfig {
        cases: 12,
        max_shrink_iters: 200,
        rng_seed,
        failure_persistence,
        ..Default::default()
    }
}
