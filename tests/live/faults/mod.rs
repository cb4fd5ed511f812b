//! Real processes under faults. In each case the market trades correctly or stops promising, says
//! why, and recovers by itself where it can. `docs/development/faults.md` names their kinds.

pub mod books;
mod chaos;
mod charging;
mod dice;
mod disk;
mod journals;
mod links;
mod proxy;
mod stampede;
mod twins;

use serde_json::Value;

use crate::process::Process;
use crate::site::{Site, levels};

const METRICS: &str = "http_listen = \"127.0.0.1:0\"\n";

/// The config of the top of a tree. Short periods keep the tests short.
fn top(name: &str, level: u8) -> String {
    format!("{METRICS}[rules]\nperiod = \"250ms\"\n[[group]]\nname = \"{name}\"\nlevel = {level}\n")
}

/// The config of a group whose parent is reached at `address`.
fn below(parent: &str, address: &str, name: &str, level: u8) -> String {
    let link = format!("parent = \"{parent}\"\nparent_address = \"{address}\"\n");
    format!("{METRICS}[[group]]\nname = \"{name}\"\nlevel = {level}\n{link}")
}

/// Waits for a final outcome with fills on just these levels, in a period that is yet to begin.
#[track_caller]
fn trades(agent: &Process, on: &[u64]) -> Value {
    let now = jiff::Timestamp::now();
    agent.prints(&format!("trade on levels {on:?}"), |told| {
        let start: jiff::Timestamp = told["start"].as_str().unwrap().parse().unwrap();
        start > now && told["is_final"] == true && levels(told) == on
    })
}

/// A street with a bakery that buys from a roof next door, and from a mill in the town above.
struct Tree {
    town: Site,
    street: Site,
    bakery: Process,
    roof: Process,
    mill: Process,
}

impl Tree {
    fn start() -> Self {
        let town = Site::start(&top("town", 2));
        let street = Site::start(&below("town", &town.address, "street", 1));
        Self::of(town, street)
    }

    fn of(town: Site, street: Site) -> Self {
        let (bakery, roof) = (street.agent("bakery", 1_000), street.agent("roof", -100));
        let tree = Self { mill: town.agent("mill", -200), bakery, roof, town, street };
        tree.trades();
        tree
    }

    #[track_caller]
    fn trades(&self) {
        trades(&self.bakery, &[1, 2]);
    }

    /// Ends the test: the agents were told what the journals hold, and the audit passes.
    fn close(mut self) -> Value {
        let audit = books::audit([&mut self.street, &mut self.town], None);
        for agent in [&self.bakery, &self.roof] {
            books::check_told(&agent.json_lines(), &self.street.state(), "street");
        }
        books::check_told(&self.mill.json_lines(), &self.town.state(), "town");
        audit
    }
}
