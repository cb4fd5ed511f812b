use dezent_agent::LearnerName;
use dezent_market::Watts;
use jiff::SignedDuration;

use super::*;

/// The watts that meet on each level if every group trades all it can.
fn ideal_by_level(scenario: &Scenario, time: Timestamp) -> [i64; 3] {
    let mut books = vec![Vec::new(); scenario.groups.len()];
    for (member, power) in scenario.members.iter().zip(powers(scenario, time)) {
        books[member.group].push(power);
    }
    let mut order: Vec<_> = scenario.groups.iter().enumerate().collect();
    order.sort_by_key(|(_, group)| group.level);
    let mut traded = [0; 3];
    for (index, group) in order {
        let (demand, supply) = demand_and_supply(&books[index]);
        traded[group.level.index()] += demand.min(supply);
        if let Some(parent) = group.parent {
            books[parent].push(demand - supply);
        }
    }
    traded
}

#[test]
fn both_start_with_trade_on_all_three_levels() {
    for name in ["paper", "village"] {
        let scenario = load(name, &[]).unwrap();
        let start = scenario.default_start();
        for time in changes(&scenario, start..start + SignedDuration::from_mins(2)) {
            let traded = ideal_by_level(&scenario, time);
            assert!(traded.iter().all(|watts| *watts > 2_000), "{name} at {time}: {traded:?}");
        }
    }
}

#[test]
fn power_holds_until_the_next_change_and_is_the_same_one_by_one() {
    for name in ["paper", "village"] {
        let scenario = load(name, &[]).unwrap();
        let start = scenario.default_start();
        let next = scenario.next_change(start);
        assert_eq!(next, start + scenario.step());
        let at_start = powers(&scenario, start);
        assert_eq!(powers(&scenario, next - SignedDuration::from_nanos(1)), at_start);
        assert_ne!(powers(&scenario, next), at_start);
        assert!(
            (0..).zip(at_start).all(|(member, watts)| scenario.power(member, start).0 == watts)
        );
        for edge in [Timestamp::MIN, Timestamp::MAX] {
            assert!(powers(&scenario, edge).iter().any(|watts| *watts != 0));
        }
        assert_eq!(scenario.next_change(Timestamp::MAX), Timestamp::MAX);
    }
}

#[test]
fn paper_has_the_grid_of_table_1() {
    let paper = load("paper", &[]).unwrap();
    let groups_on = |level| paper.groups.iter().filter(|it| it.level.number() == level).count();
    assert_eq!([1, 2, 3].map(groups_on), [30, 12, 1]);
    assert!(paper.members.chunk_by(|a, b| a.group == b.group).all(|group| group.len() == 100));
    let powers = powers(&paper, paper.default_start());
    assert_eq!(powers.iter().filter(|watts| **watts > 0).count(), 2_160);
    assert_eq!(powers.iter().filter(|watts| **watts < 0).count(), 840);
    assert!(!paper.rules.closing_call);
}

#[test]
fn paper_has_the_curves_of_section_4_and_goes_on_without_a_jump() {
    let paper = load("paper", &[]).unwrap();
    let hour = paper.default_range();
    assert_eq!(changes(&paper, hour.clone()).count(), 7_200);
    let curves: Vec<_> = changes(&paper, hour.start..hour.end + SignedDuration::from_mins(70))
        .map(|time| demand_and_supply(&powers(&paper, time)))
        .collect();
    assert!(curves.iter().all(|(demand, _)| (109_000..131_000).contains(demand)));
    assert!((curves[0].1 - 70_000).abs() < 500 && (curves[7_199].1 - 140_000).abs() < 500);
    assert!(curves[..4_280].iter().all(|(demand, supply)| demand > supply));
    assert!(curves[4_320..7_200].iter().all(|(demand, supply)| demand < supply));
    assert!(curves.windows(2).all(|pair| (pair[0].1 - pair[1].1).abs() < 200));
}

#[test]
fn the_village_has_members_on_all_levels_and_a_believable_year() {
    let village = load("village", &[]).unwrap();
    let level_of = |member: &dezent_scenario::Member| village.groups[member.group].level.number();
    let members_on = |level| village.members.iter().filter(|it| level_of(it) == level).count();
    assert_eq!([1, 2, 3].map(members_on), [301, 5, 2]);

    let new_year = village.parse_time("2016-01-01").unwrap();
    let samples = (0..20_000).map(|n| new_year + SignedDuration::from_secs(1_577) * n);
    let mut kwh = vec![0.0; village.members.len()];
    for time in samples {
        for (kwh, watts) in kwh.iter_mut().zip(powers(&village, time)) {
            *kwh += watts as f64 * 1_577.0 / 3.6e6;
        }
    }
    let find = |name: &str| village.members.iter().position(|it| it.name.as_str() == name).unwrap();
    let (park, turbine) = (find("solar-park"), find("wind-turbine"));
    assert!((900.0..1_150.0).contains(&(-kwh[park] / 100.0)), "{}", kwh[park]);
    assert!((1_500.0..2_500.0).contains(&(-kwh[turbine] / 330.0)), "{}", kwh[turbine]);
    assert_eq!(powers_at(&village, "2016-12-21T17:00")[park], 0);
    assert!(powers_at(&village, "2016-06-21T20:00")[park] < 0);
    kwh.sort_by(f64::total_cmp);
    assert!((2_000.0..3_500.0).contains(&kwh[kwh.len() / 2]), "{}", kwh[kwh.len() / 2]);
}

