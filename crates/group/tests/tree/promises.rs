//! One fault at a time, on a street under a town under a region.

use dezent_group::*;
use dezent_market::{Account, Level, Period, Price, Rules, Side, Watts};

use crate::order;
use crate::world::World;

const REGION: usize = 0;
const TOWN: usize = 1;
const STREET: usize = 2;
const BUYER: Account = Account(16);

/// The street's buyer wants 1,000 W, and finds 100, 200 and 300 W on the three levels. The world
/// stands 50 ms before a gate.
fn trading() -> World {
    let mut world = World::default();
    world.add("region", 3, None);
    world.add("town", 2, Some(REGION));
    world.add("street", 1, Some(TOWN));
    world.nodes[REGION].orders = vec![order(16, Side::Sell, 300)];
    world.nodes[TOWN].orders = vec![order(16, Side::Sell, 200)];
    world.nodes[STREET].orders = vec![order(16, Side::Buy, 1_000), order(17, Side::Sell, 100)];
    world.run(1_950);
    world.nodes.iter_mut().for_each(|node| node.told.clear());
    world
}

/// What the buyer has been told since the last call: watts bought, and whether that is final.
fn told(world: &mut World) -> Vec<(u64, bool)> {
    let bought = |told: &Announcement| told.outcomes_of(BUYER).map(|o| o.traded().watts.0).sum();
    world.nodes[STREET].told.drain(..).map(|told| (bought(&told), told.is_final)).collect()
}

fn statuses(world: &World, node: usize) -> Vec<Status> {
    let status = |numbered: &Numbered| match &numbered.record {
        Record::Answered(answered) | Record::Corrected(answered) => Some(answered.status),
        _ => None,
    };
    world.nodes[node].journal.iter().filter_map(status).collect()
}

/// Lets the street's leftovers reach the town, and then nothing more pass between the two.
fn lose_the_answer(world: &mut World) {
    world.run(60);
    world.nodes[STREET].is_black_hole = true;
    world.run(440);
}

#[test]
fn a_healthy_tree_answers_without_waiting_for_a_deadline() {
    let mut world = trading();
    world.run(50 + 80);
    let outcome = *world.nodes[STREET].told[0].outcomes_of(BUYER).next().unwrap();
    let fills: Vec<_> = outcome.fills().map(|(_, fill)| (fill.watts, fill.mean_price())).collect();
    let at = |watts, mct| (Watts(watts), Some(Price(mct)));
    assert_eq!(fills, [at(100, 12_500), at(200, 14_000), at(300, 15_500)]);
    assert_eq!(told(&mut world), [(600, true)]);
}

#[test]
fn an_order_that_misses_the_gate_counts_for_the_period_after() {
    let mut world = trading();
    world.nodes[STREET].orders.clear();
    world.ms += 50;
    let (now, (account, smaller)) = (world.now(STREET), order(16, Side::Buy, 50));
    world.group(STREET).order_desk(now).place(account, &[smaller], DEFAULT_LIFETIME).unwrap();
    world.run(950);
    assert_eq!(told(&mut world), [(600, true), (50, true)]);
}

#[test]
fn a_silent_parent_is_not_a_no() {
    let mut world = trading();
    lose_the_answer(&mut world);
    assert_eq!(told(&mut world), [(100, false)]);

    world.crash(TOWN, 0);
    world.start(TOWN);
    world.nodes[STREET].is_black_hole = false;
    world.run(500);
    let correction = world.nodes[STREET].told.iter().find(|told| told.is_correction).unwrap();
    assert!(correction.is_final);
    assert_eq!(correction.totals.bought, Watts(600));
}

#[test]
fn an_answer_is_final_only_when_the_answerers_own_is() {
    let mut world = trading();
    world.nodes[TOWN].link_ms = 160;
    world.run(500);
    assert_eq!(told(&mut world), [(300, false), (600, true)]);
}

#[test]
fn after_eight_silent_periods_outcomes_are_final_at_once() {
    let mut world = trading();
    world.nodes[STREET].is_black_hole = true;
    world.run(5_000);
    assert_eq!(told(&mut world), [[(100, false); 8].as_slice(), &[(100, true); 2]].concat());

    world.nodes[STREET].is_black_hole = false;
    world.run(1_000);
    assert_eq!(world.group(STREET).memory().open_logs().count(), 0);
    assert_eq!(told(&mut world).last(), Some(&(600, true)));
}

#[test]
fn a_group_restarts_and_trades_while_its_parent_is_down() {
    let mut world = trading();
    world.crash(TOWN, 0);
    world.crash(STREET, 0);
    world.start(STREET);
    world.run(1_000);
    assert_eq!(told(&mut world), [(0, true), (100, true)]);
}

