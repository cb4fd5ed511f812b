//! Real journals for tests, and ways to spoil them. Everything here panics on failure.

mod forge;
mod market;
mod network;

pub use self::forge::{alter_a_contract, rewrite};
pub use self::market::{Market, Seat};
pub use self::network::{FAR, at_far_end, feeder};

use std::path::Path;

use dezent_market::{DailyPlan, PlanWindow, Price, Rules, Side, Watts};
use dezent_winzent::{Line, Loss};
use jiff::Timestamp;

/// A tree that trades on all of its three levels and with the reserve: `north` and `south` under
/// `town`, under `region`. The state directories are those groups', in that order.
///
/// A seller in `north` is filled from three groups, and a flexible buyer in `south` from above.
pub fn three_levels(state_dirs: [&Path; 4], rules: Rules, now: Timestamp) -> Market {
    let [north, south, town, region] = state_dirs;
    let seats = [
        Seat { name: "region", level: 3, parent: None, state_dir: region },
        Seat { name: "town", level: 2, parent: Some("region"), state_dir: town },
        Seat { name: "north", level: 1, parent: Some("town"), state_dir: north },
        Seat { name: "south", level: 1, parent: Some("town"), state_dir: south },
    ];
    let mut market = Market::open(&seats, rules, now);
    let flexible = Market::firm(Side::Buy, 211).with_limit(Some(Price(19_000))).expect("a limit");
    market.order("north", "roof", &[Market::firm(Side::Sell, 5_003)]);
    market.order("north", "bakery", &[Market::firm(Side::Buy, 701)]);
    market.order("south", "house", &[Market::firm(Side::Buy, 1_009), flexible]);
    market.order("region", "works", &[Market::firm(Side::Buy, 70_001)]);
    market
}

/// Puts the roof and the bakery of [`three_levels`] in a cluster, for a part of the day in Berlin.
pub fn cluster_in_north(market: &mut Market, start: &str, end: &str) {
    let [start, end] = [start, end].map(|time| time.parse().expect("a time of day"));
    let clusters = vec![["roof", "bakery"].map(|name| name.parse().expect("a name")).into()];
    let plan = DailyPlan::new("Europe/Berlin", vec![PlanWindow { start, end, clusters }]);
    market.plan("north", Some(plan.expect("a plan")));
}

/// Two trees without a common parent, in one state directory. `west` lacks 30 kW, and the street
/// under `east` has as much to spare. They are joined by ties of 20 kW through `middle`, and the
/// one to `west` loses 2 %. They have traded for one window, so the bridges are about to deal.
pub fn tied_trees(state_dir: &Path, now: Timestamp) -> Market {
    let seat = |name, level, parent| Seat { name, level, parent, state_dir };
    let seats = [
        seat("west", 1, None),
        seat("middle", 1, None),
        seat("east", 2, None),
        seat("street", 1, Some("east")),
    ];
    let mut market = Market::open(&seats, Rules::default(), now);
    let line = Line::new(Watts(20_000));
    market.tie(["west", "middle"], Line { loss: Loss::new(200).expect("a loss"), ..line });
    market.tie(["middle", "east"], line);
    market.order("west", "works", &[Market::firm(Side::Buy, 30_000)]);
    market.order("street", "roofs", &[Market::firm(Side::Sell, 30_000)]);
    market.run(20);
    market
}

/// [`tied_trees`] from a full ten seconds on. Acceptances and acknowledgements are lost, demand
/// falls, and all groups are down for a while.
pub fn troubled_ties(state_dir: &Path, now: Timestamp) {
    let mut market = tied_trees(state_dir, now);
    // A window has 20 periods. In its 15th, the next one's offer has come and is not accepted yet.
    market.run(14);
    for deaf in ["west", "middle", "west"] {
        market.set_deaf(deaf, true);
        market.run(12);
        market.set_deaf(deaf, false);
        market.run(28);
    }
    market.run(25);
    market.order("west", "works", &[Market::firm(Side::Buy, 5_000)]);
    market.run(3);
    let restart = market.now() + std::time::Duration::from_secs(40);
    drop(market);
    let mut market = tied_trees(state_dir, restart);
    market.run(30);
    market.order("west", "works", &[]);
    market.run(45);
}
