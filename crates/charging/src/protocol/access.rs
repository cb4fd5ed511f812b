//! Who reads and writes which topics. Subscriptions and the broker's access list both come from
//! here, so they cannot drift apart.

use std::fmt::Write;

use super::{Channel as C, Id, Prefix};

/// The three agents of which a system has one each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Provider {
    Recommender,
    Imbalance,
    Mechanism,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Party {
    Provider(Provider),
    Vehicle(Id),
    Station(Id),
    Producer(Id),
    Consumer(Id),
}

/// Topic filters, without the prefix.
struct Grants {
    reads: Vec<String>,
    writes: Vec<String>,
}

/// What stations, producers and consumers tell the imbalance and mechanism agents.
const UPDATES: [C; 9] = [
    C::REGISTER_STATION,
    C::REGISTER_PRODUCER,
    C::REGISTER_CONSUMER,
    C::SCHEDULE,
    C::PRODUCTION,
    C::CONSUMPTION,
    C::STATION_CONFIDENCE,
    C::PRODUCER_CONFIDENCE,
    C::CONSUMER_CONFIDENCE,
];
/// What those two answer to everybody who tells them something.
const RECEIPTS: [C; 6] = [
    C::EI_REGISTRATION_OUTCOME,
    C::MD_REGISTRATION_OUTCOME,
    C::EI_CONFIDENCE_OUTCOME,
    C::MD_CONFIDENCE_OUTCOME,
    C::EI_STARTED,
    C::MD_STARTED,
];

impl Provider {
    pub const ALL: [Self; 3] = [Self::Recommender, Self::Imbalance, Self::Mechanism];

    pub fn name(self) -> &'static str {
        match self {
            Self::Recommender => "recommender",
            Self::Imbalance => "imbalance",
            Self::Mechanism => "mechanism",
        }
    }

    pub fn id(self) -> Id {
        self.name().parse().expect("the providers' names are ids")
    }

    fn grants(self) -> Grants {
        let any = |channels: &[C]| filters(channels, &[]);
        let own = |channel: C| filters(&[channel], &[self.name()]);
        let imbalance = [own(C::IMBALANCE), any(&[C::IMBALANCE_BROADCAST, C::EI_STARTED])].concat();
        match self {
            Self::Recommender => Grants {
                reads: [
                    any(&[C::RECOMMEND, C::REGISTER_STATION, C::AUTHENTICATE, C::AVAILABILITY]),
                    imbalance,
                ]
                .concat(),
                writes: [
                    any(&[C::RECOMMENDATIONS, C::SR_REGISTRATION_OUTCOME, C::SR_STARTED]),
                    any(&[C::AUTHENTICATION_OUTCOME, C::AVAILABILITY_OUTCOME]),
                    own(C::IMBALANCE_REQUEST),
                ]
                .concat(),
            },
            Self::Imbalance => Grants {
                reads: [any(&UPDATES), any(&[C::IMBALANCE_REQUEST])].concat(),
                writes: [
                    any(&[C::IMBALANCE, C::IMBALANCE_BROADCAST, C::EI_STARTED]),
                    any(&[C::EI_REGISTRATION_OUTCOME, C::EI_SCHEDULE_OUTCOME]),
                    any(&[C::EI_PROFILE_OUTCOME, C::EI_CONFIDENCE_OUTCOME]),
                ]
                .concat(),
            },
            Self::Mechanism => Grants {
                reads: [any(&UPDATES), any(&[C::PRICES_REQUEST]), imbalance].concat(),
                writes: [
                    any(&[C::PRICES, C::PRICES_BROADCAST, C::MD_STARTED]),
                    any(&[C::MD_REGISTRATION_OUTCOME, C::MD_SCHEDULE_OUTCOME]),
                    any(&[C::MD_PROFILE_OUTCOME, C::MD_CONFIDENCE_OUTCOME]),
                    own(C::IMBALANCE_REQUEST),
                ]
                .concat(),
            },
        }
    }
}

impl Party {
    /// Its user at the broker.
    pub fn name(&self) -> &str {
        match self {
            Self::Provider(provider) => provider.name(),
            Self::Vehicle(id) | Self::Station(id) | Self::Producer(id) | Self::Consumer(id) => {
                id.as_str()
            }
        }
    }