#[test]
fn a_late_flexible_fill_is_the_groups_own() {
    let mut world = trading();
    let (account, firm) = order(16, Side::Buy, 1_000);
    world.nodes[STREET].orders[0] = (account, firm.with_limit(Some(Price(20_000))).unwrap());
    world.run(500);
    world.nodes[STREET].told.clear();
    world.nodes[TOWN].link_ms = 160;
    world.run(500);

    let period = world.nodes[STREET].told[0].period;
    assert_eq!(told(&mut world), [(300, false), (300, true)]);
    let street = world.group(STREET);
    let late = street.memory().log(period).unwrap().late_flexible_fills(street.name());
    assert_eq!(late.map(|(_, placed)| placed.fill.watts).sum::<Watts>(), Watts(300));
}

#[test]
fn a_restored_or_new_journal_says_unknown_for_its_gap() {
    for records_kept in [0, 4] {
        let mut world = trading();
        lose_the_answer(&mut world);
        world.crash(TOWN, 0);
        world.nodes[TOWN].journal.truncate(records_kept);
        world.nodes[STREET].is_black_hole = false;
        world.start(TOWN);
        world.run(1_500);
        assert!(statuses(&world, STREET).contains(&Status::Unknown), "{records_kept} kept");
        assert_eq!(told(&mut world).last(), Some(&(600, true)));
    }
}

#[test]
fn a_child_restored_from_a_backup_is_not_told_that_nothing_was_filled() {
    let mut world = trading();
    world.run(55);
    let backup = world.nodes[STREET].journal.clone();
    world.run(1_945);
    world.crash(STREET, 0);
    world.nodes[STREET].journal = backup;
    world.start(STREET);
    world.run(500);
    assert!(statuses(&world, STREET).contains(&Status::Unknown));
}

#[test]
fn leftovers_one_period_early_are_held_and_others_refused_with_the_skew() {
    let mut world = trading();
    world.nodes[STREET].clock_offset_ms = 200;
    world.run(2_000);
    assert_eq!(told(&mut world).last(), Some(&(600, true)));

    world.nodes[STREET].clock_offset_ms = 3_000;
    world.run(1_000);
    let skew = world.nodes[STREET].events.iter().rev().find_map(|event| match event {
        Event::RefusedByParent { refusal: Refusal::Early(skew), .. } => Some(skew.as_millis()),
        _ => None,
    });
    assert_eq!(skew, Some(2_990));
}

#[test]
fn after_a_jump_a_group_waits_for_its_parents_clock_or_the_operator() {
    let mut world = trading();
    world.nodes.iter_mut().for_each(|node| node.clock_offset_ms = 3_600_000);
    world.run(2_000);
    assert_eq!(told(&mut world), []);
    assert!(matches!(world.group(STREET).state(), State::ClockJumped(_)));

    let now = world.now(REGION);
    world.group(REGION).handle_time_confirmed(now);
    world.run(2_500);
    assert_eq!(told(&mut world).last(), Some(&(600, true)));
}

#[test]
fn a_restart_does_not_confirm_a_jump_ahead() {
    let mut world = trading();
    world.nodes[STREET].clock_offset_ms = 3_600_000;
    for (offset_ms, outcomes) in [(3_600_000, None), (0, Some(&(600, true)))] {
        world.run(1_000);
        world.crash(STREET, 0);
        world.nodes[STREET].clock_offset_ms = offset_ms;
        world.start(STREET);
        world.run(2_000);
        assert_eq!(told(&mut world).last(), outcomes);
    }
}

#[test]
fn a_start_far_ahead_writes_nothing_until_the_clock_is_set_back() {
    let mut world = trading();
    lose_the_answer(&mut world);
    world.crash(STREET, 0);
    let (journal_end, records) = (world.now(STREET).wall, world.nodes[STREET].journal.len());
    let street = &mut world.nodes[STREET];
    (street.config.journal_end, street.config.is_restored) = (Some(journal_end), true);
    (street.clock_offset_ms, street.is_black_hole) = (91 * 86_400_000, false);
    world.start(STREET);
    world.run(2_000);
    assert_eq!(world.group(STREET).state(), State::ClockFarAhead { journal_end });
    assert_eq!(world.nodes[STREET].journal.len(), records);

    world.nodes[STREET].clock_offset_ms = 0;
    let now = world.now(STREET);
    world.group(STREET).handle_time(now);
    world.run(2_000);
    assert!(matches!(world.nodes[STREET].journal[records].record, Record::Gap { .. }));
    assert_eq!(told(&mut world).last(), Some(&(600, true)));
}

#[test]
fn a_backup_clears_no_lost_period_again_when_its_clock_steps_back() {
    let mut world = trading();
    world.crash(STREET, 0);
    world.nodes[STREET].journal.truncate(2);
    world.nodes[STREET].config.is_restored = true;
    world.start(STREET);
    world.nodes[STREET].clock_offset_ms = -1_500;
    world.run(1_500);
    assert_eq!((told(&mut world), world.group(STREET).state()), (vec![], State::Trading));
}

