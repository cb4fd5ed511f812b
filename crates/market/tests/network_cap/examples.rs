//! Who gets the room, on networks small enough to work out by hand.

use super::naive::{Solver, State};
use super::*;

const FIRM: Option<i32> = None;

/// Two short cables of 100 A, to buses 2 and 3, behind a transformer of 400 kVA. At a power factor
/// of 0.95, each carries about 65 kW.
fn fork() -> Layout {
    let lines = vec![cable(1, 2, 0.01, 100.0), cable(1, 3, 0.01, 100.0)];
    layout(&[20_000.0, 400.0, 400.0, 400.0], lines, vec![transformer(400e3)])
}

/// Two cables from the slack, so long that the voltage binds at about 25 kW.
fn long_feeders() -> Layout {
    layout(&[400.0; 3], vec![cable(0, 1, 0.5, 300.0), cable(0, 2, 0.5, 300.0)], Vec::new())
}

/// What is admitted, and the state with all of it filled.
fn filled(layout: Layout, wishes: &[Wish]) -> (Vec<u64>, State) {
    let watts = admitted(&group("village", layout.clone(), wishes));
    let loads = loads(layout.buses.len(), wishes, &watts, 0.95);
    (watts, Solver::new(&layout).solve(1.0, &loads).unwrap())
}

#[test]
fn the_keenest_limits_fill_a_cable_and_equal_ones_share_it() {
    let (keen, mild, last) = (Some(20), Some(15), Some(10));
    let wishes = [
        (2, 30_000, mild),
        (2, 20_000, keen),
        (2, 4_000, mild),
        (2, 40_000, mild),
        (2, 5_000, last),
        (3, 50_000, last),
    ];
    let (watts, state) = filled(fork(), &wishes);
    assert_eq!(watts, [watts[0], 20_000, 4_000, watts[0], 0, 50_000]);
    assert!((99.0..100.0).contains(&state.loadings_percent[0]), "{:?}", state.loadings_percent);
}

#[test]
fn the_lowest_offers_feed_first() {
    let (watts, state) = filled(fork(), &[(2, -50_000, Some(12)), (2, -50_000, Some(8))]);
    assert_eq!(watts[1], 50_000);
    assert!((99.0..100.0).contains(&state.loadings_percent[0]), "{:?}", state.loadings_percent);
}

#[test]
fn a_voltage_holds_back_its_own_feeder_only() {
    for (sign, limit_pu) in [(1, 0.9), (-1, 1.1)] {
        let wishes = [(1, sign * 90_000, Some(12)), (2, sign * 20_000, Some(12 - sign as i32))];
        let (watts, state) = filled(long_feeders(), &wishes);
        assert_eq!(watts[1], 20_000);
        assert!((0.0..0.001).contains(&((state.voltages_pu[1] - limit_pu) * sign as f64)));
    }
}

#[test]
fn a_firm_overload_is_reported_and_only_what_relieves_it_is_admitted() {
    for sign in [1, -1] {
        let wishes =
            [(2, sign * 80_000, FIRM), (2, sign * 5_000, Some(12)), (2, -sign * 30_000, Some(12))];
        let inputs = group("village", fork(), &wishes);
        assert_eq!(admitted(&inputs), [80_000, 0, 30_000]);
        let clearing = run_period(&inputs).unwrap();
        let violations = clearing.grid().unwrap().violations.as_slice();
        assert!(matches!(violations, [Violation::Line { index: 0, percent: 110.0..130.0 }]));
    }
}

#[test]
fn a_firm_voltage_beyond_its_limit_is_reported_and_only_what_relieves_it_is_admitted() {
    for sign in [1, -1] {
        let wishes =
            [(1, sign * 40_000, FIRM), (1, sign * 500, Some(12)), (1, -sign * 30_000, Some(12))];
        let inputs = group("village", long_feeders(), &wishes);
        assert_eq!(admitted(&inputs), [40_000, 0, 30_000]);
        let clearing = run_period(&inputs).unwrap();
        let violations = clearing.grid().unwrap().violations.as_slice();
        assert!(matches!(violations, [Violation::Voltage { bus: BusId(1), .. }]));
    }
}

#[test]
fn nothing_flexible_is_admitted_if_firm_power_has_no_solution() {
    let inputs = group("village", long_feeders(), &[(1, 500_000, FIRM), (2, 100, Some(12))]);
    assert_eq!(admitted(&inputs), [500_000, 0]);
    let clearing = run_period(&inputs).unwrap();
    let outcome = clearing.grid().unwrap();
    assert!(outcome.collapsed);
    assert_eq!(outcome.report.unwrap().settled.watts, 500_000);
}

