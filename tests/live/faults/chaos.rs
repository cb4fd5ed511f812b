//! SIGKILL and SIGSTOP at seeded moments, two at a time, for every kind of process.

use dezent_ledger::testing::Postgres;
use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::Value;

use super::dice::{self, Blow, let_pass};
use super::{below, books, top, trades};
use crate::process::{Process, Signal, eventually};
use crate::prosumer_broker::Broker;
use crate::site::Site;

/// From the top down. Each has the agent at the same position.
const GROUPS: [&str; 3] = ["region", "town", "street"];
/// Buys on every level. Its meter and its battery are at the broker.
const BAKERY: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Victim {
    Group(usize),
    Agent(usize),
    Postgres,
    Broker,
}

struct Market {
    sites: Vec<Site>,
    agents: Vec<Process>,
    /// What each agent's earlier processes have printed.
    told: [Vec<Value>; 3],
    _roof: Process,
    devices: Vec<Process>,
    broker: Broker,
    postgres: Postgres,
}

impl Market {
    fn start() -> Self {
        let (postgres, broker) = (Postgres::start(), Broker::start(""));
        let start = |config| Site::start(&format!("database = \"{}\"\n{config}", postgres.url()));
        let region = start(top("region", 3));
        let town = start(below("region", &region.address, "town", 2));
        let street = start(below("town", &town.address, "street", 1));
        let mut market = Self {
            _roof: street.agent("roof", -100),
            sites: vec![region, town, street],
            agents: Vec::new(),
            told: Default::default(),
            devices: Vec::new(),
            broker,
            postgres,
        };
        market.start_devices();
        market.agents = (0..GROUPS.len()).map(|nth| market.agent(nth)).collect();
        market.recovers();
        market
    }

    fn agent(&self, nth: usize) -> Process {
        let site = &self.sites[nth];
        let mut agent = site.command(["agent", "--json", "--state", "home", "--member", "member"]);
        agent.args(["--server", &site.address]);
        if nth == BAKERY {
            agent.args(["--meter", &self.broker.url("grid"), "--max-age", "2s"]);
            agent.args(["--battery", &self.broker.url("pack")]);
            agent.args(["--set", "battery.kwh=10", "--set", "battery.kw=0.2"]);
        } else {
            agent.args(["--watts", "-200"]);
        }
        Process::start(&mut agent)
    }

    fn start_devices(&mut self) {
        self.devices =
            vec![self.broker.device("grid", "2000"), self.broker.device("pack/soc", "50")];
    }

    fn process(&mut self, victim: Victim) -> &mut Process {
        match victim {
            Victim::Group(nth) => &mut self.sites[nth].server,
            Victim::Agent(nth) => &mut self.agents[nth],
            Victim::Broker => &mut self.broker.process,
            Victim::Postgres => unreachable!("it is many processes"),
        }
    }

    fn strike(&mut self, victim: Victim, blow: Blow) {
        match (victim, blow) {
            (Victim::Postgres, Blow::Kill) => self.postgres.kill(),
            (Victim::Postgres, Blow::Freeze) => self.postgres.freeze(),
            (_, Blow::Kill) => self.process(victim).kill(),
            (_, Blow::Freeze) => self.process(victim).signal(Signal::STOP),
        }
    }

    /// Does what a service manager would, and no more.
    fn mend(&mut self, victim: Victim, blow: Blow) {
        match (victim, blow) {
            (Victim::Postgres, Blow::Freeze) => self.postgres.thaw(),
            (_, Blow::Freeze) => self.process(victim).signal(Signal::CONT),
            (Victim::Postgres, _) => self.postgres.restart(),
            (Victim::Group(nth), _) => self.sites[nth].restart(),
            (Victim::Agent(nth), _) => {
                self.told[nth].extend(self.agents[nth].json_lines());
                self.agents[nth] = self.agent(nth);
            }
            (Victim::Broker, _) => {
                self.broker.revive();
                self.start_devices();
            }
        }
    }