#[test]
fn after_a_late_outcome_flexible_orders_wait_for_one_in_time() {
    let mut world = trading();
    let (account, firm) = order(16, Side::Buy, 1_000);
    world.nodes[STREET].orders[0] = (account, firm.with_limit(Some(Price(20_000))).unwrap());
    world.run(500);
    world.nodes[STREET].told.clear();
    world.nodes[STREET].commit_ms = 600;
    world.run(1_500);
    world.nodes[STREET].commit_ms = 5;
    world.run(2_000);

    let first = world.nodes[STREET].told.iter().filter(|told| !told.is_correction);
    let took_part: Vec<_> = first.map(|told| told.outcomes_of(BUYER).count()).collect();
    assert_eq!(took_part, [1, 0, 0, 0, 0, 1, 1]);
}

#[test]
fn a_clock_that_steps_back_clears_no_period_twice() {
    let mut world = trading();
    world.nodes.iter_mut().for_each(|node| node.clock_offset_ms = -3_000);
    world.run(2_500);
    assert_eq!(told(&mut world), []);
    world.run(1_000);
    assert_eq!(told(&mut world).last(), Some(&(600, true)));
}

#[test]
fn a_second_process_under_the_same_name_stops() {
    let mut world = trading();
    let copy = world.add("street", 1, Some(TOWN));
    world.nodes[copy].link_ms = 10;
    world.run(1_500);
    assert_eq!(world.group(copy).state(), State::Duplicate);
    assert_eq!(told(&mut world), [(600, true); 3]);
}

#[test]
fn a_second_process_with_the_same_orders_does_not_book_the_fills_again() {
    // The parent's answer is ready after, and before, the copy's report arrives.
    for link_ms in [10, 100] {
        let mut world = trading();
        let copy = world.add("street", 1, Some(TOWN));
        world.nodes[copy].link_ms = link_ms;
        world.nodes[copy].orders = world.nodes[STREET].orders.clone();
        // It joins after a gate, so that it has the terms and the orders before the next.
        world.nodes[copy].may_dial = false;
        world.run(100);
        world.nodes[copy].may_dial = true;
        world.run(1_400);

        assert_eq!(world.group(copy).state(), State::Duplicate);
        let bought = world.nodes[copy].told.iter().map(|told| told.totals.bought).max();
        assert_eq!(bought, Some(Watts(100)), "only its own level's, with a link of {link_ms} ms");
        assert_eq!(statuses(&world, copy), [Status::Unknown]);
        assert_eq!(told(&mut world), [(600, true); 3]);
    }
}

#[test]
fn a_top_can_move_up_a_level_and_under_a_parent() {
    let mut world = World::default();
    let (region, moved) = (world.add("region", 3, None), world.add("moved", 1, None));
    world.run(1_000);
    world.crash(moved, 0);

    let node = &mut world.nodes[moved];
    let level = Level::new(2).unwrap();
    (node.parent, node.config.has_parent, node.config.level) = (Some(region), true, level);
    node.config.terms = Some(Terms::constant(level, Rules::default()));
    node.orders = vec![order(16, Side::Buy, 1_000)];
    world.nodes[region].orders = vec![order(16, Side::Sell, 300)];
    world.start(moved);
    world.run(1_000);
    assert_eq!(world.nodes[moved].told.last().unwrap().totals.bought, Watts(300));
}

#[test]
fn a_stuck_disk_stops_the_trade_until_it_returns() {
    let mut world = trading();
    world.nodes[STREET].commit_ms = 20_000;
    world.run(10_000);
    assert_eq!(told(&mut world), []);
    assert_eq!(world.group(STREET).state(), State::JournalBehind);

    world.nodes[STREET].commit_ms = 5;
    world.run(20_000);
    assert_eq!(told(&mut world).last(), Some(&(600, true)));
}

#[test]
fn new_rules_take_effect_in_the_same_period_everywhere() {
    let mut world = trading();
    let now = world.now(REGION);
    let from = Period::last_gated(now.wall, Rules::default().period).plus(2);
    let rules = Rules { reserve_price: Price(30_000), ..Rules::default() };
    let mut terms = Terms::constant(Level::new(3).unwrap(), Rules::default());
    terms.changes.push(RuleChange { from, rules });
    world.group(REGION).handle_terms(now, terms).unwrap();
    world.run(1_000);

    let prices: Vec<_> = world.nodes[STREET].told.iter().map(|t| t.rules.reserve_price).collect();
    assert_eq!(prices, [Price(21_000), Price(30_000)]);
    assert_eq!(told(&mut world), [(600, true); 2]);
}

#[test]
fn leftovers_under_other_rules_get_nothing_filled() {
    let mut world = trading();
    let other = Rules { similarity: Price(1_000), ..Rules::default() };
    let now = world.now(STREET);
    world.group(STREET).handle_terms(now, Terms::constant(Level::new(3).unwrap(), other)).unwrap();
    world.run(500);
    assert_eq!(told(&mut world), [(100, true)]);
}

#[test]
fn a_stop_finishes_the_period_under_way() {
    let mut world = trading();
    world.run(55);
    for node in [REGION, TOWN, STREET] {
        let now = world.now(node);
        world.group(node).handle_stop(now);
        assert!(!world.group(node).has_stopped());
    }
    world.run(1_000);
    assert!([REGION, TOWN, STREET].iter().all(|&node| world.group(node).has_stopped()));
    assert_eq!(told(&mut world), [(600, true)]);
}
