//! Members who join and leave.

use dezent_clusters::experiment::{Mix, Town};
use dezent_clusters::*;

use crate::{BOTH, Street, check, cluster_of, with};

fn town(agents: usize) -> Street {
    let town = Town::new(agents, 1);
    let forecast = town.forecast(Mix { prosumer_percent: 30, producer_percent: 2 }, 0..24);
    Street { sites: town.sites, members: forecast.members().to_vec() }
}

fn remnants(clusters: &[Cluster], leaver: Option<usize>) -> Vec<Remnant> {
    let remnant = |cluster: &Cluster| {
        let mut members = cluster.members.clone();
        members.sort_by_key(|&member| member != cluster.coordinator);
        members.retain(|&member| Some(member) != leaver);
        Remnant { has_lost_members: members.len() < cluster.members.len(), members }
    };
    clusters.iter().map(remnant).collect()
}

fn revise(
    street: &Street,
    earlier: &[Remnant],
    settings: &Settings,
) -> Result<Formed, RemnantError> {
    Neighbourhoods::gossip(&street.sites, settings).revise(&street.forecast(), earlier, settings)
}

/// Those of `clusters` that are not in `others`.
fn changed<'a>(clusters: &'a [Cluster], others: &[Cluster]) -> Vec<&'a Cluster> {
    clusters.iter().filter(|cluster| !others.contains(cluster)).collect()
}

#[test]
fn without_a_change_nobody_says_a_word() {
    let (street, settings) = (town(200), Settings::default());
    let clusters = street.form(&settings);
    let revised = revise(&street, &remnants(&clusters, None), &settings).unwrap();
    assert_eq!(revised, Formed { clusters, messages: 0 });
}

#[test]
fn a_newcomer_changes_one_cluster_that_it_can_see() {
    for mechanism in BOTH {
        let (mut street, settings) = (town(600), Settings { max_size: 20, ..with(mechanism) });
        let before = street.form(&settings);
        street.sites.push(street.sites[300]);
        street.members.push(Member {
            surplus: vec![1_000_000; 24],
            generates: None,
            prefers: None,
        });
        let after = revise(&street, &remnants(&before, None), &settings).unwrap().clusters;
        check(&after, &street.sites, &settings);

        let [touched] = changed(&before, &after)[..] else { panic!("{mechanism}: not one") };
        let neighbourhoods = Neighbourhoods::gossip(&street.sites, &settings);
        assert!(neighbourhoods.view(600).any(|it| touched.members.contains(&it)));
        assert!(cluster_of(&after, 600).len() > 1);
    }
}

#[test]
fn a_coordinator_who_leaves_changes_its_own_cluster_and_at_most_one_more() {
    for mechanism in BOTH {
        let (mut street, settings) = (town(600), Settings { max_size: 20, ..with(mechanism) });
        let last = street.members.last_mut().unwrap();
        *last = Member { surplus: vec![9_000_000; 24], generates: None, prefers: None };
        let mut before = street.form(&settings);
        before.iter_mut().find(|it| it.members.contains(&599)).unwrap().coordinator = 599;
        assert!(cluster_of(&before, 599).len() > 1);
        street.sites.pop();
        street.members.pop();
        let after = revise(&street, &remnants(&before, Some(599)), &settings).unwrap().clusters;
        check(&after, &street.sites, &settings);
        assert!(changed(&before, &after).len() <= 2);
    }
}

#[test]
fn earlier_clusters_must_keep_to_the_limits() {
    let street = Street::of(&[(0.0, &[2]), (1.0, &[-1]), (2.0, &[-1])]);
    let earlier = remnants(&baseline::together(&street.sites), None);
    let smaller = Settings { max_size: 2, ..Settings::default() };
    assert_eq!(revise(&street, &earlier, &smaller), Err(RemnantError { member: 2 }));
    let twice = [earlier.clone(), earlier].concat();
    assert_eq!(revise(&street, &twice, &Settings::default()), Err(RemnantError { member: 0 }));
}
