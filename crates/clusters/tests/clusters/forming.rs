use dezent_base::{Distance, Generation, Location};
use dezent_clusters::experiment::{Mix, Town};
use dezent_clusters::*;
use proptest::prelude::*;

use crate::{BOTH, Street, check, cluster_of, with};

const MIX: Mix = Mix { prosumer_percent: 30, producer_percent: 2 };

fn any_street() -> impl Strategy<Value = Street> {
    let kind =
        || proptest::option::of(prop_oneof![Just(Generation::Solar), Just(Generation::Wind)]);
    let member = (0..12, [-4..3_i64, -4..3, -9..9], 0..2_usize, kind(), kind());
    proptest::collection::vec(member, 0..60).prop_map(|members| {
        let houses: Vec<_> = members.iter().map(|it| (f64::from(it.0) * 70.0, &it.1[..])).collect();
        let mut street = Street::of(&houses);
        for (index, (_, _, realm, generates, prefers)) in members.into_iter().enumerate() {
            street.sites[index].realm = realm;
            street.members[index].generates = generates;
            street.members[index].prefers = prefers;
        }
        street
    })
}

fn any_settings() -> impl Strategy<Value = Settings> {
    let distance = prop_oneof![Just(Distance::Unlimited), (0..400_u32).prop_map(Distance::Metres)];
    (0..2_usize, 1..30_usize, 1..5_usize, 1..9_usize, distance, 0..12_usize, any::<u64>()).prop_map(
        |(mechanism, view, offers, max_size, max_distance, iterations, seed)| {
            let mechanism = BOTH[mechanism];
            Settings { mechanism, view, offers, max_size, max_distance, iterations, seed }
        },
    )
}

proptest! {
    #[test]
    fn everybody_ends_in_one_cluster_within_the_limits(
        street in any_street(),
        settings in any_settings(),
    ) {
        check(&street.form(&settings), &street.sites, &settings);
        let settings = Settings { max_distance: Distance::Unlimited, ..settings };
        check(&baseline::k_means(&street.sites, &settings), &street.sites, &settings);
    }

    #[test]
    fn a_further_iteration_never_adds_mismatch(
        mut street in any_street(),
        settings in any_settings(),
    ) {
        street.members.iter_mut().for_each(|member| member.prefers = None);
        let more = Settings { iterations: settings.iterations + 1, ..settings };
        let [before, after] = [settings, more].map(|it| street.mismatch_kwh(&street.form(&it)));
        prop_assert!(after <= before);
    }
}

#[test]
fn gossip_finds_the_nearest_neighbours() {
    let sites = Town::new(3_000, 1).sites;
    let neighbourhoods = Neighbourhoods::gossip(&sites, &Settings::default());
    let mut found = 0;
    for member in (0..3_000).step_by(30) {
        let way = |to: usize| Location::span_metres([sites[member].location, sites[to].location]);
        let mut ways: Vec<_> = (0..3_000).map(way).collect();
        ways.sort_by(f64::total_cmp);
        found += neighbourhoods.view(member).filter(|&it| way(it) <= ways[50]).count();
    }
    assert!(found >= 4_950, "{found} of 5,000");
}

#[test]
fn without_a_producer_everybody_stays_alone() {
    let street = Street::of(&[(0.0, &[-1, -2]), (10.0, &[-3, 0]), (20.0, &[0, 0])]);
    for mechanism in BOTH {
        assert_eq!(street.form(&with(mechanism)), baseline::alone(&street.sites));
    }
}

#[test]
fn at_one_address_everybody_still_finds_a_match() {
    let house = |number: usize| (0.0, if number.is_multiple_of(4) { &[3][..] } else { &[-1] });
    let street = Street::of(&(0..400).map(house).collect::<Vec<_>>());
    for (mechanism, most_kwh) in BOTH.into_iter().zip([150.0, 60.0]) {
        let settings = Settings { max_distance: Distance::Metres(0), ..with(mechanism) };
        let clusters = street.form(&settings);
        check(&clusters, &street.sites, &settings);
        let left = street.mismatch_kwh(&clusters);
        assert!(left <= most_kwh, "{mechanism} leaves {left} of 600 kWh");
    }
}

#[test]
fn a_supplier_invites_the_highest_demand_and_a_consumer_takes_the_best_match() {
    let first_clusters = Settings { iterations: 0, max_size: 2, ..with(Mechanism::Paper) };
    let street = Street::of(&[(0.0, &[5]), (1.0, &[-1]), (50.0, &[-4]), (2.0, &[-2])]);
    assert_eq!(cluster_of(&street.form(&first_clusters), 0), [0, 2]);
    let street = Street::of(&[(0.0, &[-2, 0]), (1.0, &[0, 2]), (50.0, &[2, 0]), (2.0, &[9, 0])]);
    let expected = Cluster { coordinator: 2, members: vec![0, 2] };
    assert!(street.form(&first_clusters).contains(&expected));
}

