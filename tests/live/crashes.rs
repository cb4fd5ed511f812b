//! Three `serve` processes on three levels, killed and restarted under running agents.

use serde_json::Value;

use crate::faults::books::{audit, check_told};
use crate::process::{Process, Signal};
use crate::site::{Site, levels};

#[test]
fn killed_groups_lose_nothing_and_local_trade_goes_on() {
    let mut region = Site::top("region", 3);
    let mut town = region.child("region", "town", 2);
    let mut street = town.child("town", "street", 1);
    let mut agents = [
        street.agent("bakery", 1_000),
        street.agent("roof", -100),
        town.agent("mill", -200),
        region.agent("wind", -300),
    ];
    let bakery = &agents[0];
    let everywhere = |told: &Value| levels(told) == [1, 2, 3] && told["is_final"] == true;
    let locally = |told: &Value| levels(told) == [1] && told["is_final"] == true;
    bakery.prints("trade on all levels", everywhere);

    // Frozen first, so that the parent dies with periods that it owes an answer for.
    town.server.signal(Signal::STOP);
    bakery.prints("a provisional outcome", |told| told["is_final"] == false);
    town.server.kill();
    bakery.prints("local trade without the parent", locally);

    street.server.kill();
    street.restart();
    bakery.prints("local trade after a restart without the parent", locally);

    town.restart();
    bakery.prints("a correction", |told| told["is_correction"] == true && told["is_final"] == true);
    bakery.prints("trade on all levels again", everywhere);

    street.server.kill();
    street.restart();
    bakery.prints("trade on all levels after the second restart", everywhere);

    agents.iter_mut().for_each(Process::stop);
    let homes = [(&street, "street"), (&street, "street"), (&town, "town"), (&region, "region")];
    for (agent, (home, group)) in agents.iter().zip(homes) {
        check_told(&agent.json_lines(), &home.state(), group);
    }
    let audit = audit([&mut street, &mut town, &mut region], None);
    assert!(audit["contracts"].as_u64().unwrap() >= 9, "{audit}");
}
