//! The mechanisms, through the crate's public interface.
#![cfg(test)]

mod changes;
mod experiment;
mod forming;
mod measures;
mod plans;

use dezent_base::{Distance, Location};
use dezent_clusters::*;

const BOTH: [Mechanism; 2] = [Mechanism::Paper, Mechanism::Swaps];
const KWH: i64 = 3_600_000;

/// Members along a street, with a sample for each hour.
#[derive(Debug, Clone, Default)]
struct Street {
    sites: Vec<Site>,
    members: Vec<Member>,
}

impl Street {
    /// Each member's house in metres from the corner, and its surplus in kWh.
    fn of(members: &[(f64, &[i64])]) -> Self {
        let mut street = Self::default();
        for &(metres, kwh) in members {
            let location = Location::constant(52.0, 4.0).moved(metres, 0.0);
            street.sites.push(Site { location, realm: 0 });
            let surplus = kwh.iter().map(|kwh| kwh * KWH).collect();
            street.members.push(Member { surplus, generates: None, prefers: None });
        }
        street
    }

    fn forecast(&self) -> Forecast {
        let hours = self.members.first().map_or(1, |it| it.surplus.len()) as i64;
        let at = |hour: i64| jiff::Timestamp::from_second(hour * 3_600).unwrap();
        Forecast::new(at(0)..at(hours), self.members.clone()).unwrap()
    }

    fn form(&self, settings: &Settings) -> Vec<Cluster> {
        Neighbourhoods::gossip(&self.sites, settings).form(&self.forecast(), settings).clusters
    }

    fn mismatch_kwh(&self, clusters: &[Cluster]) -> f64 {
        self.forecast().indicators(clusters).total.absolute_kwh()
    }
}

fn with(mechanism: Mechanism) -> Settings {
    Settings { mechanism, ..Settings::default() }
}

fn cluster_of(clusters: &[Cluster], member: usize) -> &[usize] {
    &clusters.iter().find(|it| it.members.contains(&member)).unwrap().members
}

/// What must hold of any clusters.
fn check(clusters: &[Cluster], sites: &[Site], settings: &Settings) {
    let mut all: Vec<_> = clusters.iter().flat_map(|it| it.members.clone()).collect();
    all.sort_unstable();
    assert_eq!(all, (0..sites.len()).collect::<Vec<_>>(), "each member is in one cluster");
    for Cluster { coordinator, members } in clusters {
        assert!(members.contains(coordinator) && members.len() <= settings.max_size);
        assert!(members.iter().all(|&it| sites[it].realm == sites[*coordinator].realm));
        if let Distance::Metres(limit) = settings.max_distance {
            let span = Location::span_metres(members.iter().map(|&it| sites[it].location));
            assert!(span <= limit.into(), "{span} m");
        }
    }
}
