//! Clusters to compare with. They are made centrally, and without a look at anybody's power.

use std::cmp::Reverse;

use dezent_base::Point;

use crate::dice::{Dice, Purpose};
use crate::plots::plots;
use crate::site::realms;
use crate::{Cluster, Settings, Site};

const MAX_K_MEANS_ROUNDS: usize = 25;

/// Each member on its own: the highest mismatch that there can be.
pub fn alone(sites: &[Site]) -> Vec<Cluster> {
    (0..sites.len()).filter_map(|member| cluster(vec![member])).collect()
}

/// Each realm as one cluster: the lowest mismatch that there can be.
pub fn together(sites: &[Site]) -> Vec<Cluster> {
    realms(sites).filter_map(cluster).collect()
}

/// Geographic k-means, with as few clusters as the largest size allows.
pub fn k_means(sites: &[Site], settings: &Settings) -> Vec<Cluster> {
    let points = plots(sites, settings);
    let mut dice = Dice::new(settings.seed, Purpose::KMeans, 0);
    let seats = settings.max_size.max(1);
    let split = |mut realm: Vec<usize>| {
        let k = realm.len().div_ceil(seats);
        let mut centres: Vec<_> = dice.choose(&mut realm, k).iter().map(|&it| points[it]).collect();
        let mut clusters = Vec::new();
        for _ in 0..MAX_K_MEANS_ROUNDS {
            clusters = assign(&mut realm, &points, &centres, seats);
            let centre = |members: &Vec<usize>| Point::centre(members.iter().map(|&it| points[it]));
            let moved = clusters.iter().zip(&centres).map(|(it, &old)| centre(it).unwrap_or(old));
            let moved: Vec<_> = moved.collect();
            if std::mem::replace(&mut centres, moved) == centres {
                break;
            }
        }
        clusters
    };
    realms(sites).flat_map(split).filter_map(cluster).collect()
}

/// Each takes the nearest centre with a free seat. Those with most to lose choose first.
fn assign(
    members: &mut [usize],
    points: &[Point],
    centres: &[Point],
    seats: usize,
) -> Vec<Vec<usize>> {
    let distances =
        |member: usize| centres.iter().map(move |it| it.squared_distance(points[member]));
    members.sort_by_cached_key(|&member| {
        let two_nearest =
            |[first, second]: [u64; 2], next: u64| [first.min(next), second.min(first.max(next))];
        let [first, second] = distances(member).fold([u64::MAX; 2], two_nearest);
        (Reverse(second.isqrt() - first.isqrt()), member)
    });
    let mut clusters = vec![Vec::new(); centres.len()];
    for &member in &*members {
        let open = clusters.iter_mut().zip(distances(member)).filter(|it| it.0.len() < seats);
        if let Some((nearest, _)) = open.min_by_key(|it| it.1) {
            nearest.push(member);
        }
    }
    clusters
}

fn cluster(mut members: Vec<usize>) -> Option<Cluster> {
    members.sort_unstable();
    Some(Cluster { coordinator: *members.first()?, members })
}