    /// Waits until those who watch the market can see that `victim` is gone.
    fn shows(&self, victim: Victim, logs: &[String]) {
        let street = &self.sites[BAKERY];
        match victim {
            Victim::Group(nth) => drop(self.agents[nth].logs_after(&logs[nth], "trying again")),
            Victim::Agent(nth) => {
                let others = f64::from(u8::from(nth == BAKERY));
                self.sites[nth].wait_for_metric("dezent_members_connected", |now| now == others);
            }
            Victim::Postgres => {
                street.wait_for_metric("dezent_ledger_backlog_records", |n| n > 16.0)
            }
            Victim::Broker => drop(self.agents[BAKERY].logs_after(&logs[BAKERY], "not ordering")),
        }
    }

    fn recovers(&self) {
        trades(&self.agents[BAKERY], &[1, 2, 3]);
    }

    fn close(mut self) {
        for site in &self.sites {
            eventually("a settled group and a ledger that takes records", || {
                let status = site.status();
                let is_settled = status["groups"][0]["open_periods"] == 0;
                (is_settled && status["ledger"]["trouble"].is_null()).then_some(())
            });
        }
        let [region, town, street] = &mut self.sites[..] else { unreachable!() };
        let audit = books::audit([street, town, region], Some(&self.postgres.url()));
        assert_eq!(audit["contracts"], audit["ledger"]["contracts"]);
        assert_eq!(audit["unknown_clearings"], 0);
        for (nth, told) in self.told.iter_mut().enumerate() {
            told.extend(self.agents[nth].json_lines());
            books::check_told(told, &self.sites[nth].state(), GROUPS[nth]);
        }
        let told = self.told.concat();
        let count = |key, is: bool| told.iter().filter(|it| it[key] == is).count();
        let (provisional, corrections) = (count("is_final", false), count("is_correction", true));
        println!("{} outcomes: {provisional} provisional, {corrections} corrections", told.len());
    }
}

#[test]
fn the_market_survives_kills_and_freezes_at_random_moments() {
    let (mut dice, mut market) = (dice::seeded(), Market::start());
    let mut victims =
        vec![Victim::Postgres, Victim::Broker, Victim::Agent(0), Victim::Agent(BAKERY)];
    victims.extend((0..GROUPS.len()).map(Victim::Group));
    for _ in 0..dice::rounds() {
        // Each is killed once and frozen once. The shift keeps the two apart.
        victims.shuffle(&mut dice);
        let shift = dice.random_range(1..victims.len());
        for (&killed, &frozen) in victims.iter().zip(victims.iter().cycle().skip(shift)) {
            let mut blows = [(killed, Blow::Kill), (frozen, Blow::Freeze)];
            blows.shuffle(&mut dice);
            println!("{blows:?}");
            for (victim, blow) in blows {
                let_pass(&mut dice, 250);
                market.strike(victim, blow);
            }
            blows.shuffle(&mut dice);
            for (victim, blow) in blows {
                let_pass(&mut dice, 1_000);
                market.mend(victim, blow);
            }
            market.recovers();
        }
    }
    market.close();
}

/// The faults above are too short for anybody to give up on a connection.
#[test]
fn each_lasting_fault_shows_and_heals() {
    let mut market = Market::start();
    let victims = [Victim::Group(1), Victim::Agent(0), Victim::Postgres, Victim::Broker];
    for blow in [Blow::Freeze, Blow::Kill] {
        let logs: Vec<_> = market.agents.iter().map(Process::log).collect();
        let street_log = market.sites[BAKERY].server.log();
        victims.iter().for_each(|&victim| market.strike(victim, blow));
        victims.iter().for_each(|&victim| market.shows(victim, &logs));
        market.sites[BAKERY].server.logs_after(&street_log, "no link to the parent \"town\"");
        victims.iter().for_each(|&victim| market.mend(victim, blow));
        market.recovers();
        if blow == Blow::Freeze {
            market.sites[1].server.logs("the process was not given time");
        }
    }
    market.sites[BAKERY].server.logs("(trade goes on, and the journal keeps every record)");
    println!("{}\n{}", market.sites[BAKERY].server.log(), market.agents[BAKERY].log());
    market.close();
}
