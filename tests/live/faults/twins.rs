//! A second process with the identity of one that runs.

use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use super::proxy::Proxy;
use super::{Tree, below, books, top};
use crate::common::Expect;
use crate::process::eventually;
use crate::site::{Site, levels};

#[test]
fn a_second_server_is_kept_off_the_directory_and_a_second_agent_takes_over() {
    let mut tree = Tree::start();
    let second = below("town", &tree.town.address, "street", 1);
    std::fs::write(
        tree.street.dir.path().join("second.toml"),
        format!("listen = \"127.0.0.1:0\"\n{second}"),
    )
    .unwrap();
    let mut second = tree.street.command(["serve", "--config", "second.toml"]);
    second.is_refused(&["another process is using the state directory"]);

    let newer = tree.street.agent("bakery", 700);
    assert_eq!(tree.bakery.wait(), Some(1));
    tree.bakery.logs("a newer connection trades for a member of this one");
    newer.prints("its own order", |told| told["watts"] == 700);
    let older = std::mem::replace(&mut tree.bakery, newer);
    tree.trades();
    let told = [older.json_lines(), tree.bakery.json_lines()].concat();
    books::check_told(&told, &tree.street.state(), "street");
    tree.close();
}

#[test]
fn a_running_copy_that_reports_later_is_stopped() {
    run_beside_a_copy(Twin::Copy);
}

#[test]
fn a_running_copy_that_reports_sooner_stops_its_original() {
    run_beside_a_copy(Twin::Original);
}

#[derive(Debug, Clone, Copy)]
enum Twin {
    Original,
    Copy,
}

/// The first report of a period counts. On a busy machine that may still be the `slower` one's.
fn run_beside_a_copy(slower: Twin) {
    let town = Site::start(&top("town", 2));
    let links = [Proxy::to(&town.address), Proxy::to(&town.address)];
    let config = |twin: Twin| below("town", &links[twin as usize].address, "street", 1);
    let tree = Tree::of(town, Site::start(&config(Twin::Original)));
    let Tree { mut town, street, bakery, roof: _roof, mill: _mill } = tree;
    let elsewhere = TempDir::new().unwrap();
    street.server.while_frozen(|| {
        Command::new("cp").arg("-a").arg(street.state()).arg(elsewhere.path()).exits(0)
    });
    links[slower as usize].delay(Duration::from_millis(600));
    let mut sites = vec![street, Site::start_in(elsewhere, &config(Twin::Copy))];

    let ended = eventually("one of the two to end", || {
        sites.iter_mut().position(|site| site.server.child.try_wait().unwrap().is_some())
    });
    books::check_told(&bakery.json_lines(), &sites[Twin::Original as usize].state(), "street");
    let (mut refused, mut kept) = (sites.remove(ended), sites.remove(0));
    assert_eq!(refused.server.wait(), Some(1));
    refused.server.logs("another process trades as group \"street\"");
    links[slower as usize].delay(Duration::ZERO);

    let flat = kept.agent("flat", 1_000);
    flat.prints("trade with the town", |told| levels(told).contains(&2));
    books::check_told(&flat.json_lines(), &kept.state(), "street");
    books::audit([&mut kept, &mut town], None);
}