#[test]
fn overrides_reach_rules_learners_groups_and_members() {
    let paper = load(
        "paper",
        &[
            "rules.closing_call=true",
            "rules.period=1s",
            "timezone=Asia/Tokyo",
            "learner.epsilon1=0.99",
            "learner.epsilon2=0.01",
            "group.street-01.rating_kw=2.5",
            "member.\"consumer-01-99\".learner.name=static",
        ],
    )
    .unwrap();
    assert!(paper.rules.closing_call);
    assert_eq!(paper.rules.period.millis(), 1_000);
    assert_eq!(paper.format_time(paper.default_range().start), "2016-06-21T21:00");
    assert!(paper.groups.iter().filter_map(|group| group.rating).eq([Watts(2_500)]));
    let own: Vec<_> = paper.members.iter().filter_map(|member| member.learner.clone()).collect();
    assert_eq!(own, [paper.learner.with_name(LearnerName::Static).into()]);
}

#[test]
fn the_paper_grows_by_copies_and_by_larger_streets() {
    let (usual, large) = (load("paper", &[]).unwrap(), ["paper.copies=2", "paper.street_size=150"]);
    let large = load("paper", &large).unwrap();
    assert_eq!((large.members.len(), large.groups.len()), (9_000, 1 + 24 + 60));
    let demand = |it| powers_at(it, "2016-06-21T12:30").iter().filter(|&&w| w > 0).sum::<i64>();
    assert!((demand(&large) - 3 * demand(&usual)).abs() < demand(&usual) / 30);
    for size in ["paper.copies=0", "paper.street_size=9", "paper.copies=667"] {
        assert!(load("paper", &[size]).unwrap_err().to_string().contains("at most 2000000"));
    }
}

#[test]
fn the_reserves_prices_move_a_frame_that_is_not_given() {
    let frame = |changes: &[&str]| {
        let village = load("village", changes).unwrap();
        let rules = village.pricing.tariff.rules_at(village.default_start());
        [rules.reserve_refund, rules.floor, rules.ceiling, rules.reserve_price].map(|it| it.0)
    };
    let (refund, price) = ("rules.reserve_refund_ct=8", "rules.reserve_price_ct=32");
    assert_eq!(frame(&[refund, price]), [8_000, 9_000, 31_000, 32_000]);
    assert_eq!(frame(&["tariff.refund_ct=8", "tariff.price_ct=32"]), frame(&[refund, price]));
    assert_eq!(frame(&[refund, "rules.reserve_price_ct=9.7"]), [8_000, 8_100, 9_600, 9_700]);
    assert_eq!(frame(&[price]), [4_000, 5_000, 31_000, 32_000]);
    assert_eq!(frame(&[price, "rules.floor_ct=6"]), [4_000, 6_000, 20_000, 32_000]);
    assert_refused(load("village", &["rules.reserve_refund_ct=21"]), &["must be above"]);
}

#[test]
fn a_bad_override_is_refused_by_name() {
    for (change, cause) in [
        ("rules.flor_ct=5", "--set rules.flor_ct=5: unknown field `flor_ct`"),
        ("speed=2", "--set speed=2: unknown field `speed`"),
        ("batteries=maybe", "--set batteries=maybe: invalid type"),
        ("timezone=Europe/Atlantis", "no time zone \"Europe/Atlantis\""),
        ("paper.copies=2", "size the scenario of that name"),
        ("learner.k=-1", "--set learner.k=-1"),
        ("rules.reserve_refund_ct=8", "raise `floor_ct` too"),
        ("rules.reserve_price_ct=18", "lower `ceiling_ct` too"),
        ("rules.shrink_percent=50", "shrinks to nothing at level 3"),
        ("member.nobody.learner.k=1", "no member named \"nobody\""),
        ("member.bakery.load_kw=1", "the group and the power cannot be set"),
        ("group.valley.level=4", "cannot be set"),
        ("member.load_kw=1", "member.NAME.load_kw"),
        ("rules.closing_call", "expected KEY=VALUE"),
        ("rules.closing_call=", "expected KEY=VALUE"),
    ] {
        assert_refused(load("village", &["rules.floor_ct=6", change, "year=2020"]), &[cause]);
    }
    assert_refused(load("Node.csv", &[]), &["give its folder"]);
    assert_refused(load("vilage", &[]), &["no scenario \"vilage\"", "village, paper"]);
}