    pub fn role(&self) -> &'static str {
        match self {
            Self::Provider(provider) => provider.name(),
            Self::Vehicle(_) => "vehicle",
            Self::Station(_) => "station",
            Self::Producer(_) => "producer",
            Self::Consumer(_) => "consumer",
        }
    }

    pub fn reads(&self) -> Vec<String> {
        self.grants().reads
    }

    fn grants(&self) -> Grants {
        let own = |channels: &[C]| filters(channels, &[self.name()]);
        let prosumer = |writes: &[C]| Grants {
            reads: [own(&RECEIPTS), own(&[C::EI_PROFILE_OUTCOME, C::MD_PROFILE_OUTCOME])].concat(),
            writes: own(writes),
        };
        match self {
            Self::Provider(provider) => provider.grants(),
            Self::Vehicle(id) => vehicle(id.as_str()),
            Self::Producer(_) => {
                prosumer(&[C::REGISTER_PRODUCER, C::PRODUCTION, C::PRODUCER_CONFIDENCE])
            }
            Self::Consumer(_) => {
                prosumer(&[C::REGISTER_CONSUMER, C::CONSUMPTION, C::CONSUMER_CONFIDENCE])
            }
            Self::Station(_) => Grants {
                reads: [
                    own(&[C::RESERVE, C::VEHICLE_PROPOSES, C::VEHICLE_DECIDES, C::STAY, C::METER]),
                    own(&[C::AUTHENTICATION_OUTCOME, C::AVAILABILITY_OUTCOME]),
                    own(&[C::SR_REGISTRATION_OUTCOME, C::SR_STARTED]),
                    own(&[C::EI_SCHEDULE_OUTCOME, C::MD_SCHEDULE_OUTCOME]),
                    own(&[C::IMBALANCE, C::IMBALANCE_BROADCAST, C::PRICES, C::PRICES_BROADCAST]),
                    own(&RECEIPTS),
                ]
                .concat(),
                writes: [
                    filters(&[C::RESERVATION_OUTCOME, C::RESERVATION_UPDATE], &[]),
                    own(&[C::STATION_DECIDES, C::STATION_PROPOSES, C::STAY_OUTCOME, C::SET_POINT]),
                    own(&[C::REGISTER_STATION, C::SCHEDULE, C::STATION_CONFIDENCE]),
                    own(&[C::AVAILABILITY, C::AUTHENTICATE]),
                    own(&[C::IMBALANCE_REQUEST, C::PRICES_REQUEST]),
                ]
                .concat(),
            },
        }
    }
}

fn filters(channels: &[C], ids: &[&str]) -> Vec<String> {
    channels.iter().map(|channel| channel.filter(ids.iter().copied())).collect()
}

fn vehicle(name: &str) -> Grants {
    let own = |channels: &[C]| filters(channels, &[name]);
    let at_any_station = |channels: &[C]| filters(channels, &["+", name]);
    Grants {
        reads: [
            own(&[C::RECOMMENDATIONS, C::RESERVATION_OUTCOME, C::RESERVATION_UPDATE]),
            at_any_station(&[C::STATION_DECIDES, C::STATION_PROPOSES, C::STAY_OUTCOME]),
        ]
        .concat(),
        writes: [
            own(&[C::RECOMMEND]),
            filters(&[C::RESERVE], &[]),
            at_any_station(&[C::VEHICLE_PROPOSES, C::VEHICLE_DECIDES, C::STAY]),
        ]
        .concat(),
    }
}

/// Mosquitto's `acl_file` for these parties, their stations' chargers, and any number of vehicles.
pub fn access_list(prefix: &Prefix, parties: &[Party]) -> String {
    let mut text = String::from("# Written by `dezent charging access-list`.\n");
    let mut section = |head: &str, keyword: &str, grants: Grants| {
        text.push_str(&format!("\n{head}\n"));
        for (access, filters) in [("read", grants.reads), ("write", grants.writes)] {
            for filter in filters {
                writeln!(text, "{keyword} {access} {prefix}/{filter}").ok();
            }
        }
    };
    section("# Every user may be the vehicle of its own name.", "pattern", vehicle("%u"));
    for party in parties {
        section(&format!("user {}", party.name()), "topic", party.grants());
        if let Party::Station(id) = party {
            let [reads, writes] = [C::SET_POINT, C::METER].map(|it| filters(&[it], &[id.as_str()]));
            section(&format!("user {id}.plugs"), "topic", Grants { reads, writes });
        }
    }
    text
}
