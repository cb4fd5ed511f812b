//! All statements of a tree and the reserve sum to zero before rounding.

use dezent_billing::{Item, Month, Span, Whose};
use dezent_journal::testing::{Market, Seat, three_levels, tied_trees, troubled_ties};
use dezent_ledger::testing::{Backend, catch_up, settings};
use dezent_ledger::{Ledger, Location};
use dezent_market::{Account, GroupName, Money, Price, Rules, Side};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::street::firm;
use crate::{account, at, balanced, exact, rules};

const ALWAYS: std::ops::Range<Timestamp> = Timestamp::MIN..Timestamp::MAX;

async fn ledger_of(state_dir: &std::path::Path, location: Location) -> Ledger {
    dezent_ledger::testing::forget_ledger(state_dir);
    catch_up(settings(state_dir, location.clone())).await.unwrap();
    Ledger::open(&location).await.unwrap()
}

#[tokio::test]
async fn one_offer_fills_three_bids_from_three_groups_at_an_odd_price() {
    let folder = tempfile::tempdir().unwrap();
    let seat = |name, level, parent| Seat { name, level, parent, state_dir: folder.path() };
    let below = ["a", "b", "c", "d"].map(|name| seat(name, 1, Some("town")));
    let odd = Rules { floor: Price(5_003), ceiling: Price(19_997), ..Rules::default() };
    let seats = [&[seat("town", 2, None)], &below[..]].concat();
    let mut market = Market::open(&seats, odd, at("2026-01-13T12:00Z"));
    for (group, watts) in [("a", 333), ("b", 1_001), ("c", 7), ("d", -1_341)] {
        market.order(group, "only", &firm(watts));
    }
    market.run(1);

    for backend in Backend::both() {
        let ledger = ledger_of(folder.path(), backend.location()).await;
        let statements = balanced(&mut [ledger], ALWAYS).await;
        for (statement, watts) in statements.iter().zip([333.0, 1_001.0, 7.0, 1_341.0]) {
            let line = &statement.lines[0];
            assert_eq!((line.level, line.kwh), (Some(2), Some(watts * 500.0 / 3.6e9)));
            assert_eq!(account(statement, Item::Reserve), Money::ZERO);
            assert_ne!(line.amount_exact.0.0 % Money::CT.0, 0);
        }
        // Twice the surcharge of 1.499 ct, on 1,341 W for 500 ms.
        assert_eq!(account(&statements[4], Item::Surcharges), Money(2 * 1_499 * 1_341 * 500));
    }
}

#[tokio::test]
async fn the_days_of_a_clock_change_balance_with_92_and_100_quarter_hours() {
    for (day, next_day, quarters) in [
        ("2026-03-29T00:00+01", "2026-03-30T00:00+02", 92),
        ("2026-10-25T00:00+02", "2026-10-26T00:00+01", 100),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let start = at(day) - jiff::SignedDuration::from_hours(1);
        three_levels([folder.path(); 4], rules("5m"), start).run(27 * 12);
        for backend in Backend::both() {
            let mut ledgers = [ledger_of(folder.path(), backend.location()).await];
            let range = at(day)..at(next_day);
            balanced(&mut ledgers, range.clone()).await;

            let (north, bakery) = ("north".parse().unwrap(), Account(17));
            let (whose, span) = (Whose::Member(bakery), Span::Quarters(range.clone()));
            let groups = [GroupName::clone(&north)];
            let bill = dezent_billing::statements(&mut ledgers[0], &groups, whose, span, range.end);
            let bill = bill.await.unwrap().remove(0);
            assert_eq!(bill.lines[0].kwh, Some(f64::from(701 * quarters) / 4_000.0));
            let explained = crate::explain(&mut ledgers[0], &north, bakery, range).await;
            assert_eq!(explained.quarter_hours.len(), quarters as usize);
            assert_eq!(explained.net_exact, bill.net_exact);
        }
    }
}