#[test]
fn prosumers_who_complement_each_other_merge() {
    let street = Street::of(&[(0.0, &[2, -2]), (9.0, &[-2, 2]), (5.0, &[0, 0])]);
    for mechanism in BOTH {
        let before = street.form(&Settings { iterations: 0, ..with(mechanism) });
        assert_eq!(street.mismatch_kwh(&before), 8.0);
        assert_eq!(street.mismatch_kwh(&street.form(&with(mechanism))), 0.0);
    }
}

#[test]
fn swaps_go_on_where_the_size_cap_stops_mergers() {
    // Both invite the larger consumer first, who takes the roof that the smaller one needs.
    let street = Street::of(&[(0.0, &[3, 0]), (1.0, &[0, 2]), (2.0, &[-3, -2]), (3.0, &[-3, 0])]);
    let settings = |mechanism| Settings { max_size: 2, offers: 1, ..with(mechanism) };
    let left = BOTH.map(|mechanism| street.mismatch_kwh(&street.form(&settings(mechanism))));
    assert_eq!(left, [7.0, 3.0]);
}

#[test]
fn no_two_members_are_further_apart_than_the_limit() {
    let street = Street::of(&[(-400.0, &[-2]), (0.0, &[3]), (400.0, &[-1])]);
    for mechanism in BOTH {
        let within =
            |metres| Settings { max_distance: Distance::Metres(metres), ..with(mechanism) };
        let sizes = [300, 500, 900].map(|it| cluster_of(&street.form(&within(it)), 1).len());
        assert_eq!(sizes, [1, 2, 3]);
    }
}

#[test]
fn a_member_gets_the_kind_of_generation_that_it_prefers() {
    let mut street = Street::of(&[(0.0, &[-2]), (1.0, &[2]), (2.0, &[1]), (3.0, &[-1])]);
    street.members[1].generates = Some(Generation::Solar);
    street.members[2].generates = Some(Generation::Wind);
    for mechanism in BOTH {
        let settings = Settings { max_size: 2, offers: 1, ..with(mechanism) };
        street.members[0].prefers = None;
        assert_eq!(cluster_of(&street.form(&settings), 0), [0, 1]);
        street.members[0].prefers = Some(Generation::Wind);
        assert_eq!(cluster_of(&street.form(&settings), 0), [0, 2]);
    }
}

#[test]
fn a_prosumer_gets_its_wish_by_a_deal() {
    let mut street = Street::of(&[(0.0, &[1, -1]), (1.0, &[1, -1])]);
    street.members[1].generates = Some(Generation::Wind);
    assert_eq!(street.form(&Settings::default()).len(), 2);
    street.members[0].prefers = Some(Generation::Wind);
    assert_eq!(street.form(&Settings::default()).len(), 1);
}

#[test]
fn the_seed_decides_the_clusters() {
    let town = Town::new(300, 1);
    let form = |seed| {
        let settings = Settings { seed, ..Settings::default() };
        Neighbourhoods::gossip(&town.sites, &settings).form(&town.forecast(MIX, 0..24), &settings)
    };
    assert_eq!(form(7), form(7));
    assert_ne!(form(7), form(8));
}

#[test]
fn k_means_keeps_hamlets_together() {
    let houses = [0.0, 900.0, 10.0, 910.0, 20.0, 920.0].map(|metres| (metres, &[0][..]));
    let settings = Settings { max_size: 3, ..Settings::default() };
    let clusters = baseline::k_means(&Street::of(&houses).sites, &settings);
    assert_eq!([cluster_of(&clusters, 0), cluster_of(&clusters, 1)], [[0, 2, 4], [1, 3, 5]]);
}

#[test]
fn a_crowded_address_shares_power_whatever_the_order_of_its_members() {
    for (flats, roofs, apart) in [(300, 100, 0.0), (60, 60, 33.0)] {
        let (flat, roof) = ([-1], [flats as i64 / roofs as i64]);
        let members = [vec![(0.0, &flat[..]); flats], vec![(apart, &roof[..]); roofs]].concat();
        let (street, settings) = (Street::of(&members), Settings::default());
        let clusters = street.form(&settings);
        check(&clusters, &street.sites, &settings);
        let (left, alone) = (street.mismatch_kwh(&clusters), 2.0 * flats as f64);
        assert!(left <= alone / 10.0, "{left} of {alone} kWh");
    }
}