#[test]
fn the_largest_order_gets_what_a_small_one_would() {
    let [small, largest] = [90_000, 2_000_000_000].map(|it| filled(fork(), &[(2, it, Some(12))]).0);
    assert!(small[0].abs_diff(largest[0]) < 100, "{small:?} {largest:?}");
}

#[test]
fn unbooked_power_takes_its_share_of_each_cable() {
    let mut inputs = group("village", fork(), &[(2, 90_000, Some(12)), (3, -90_000, Some(12))]);
    site(&mut inputs).unbooked = vec![(BusId(2), 3), (BusId(3), 1)];
    let without = admitted(&inputs);
    let mut lost_kw = |unbooked| {
        inputs.unbooked = unbooked;
        let with = admitted(&inputs);
        [0, 1].map(|at| ((without[at] as f64 - with[at] as f64) / 1e3).round())
    };
    assert_eq!(lost_kw(Unbooked::metered(NetPower(20_000))), [15.0, -5.0]);
    assert_eq!(lost_kw(Unbooked::margin(Watts(20_000), Watts(8_000))), [15.0, 2.0]);
}

#[test]
fn unbooked_power_counts_against_the_rating_with_or_without_a_network() {
    let wishes = [(2, 1_000, FIRM), (2, 30_000, Some(12)), (3, -30_000, Some(12))];
    let mut inputs = group("village", fork(), &wishes);
    inputs.rating = Some(Watts(10_000));
    for grid in [inputs.grid.clone(), None] {
        inputs.grid = grid;
        inputs.unbooked = Unbooked::metered(NetPower(4_000));
        assert_eq!(admitted(&inputs), [1_000, 5_000, 15_000]);
        inputs.unbooked = Unbooked::margin(Watts(4_000), Watts(3_000));
        assert_eq!(admitted(&inputs), [1_000, 5_000, 8_000]);
        inputs.unbooked = Unbooked::margin(Watts(u64::MAX), Watts(u64::MAX));
        assert_eq!(admitted(&inputs), [1_000, 0, 0]);
    }
}

#[test]
fn without_a_bus_firm_power_counts_at_the_busbar_and_flexible_power_gets_nothing() {
    let wishes = [(1, 900_000, Some(12)), (2, 200_000, FIRM), (2, 1_000, Some(20))];
    let mut inputs = group("village", fork(), &wishes);
    site(&mut inputs).members.truncate(1);
    assert!(matches!(admitted(&inputs)[..], [160_000..180_000, 200_000, 0]));
}

#[test]
fn an_order_that_cannot_quote_takes_no_room_and_is_not_blamed_on_the_network() {
    let inputs = group("village", fork(), &[(2, 900_000, Some(1)), (2, 60_000, Some(12))]);
    assert_eq!(run_period(&inputs).unwrap().all_withheld(), []);
}

#[test]
fn inputs_that_do_not_fit_are_refused() {
    let changes: [fn(&mut Inputs); 4] = [
        |it| site(it).members[0].1 = BusId(4),
        |it| site(it).members.reverse(),
        |it| it.unbooked.least = NetPower(1),
        |it| it.rule_version = RuleVersion::FIRST,
    ];
    for change in changes {
        let mut inputs = group("village", fork(), &[(2, 1, FIRM), (3, 1, FIRM)]);
        change(&mut inputs);
        assert_eq!(run_period(&inputs), Err(PeriodError::BadGrid));
    }
}

/// An effort that grew with the square of the size would not end in any test run.
#[test]
fn a_long_chain_in_which_every_cable_is_full_is_rationed() {
    let buses = 30_000;
    let lines = (1..buses).map(|to| cable(to - 1, to, 1e-6, (buses - to) as f64 * 0.01)).collect();
    let wish = |bus| (bus as u32, 1_000, Some(10 + (bus * 10 / buses) as i32));
    let wishes: Vec<_> = (1..buses).map(wish).collect();
    let watts =
        admitted(&group("town", layout(&vec![20_000.0; buses], lines, Vec::new()), &wishes));
    // The first cable carries 300 A, which is 9.87 MW.
    assert!((9_700_000..9_870_000).contains(&watts.iter().sum::<u64>()));
}