#[tokio::test]
async fn late_answers_balance_in_one_ledger_and_in_four() {
    let folders = [(); 4].map(|()| tempfile::tempdir().unwrap());
    let dirs = folders.each_ref().map(|folder| folder.path());
    let mut market = three_levels(dirs, Rules::default(), at("2026-01-13T12:14:55Z"));
    for (is_deaf, periods) in [(false, 8), (true, 3), (false, 8)] {
        market.set_deaf("south", is_deaf);
        market.run(periods);
    }
    let (together, mut apart) = (Location::Sqlite(dirs[0].join("all.sqlite")), Vec::new());
    for dir in dirs {
        ledger_of(dir, together.clone()).await;
        apart.push(ledger_of(dir, Location::in_state_dir(dir)).await);
    }
    balanced(&mut apart, ALWAYS).await;
    let statements = balanced(&mut [Ledger::open(&together).await.unwrap()], ALWAYS).await;
    let south = statements.iter().find(|statement| statement.group.as_str() == "south").unwrap();
    assert!(account(south, Item::LateFills) < Money::ZERO);
}

#[tokio::test]
async fn a_100_mw_member_balances_over_a_year() {
    let folder = tempfile::tempdir().unwrap();
    let seat = |name, level, parent| Seat { name, level, parent, state_dir: folder.path() };
    let seats = [seat("region", 3, None), seat("town", 2, Some("region"))];
    // Long periods keep the test short, and make each stored sum larger than any real one.
    let mut market = Market::open(&seats, rules("24h"), at("2025-12-30T00:00Z"));
    market.order("region", "wind", &[Market::firm(Side::Sell, 100_000_000)]);
    market.order("town", "works", &[Market::firm(Side::Buy, 61_803_399)]);
    market.run(365);

    let berlin = TimeZone::get("Europe/Berlin").unwrap();
    let month = |number| format!("2026-{number:02}").parse::<Month>().unwrap().range(&berlin);
    for backend in Backend::both() {
        let mut ledgers = [ledger_of(folder.path(), backend.location()).await];
        let year = balanced(&mut ledgers, month(1).start..month(12).end).await.remove(0);
        let unsold_wms: i128 = (100_000_000 - 61_803_399) * 8_760 * 3_600_000;
        assert_eq!(exact(&year.lines, Item::ReserveSold), Money(-unsold_wms * 4_000));
        assert_eq!(year.books.as_ref().unwrap().members[0].sold_kwh, 876_000_000.0);

        let mut months = Money::ZERO;
        for number in 1..=12 {
            months += balanced(&mut ledgers, month(number)).await[0].net_exact.0;
        }
        assert_eq!(months, year.net_exact.0);
    }
}

#[tokio::test]
async fn a_bridge_keeps_its_margin_and_shows_on_its_groups_statement() {
    let folder = tempfile::tempdir().unwrap();
    tied_trees(folder.path(), at("2026-01-13T12:00Z")).run(100);
    let ledger = ledger_of(folder.path(), Location::in_state_dir(folder.path())).await;
    let [east, middle, street, west] = &balanced(&mut [ledger], ALWAYS).await[..] else {
        panic!("four groups")
    };

    // Halfway between 5.8 ct, which is the refund with margin and surcharge, and 20.7 ct less 2 %.
    let paid = account(west, Item::Deals);
    let fed = Money(paid.0 / 13_043);
    assert_eq!((paid, account(east, Item::Deals)), (Money(fed.0 * 13_043), Money::ZERO - paid));
    assert_eq!(account(east, Item::Bridge), Money(fed.0 * 300));
    assert_eq!(account(east, Item::Surcharges), Money(fed.0 * 1_500));
    assert_eq!(account(west, Item::Bridge).0 / (fed.0 * 98 / 100), 299);
    assert_eq!(street.savings_exact.0, Money(fed.0 * (13_043 - 300 - 1_500 - 4_000)));
    assert!(west.savings_exact.0 > Money::ZERO && west.books.as_ref().unwrap().members.len() == 1);
    assert!(middle.books.as_ref().unwrap().accounts.iter().all(|line| line.item != Item::Bridge));
}

#[tokio::test]
async fn the_bridge_bears_what_goes_wrong_and_no_member_does() {
    let folder = tempfile::tempdir().unwrap();
    troubled_ties(folder.path(), at("2026-01-13T12:14Z"));
    let ledger = ledger_of(folder.path(), Location::in_state_dir(folder.path())).await;
    let statements = balanced(&mut [ledger], ALWAYS).await;
    assert!(account(&statements[3], Item::Bridge) < Money::ZERO);
    let prices = statements.iter().flat_map(|it| &it.lines).filter_map(|line| line.price_ct);
    assert!(prices.clone().count() >= 4 && prices.into_iter().all(|ct| (4.0..=21.0).contains(&ct)));
}
