//! From a config to running agents.

use std::pin::{Pin, pin};

use dezent_charging::History;
use dezent_charging::protocol::{Party, Provider};
use dezent_charging::roles::{
    Flow, ImbalanceAgent, Mechanism, ProsumerAgent, Recommender, Station,
};
use dezent_net::fresh_seed;
use ring::rand::{SecureRandom, SystemRandom};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::config::ProsumerTable;
use crate::host::{Host, Hosted};
use crate::market::MarketTable;
use crate::store::Store;
use crate::telemetry::{self, Telemetry};
use crate::{Config, Result, ServiceError, now, prosumer};

type Run = Pin<Box<dyn Future<Output = Result> + Send>>;

/// Some of a config's agents. It needs a runtime with several threads.
#[derive(Debug)]
pub struct Service {
    agents: JoinSet<Result>,
    stop: watch::Sender<bool>,
}

#[derive(Serialize, Deserialize)]
struct Key {
    secret: [u8; 32],
}

impl Service {
    /// Starts all of `parties`, or none.
    pub fn start(config: &Config, parties: &[Party]) -> Result<Self> {
        telemetry::describe();
        let stop = watch::Sender::new(false);
        let prepared = parties.iter().map(|party| {
            let place = format!("{} \"{}\"", party.role(), party.name());
            let run = prepare(config, party, stop.subscribe()).map_err(|error| error.at(&place))?;
            Ok(async move { run.await.map_err(|error| error.at(place)) })
        });
        Ok(Self { agents: prepared.collect::<Result<Vec<_>>>()?.into_iter().collect(), stop })
    }

    /// If one agent cannot go on, all stop, and that is the error.
    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result {
        let first = tokio::select! {
            () = pin!(stop) => None,
            ended = self.agents.join_next() => ended,
        };
        self.stop.send_replace(true);
        let mut result = first.map_or(Ok(()), |ended| ended.map_err(ServiceError::run)?);
        while let Some(ended) = self.agents.join_next().await {
            result = result.and(ended.map_err(ServiceError::run).flatten());
        }
        result
    }
}

fn prepare(config: &Config, party: &Party, stop: watch::Receiver<bool>) -> Result<Run> {
    let (file, calendar, seed) = (&config.file, config.calendar.clone(), fresh_seed());
    let open =
        |table: &Option<MarketTable>| table.as_ref().map(|it| it.open(&config.folder)).transpose();
    let unknown = || ServiceError::setup("the config has no such agent");
    let mut host = Host {
        link: config.broker.link(party, config.password_file_of(party).as_deref())?,
        store: Store::open(config, party)?,
        telemetry: Telemetry::new(party),
        market: None,
        meter: None,
    };
    match party {
        Party::Provider(Provider::Recommender) => {
            let key = key(&host.store)?;
            boxed(host, Recommender::new(calendar, &key.secret, seed), stop)
        }
        Party::Provider(Provider::Imbalance) => {
            host.market = open(&file.imbalance.market)?;
            let history: History = host.store.load()?.unwrap_or_default();
            boxed(host, ImbalanceAgent::new(calendar, &history, seed), stop)
        }
        Party::Provider(Provider::Mechanism) => {
            let mechanism = Mechanism::new(calendar, file.mechanism.pricing(), seed);
            let payments = host.store.load()?.unwrap_or_default();
            boxed(host, mechanism.settling(file.mechanism.settles.clone(), payments), stop)
        }
        Party::Station(name) => {
            let table = file.stations.iter().find(|it| it.name == *name).ok_or_else(unknown)?;
            host.market = open(&table.market)?;
            let memory = host.store.load_station()?;
            boxed(host, Station::new(now(), table.settings(), calendar, memory, seed), stop)
        }
        Party::Producer(name) | Party::Consumer(name) => {
            let mut tables = file.producers.iter().chain(&file.consumers);
            let table = tables.find(|it| it.name == *name).ok_or_else(unknown)?;
            let is_producer = matches!(party, Party::Producer(_));
            let flow = if is_producer { Flow::Production } else { Flow::Consumption };
            let agent = forecasting(config, table, flow, &mut host)?;
            boxed(host, agent, stop)
        }
        Party::Vehicle(_) => Err(unknown()),
    }
}

fn boxed(host: Host, role: impl Hosted, stop: watch::Receiver<bool>) -> Result<Run> {
    Ok(Box::pin(host.run(role, stop)))
}

fn forecasting(
    config: &Config,
    table: &ProsumerTable,
    flow: Flow,
    host: &mut Host,
) -> Result<ProsumerAgent> {
    let (name, calendar) = (table.name.clone(), config.calendar.clone());
    let mut agent = ProsumerAgent::new(name, flow, table.info(), calendar, fresh_seed());
    if let Some(meter) = &table.meter {
        agent.forecaster().recall(&host.store.load()?.unwrap_or_default());
        host.meter = Some(prosumer::start_meter(&table.name, meter, &config.folder)?);
    }
    if let Some(file) = &table.history {
        prosumer::learn(&config.folder.join(file), config.zone(), flow, agent.forecaster())?;
    }
    Ok(agent)
}

/// It is kept, so that recommendations outlast a restart.
fn key(store: &Store) -> Result<Key> {
    if let Some(key) = store.load()? {
        return Ok(key);
    }
    let mut key = Key { secret: [0; 32] };
    let filled = SystemRandom::new().fill(&mut key.secret);
    filled.map_err(|_| ServiceError::run("the system gives no random numbers"))?;
    store.save(&key).map(|()| key)
}
