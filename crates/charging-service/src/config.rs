//! The config of `dezent charging serve`; `docs/guide/charging-serve.md` describes each key.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_base::{parse_duration, parse_zone};
use dezent_charging::plan::Scheduler;
use dezent_charging::protocol::{Id, Location, Party, Plug, Prosumer, Provider, StationInfo};
use dezent_charging::roles::StationSettings;
use dezent_charging::{Adaptive, Calendar, NrgCoin, Pricing, decimal};
use dezent_home::{Endpoint, MeterSettings};
use dezent_market::{NetPower, PeriodLength, Price, Watts};
use serde::Deserialize;

use crate::market::MarketTable;
use crate::{Broker, Result, ServiceError};

const MAX_CONFIG_BYTES: u64 = 16 << 20;
const USUAL_GRACE: Duration = Duration::from_secs(5 * 60);

#[derive(Debug)]
pub struct Config {
    pub broker: Broker,
    pub http_listen: Option<SocketAddr>,
    pub(crate) calendar: Calendar,
    /// Where relative file names start.
    pub(crate) folder: PathBuf,
    pub(crate) file: File,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    broker: Endpoint,
    password_dir: Option<PathBuf>,
    state: Option<PathBuf>,
    http_listen: Option<SocketAddr>,
    timezone: Option<String>,
    slot: Option<PeriodLength>,
    horizon: Option<String>,
    #[serde(default)]
    pub(crate) imbalance: ImbalanceTable,
    #[serde(default)]
    pub(crate) mechanism: MechanismTable,
    #[serde(default, rename = "station")]
    pub(crate) stations: Vec<StationTable>,
    #[serde(default, rename = "producer")]
    pub(crate) producers: Vec<ProsumerTable>,
    #[serde(default, rename = "consumer")]
    pub(crate) consumers: Vec<ProsumerTable>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImbalanceTable {
    pub(crate) market: Option<MarketTable>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MechanismTable {
    pricing: PricingName,
    nrgcoin: NrgCoin,
    adaptive: Adaptive,
    pub(crate) settles: Vec<Id>,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum PricingName {
    NrgCoin,
    #[default]
    Adaptive,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StationTable {
    pub(crate) name: Id,
    #[serde(with = "decimal")]
    connection_kw: Watts,
    plugs: Vec<Plug>,
    scheduler: Option<Scheduler>,
    location: Option<Location>,
    #[serde(with = "decimal", default)]
    buy_below_ct: Option<Price>,
    #[serde(deserialize_with = "grace", default)]
    grace: Option<Duration>,
    pub(crate) market: Option<MarketTable>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProsumerTable {
    pub(crate) name: Id,
    kind: Id,
    #[serde(with = "decimal", default)]
    rated_kw: Option<NetPower>,
    location: Option<Location>,
    pub(crate) history: Option<PathBuf>,
    pub(crate) meter: Option<MeterSettings>,
}

fn grace<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<Duration>, D::Error> {
    parse_duration(&String::deserialize(from)?).map(Some).map_err(serde::de::Error::custom)
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        let text =
            dezent_base::file::read_text(path, MAX_CONFIG_BYTES).map_err(ServiceError::setup)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::parse(&text, folder).map_err(|error| error.at(path.display()))
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        // The parser's own message would quote the line, which may hold a password.
        let file: File = toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = before.matches('\n').count() + 1;
            ServiceError::setup(dezent_base::excerpt(error.message())).at(format!("line {line}"))
        })?;
        let zone = parse_zone(file.timezone.as_deref().unwrap_or("UTC"));
        let zone = zone.map_err(|cause| ServiceError::setup(cause).at("timezone"))?;
        let horizon = file.horizon.as_deref().map(parse_duration).transpose();
        let horizon = horizon.map_err(|cause| ServiceError::setup(cause).at("horizon"))?;
        let slot = file.slot.map_or_else(|| "15m".parse(), Ok).map_err(ServiceError::setup)?;
        let config = Self {
            broker: Broker::new(&file.broker).map_err(|error| error.at("broker"))?,
            http_listen: file.http_listen,
            calendar: Calendar::new(slot, horizon, zone).map_err(ServiceError::setup)?,
            folder: folder.to_owned(),
            file,
        };
        config.check().map(|()| config)
    }

    fn check(&self) -> Result {
        let file = &self.file;
        let adaptive = file.mechanism.adaptive.check();
        adaptive.map_err(|cause| ServiceError::setup(cause).at("mechanism.adaptive"))?;
        let stations = file.stations.iter().map(|it| (&it.name, it.settings().info.check()));
        let prosumers = file.producers.iter().chain(&file.consumers);
        for (name, checked) in
            stations.chain(prosumers.clone().map(|it| (&it.name, it.info().check())))
        {
            checked.map_err(|cause| ServiceError::setup(cause).at(format!("\"{name}\"")))?;
        }
        if let Some(idle) = prosumers.clone().find(|it| it.history.is_none() && it.meter.is_none())
        {
            let name = &idle.name;
            return Err(ServiceError::setup(format!(
                "\"{name}\" needs a history, a meter, or both"
            )));
        }
        let mut seated = file.stations.iter().filter(|station| station.market.is_some());
        if let Some(twice) = seated.find(|it| file.mechanism.settles.contains(&it.name)) {
            return Err(ServiceError::setup(format!(
                "mechanism.settles: \"{}\" has a seat, so its group bills it; take it off the list",
                twice.name
            )));
        }
        let mut names = HashSet::new();
        match self.parties().iter().find(|party| !names.insert(party.name().to_lowercase())) {
            Some(twin) => Err(ServiceError::setup(format!(
                "two agents are named \"{}\"; give each its own name",
                twin.name()
            ))),
            None => Ok(()),
        }
    }

    /// The three providers, and everybody that the file lists.
    pub fn parties(&self) -> Vec<Party> {
        let file = &self.file;
        let stations = file.stations.iter().map(|it| Party::Station(it.name.clone()));
        let producers = file.producers.iter().map(|it| Party::Producer(it.name.clone()));
        let consumers = file.consumers.iter().map(|it| Party::Consumer(it.name.clone()));
        let providers = Provider::ALL.into_iter().map(Party::Provider);
        providers.chain(stations).chain(producers).chain(consumers).collect()
    }

    pub fn zone(&self) -> &jiff::tz::TimeZone {
        &self.calendar.zone
    }

    /// The state directory, in which each agent has a folder.
    pub fn state(&self) -> PathBuf {
        self.folder.join(self.file.state.as_deref().unwrap_or(Path::new("charging-state")))
    }

    pub(crate) fn state_of(&self, party: &Party) -> PathBuf {
        self.state().join(party.name())
    }

    pub(crate) fn password_file_of(&self, party: &Party) -> Option<PathBuf> {
        Some(self.folder.join(self.file.password_dir.as_ref()?).join(party.name()))
    }
}

impl MechanismTable {
    pub(crate) fn pricing(&self) -> Pricing {
        match self.pricing {
            PricingName::NrgCoin => Pricing::NrgCoin(self.nrgcoin),
            PricingName::Adaptive => Pricing::Adaptive(self.adaptive),
        }
    }
}

impl StationTable {
    pub(crate) fn settings(&self) -> StationSettings {
        let (location, connection) = (self.location, self.connection_kw);
        StationSettings {
            name: self.name.clone(),
            info: StationInfo { location, connection, plugs: self.plugs.clone() },
            scheduler: self.scheduler.unwrap_or(Scheduler::V2g),
            buy_below: self.buy_below_ct,
            has_market: self.market.is_some(),
            grace: self.grace.unwrap_or(USUAL_GRACE),
        }
    }
}

impl ProsumerTable {
    pub(crate) fn info(&self) -> Prosumer {
        Prosumer { kind: self.kind.clone(), rated: self.rated_kw, location: self.location }
    }
}
