//! Links that are slow, or that go silent in one direction or both.

use std::time::Duration;

use super::proxy::{Proxy, Way};
use super::{METRICS, Tree, below, books, top, trades};
use crate::common::dezent;
use crate::process::{Process, eventually};
use crate::site::{Site, levels};

/// The street reaches the town through the proxy.
fn tree_over_a_proxy(town: Site, delay: Duration) -> (Tree, Proxy) {
    let link = Proxy::to(&town.address);
    link.delay(delay);
    let street = Site::start(&below("town", &link.address, "street", 1));
    (Tree::of(town, street), link)
}

#[test]
fn a_link_with_80_ms_each_way_trades_and_a_slower_one_says_why_it_does_not() {
    let town = Site::start(&format!("{METRICS}[[group]]\nname = \"town\"\nlevel = 2\n"));
    let (tree, link) = tree_over_a_proxy(town, Duration::from_millis(80));

    link.delay(Duration::from_millis(150));
    let refused = "dezent_refused_leftovers_total";
    let before = tree.street.metric(refused).unwrap();
    tree.street.wait_for_metric(refused, |now| now > before);
    tree.street.server.logs("after the gate on the parent's clock; check the link and both clocks");
    trades(&tree.bakery, &[1]);

    link.delay(Duration::from_millis(80));
    tree.trades();
    assert_eq!(tree.close()["unknown_clearings"], 0);
}

#[test]
fn a_black_hole_gives_provisional_outcomes_and_each_is_settled_when_it_ends() {
    let (tree, link) = tree_over_a_proxy(Site::start(&top("town", 2)), Duration::ZERO);
    let Tree { street, bakery, .. } = &tree;
    for ways in [&[Way::Up, Way::Down][..], &[Way::Up], &[Way::Down]] {
        let (log, earlier) = (street.server.log(), bakery.stdout().len());
        link.block(ways);
        street.server.logs_after(&log, "no link to the parent \"town\"");
        trades(bakery, &[1]);
        street.wait_for_metric("dezent_parent_linked", |linked| linked == 0.0);
        assert!(street.status()["groups"][0]["open_periods"].as_u64() > Some(0));

        link.heal();
        tree.trades();
        let told = || bakery.json_lines().split_off(earlier);
        let (_, open): (Vec<_>, Vec<_>) = told().into_iter().partition(|it| it["is_final"] == true);
        let settled = eventually("a final outcome for each provisional one", || {
            let finals: Vec<_> = told().into_iter().filter(|it| it["is_final"] == true).collect();
            let of =
                |open: &serde_json::Value| finals.iter().find(|it| it["period"] == open["period"]);
            open.iter().map(|open| of(open).map(levels)).collect::<Option<Vec<_>>>()
        });
        let filled = settled.iter().filter(|levels| levels.contains(&2)).count();
        println!("{ways:?}: {} provisional outcomes, {filled} filled by a correction", open.len());
        assert!(!open.is_empty());
    }
    assert_eq!(tree.close()["unknown_clearings"], 0);
}

#[test]
fn an_agent_in_a_black_hole_comes_back_and_its_dead_connection_does_no_harm() {
    let mut street = Site::start(&top("street", 1));
    let (link, roof) = (Proxy::to(&street.address), street.agent("roof", -100));
    let mut bakery = dezent(["agent", "--json", "--member", "bakery", "--watts", "300"]);
    let bakery = Process::start(bakery.args(["--server", &link.address]));
    trades(&bakery, &[1]);

    let log = bakery.log();
    link.block(&[Way::Up, Way::Down]);
    link.reroute();
    bakery.logs_after(&log, "trying again");
    trades(&bakery, &[1]);
    link.heal();
    trades(&bakery, &[1]);
    books::audit([&mut street], None);
    for agent in [bakery, roof] {
        books::check_told(&agent.json_lines(), &street.state(), "street");
    }
}
