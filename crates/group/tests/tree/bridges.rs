//! What a bridge trades, what it can lose, and what it says to its peers.

use dezent_market::{Money, Order, Watts};
use dezent_winzent::{Body, BridgeSettings};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::tie::{End, Tie};

const STEADY: [i64; 2] = [30_000, -30_000];
/// No first deal is without risk. This is the default stake, which is under a hundredth of a cent.
const STAKE: Money = Money(200 * 10_000 * 17_000);

/// One member's watts in each second.
fn load(dice: &mut Pcg64, sign: i64) -> Vec<i64> {
    let watts = sign * dice.random_range(500..40_000);
    let (on, off) = (dice.random_range(2..30), dice.random_range(1..20));
    let (kind, last) = (dice.random_range(0..6), dice.random_range(10..60));
    let at = |second: i64| match (kind, second % (on + off) < on) {
        (0 | 1, _) | (2..=4, true) => watts,
        (3, false) => watts / 10,
        (4, false) => -watts,
        (5, _) if second < last => watts,
        _ => 0,
    };
    (0..120).map(at).collect()
}

/// Runs seeded loads, stops and kills, until a bridge has lost more than the bound allows.
fn trade(seed: u64, settings: BridgeSettings) -> Result<Tie, String> {
    let mut dice = Pcg64::seed_from_u64(seed);
    let loads = [1, -1].map(|sign| load(&mut dice, sign));
    let mut tie = Tie::with_settings(dice.random_range(0..500), settings);
    for (second, powers) in std::iter::zip(&loads[0], &loads[1]).enumerate() {
        let end = dice.random_range(0..2);
        // Every other seed runs undisturbed, so that its bridges grow as large as they can.
        match (tie.ends[end].group.is_some(), dice.random_range(0..100)) {
            _ if seed.is_multiple_of(2) => {}
            (true, 0) => tie.kill(end),
            (true, 1) => tie.stop(end),
            (false, ..50) => tie.start(end),
            _ => {}
        }
        tie.run(1_000, [*powers.0, *powers.1]);
        for End { config, bridge_gain, members_gain, .. } in &tie.ends {
            if *bridge_gain + *members_gain + STAKE < Money::ZERO {
                let [bridge, members] = [bridge_gain, members_gain].map(|it| it.as_ct());
                let name = &config.name;
                return Err(format!(
                    "seed {seed}, {name} at {second} s: bridge {bridge} ct, members {members} ct"
                ));
            }
        }
    }
    Ok(tie)
}

#[test]
fn a_bridge_never_loses_more_than_its_members_gain() {
    let (mut in_the_red, mut traded_well) = (0, 0);
    for seed in 0..120 {
        let tie = trade(seed, BridgeSettings::default()).unwrap_or_else(|loss| panic!("{loss}"));
        in_the_red += tie.ends.iter().filter(|end| end.bridge_gain + STAKE < Money::ZERO).count();
        traded_well += tie.ends.iter().filter(|end| end.members_gain > Money::CT).count();
    }
    assert!(in_the_red >= 20 && traded_well >= 20, "too tame: {in_the_red}, {traded_well}");
}

#[test]
fn the_same_loads_do_cost_more_if_a_bridge_may_risk_anything() {
    let mut reckless = BridgeSettings::default();
    reckless.trial = Order::MAX_WATTS;
    assert!((0..120).any(|seed| trade(seed, reckless).is_err()));
}

#[test]
fn a_pulse_of_three_seconds_in_twenty_makes_no_deal_on_either_side() {
    for (on, off) in [([20_000, -30_000], [0, -30_000]), ([30_000, -20_000], [30_000, 0])] {
        let mut tie = Tie::new();
        for _ in 0..6 {
            tie.run(3_000, on);
            tie.run(17_000, off);
        }
        assert_eq!(tie.heard(1, |body| matches!(body, Body::Accepted { .. })), 0);
    }
}

#[test]
fn steady_loads_fill_the_tie_within_half_a_minute_and_keep_it_full() {
    let mut tie = Tie::new();
    tie.run(25_000, STEADY);
    for _ in 0..200 {
        tie.run(500, STEADY);
        assert_eq!(tie.ends[0].block, Watts(20_000), "after {} ms", tie.ms);
    }
}

#[test]
fn a_bridge_that_has_lost_trial_after_trial_still_takes_up_a_steady_load() {
    let mut tie = Tie::new();
    for on_ms in (11_000..40_000).step_by(1_000) {
        tie.run(on_ms, STEADY);
        tie.run(15_000, [0, 0]);
    }
    tie.run(120_000, STEADY);
    assert_eq!(tie.ends[0].block, Watts(20_000));
}

#[test]
fn a_deficit_outlasts_a_kill_a_stop_and_a_restore_and_is_then_recovered() {
    let mut tie = Tie::new();
    tie.run(58_000, STEADY);
    tie.run(15_000, [0, -30_000]);
    let deficit = tie.ends[0].bridge_gain;
    assert!(deficit < Money::ZERO);
    for (end_it, is_restored) in
        [(Tie::kill as fn(&mut Tie, usize), false), (Tie::stop, false), (Tie::kill, true)]
    {
        end_it(&mut tie, 0);
        tie.run(2_000, [0, -30_000]);
        tie.ends[0].config.is_restored = is_restored;
        tie.start(0);
        tie.run(1_000, [0, -30_000]);
        assert_eq!(tie.ends[0].group.as_ref().unwrap().bridge_standing().balance, deficit);
    }
    // The usual margin would take three times as long.
    tie.run(100_000, STEADY);
    assert!(tie.ends[0].bridge_gain > Money::ZERO);
}

#[test]
fn a_group_that_stops_has_its_deals_released_and_both_ends_book_the_same() {
    for (leaving, deaf) in [(0, None), (1, None), (0, Some(0)), (1, Some(1)), (1, Some(0))] {
        let mut tie = Tie::new();
        // The next window's deal is made, so 12 s are owed.
        tie.run(88_000, STEADY);
        deaf.inspect(|&end| tie.ends[end].is_deaf = true);
        tie.stop(leaving);
        tie.run(3_000, STEADY);
        assert!(tie.ends[leaving].group.is_none());
        if deaf.is_none() {
            assert_eq!(tie.ends[1 - leaving].block, Watts::ZERO);
        }

        tie.ends.iter_mut().for_each(|end| end.is_deaf = false);
        tie.run(15_000, [0, 0]);
        tie.start(leaving);
        tie.run(3_000, [0, 0]);
        assert_eq!(tie.ends[0].bought_wms, -tie.ends[1].bought_wms, "{leaving} {deaf:?}");
    }
}

#[test]
fn an_idle_group_sends_heartbeats_under_an_id_that_is_new_with_each_start() {
    let mut tie = Tie::new();
    tie.run(11_000, [0, 0]);
    assert_eq!(tie.heard(1, |body| *body == Body::Null), 3);
    tie.kill(0);
    tie.start(0);
    tie.run(1_000, [0, 0]);

    let mut senders: Vec<_> = tie.ends[1].heard.iter().map(|it| it.sender.as_str()).collect();
    senders.dedup();
    assert!(senders.len() == 2 && !senders.concat().contains("west"), "{senders:?}");
}
