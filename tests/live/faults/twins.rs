//! A second process with the identity of one that runs.

use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use super::proxy::Proxy;
use super::{Tree, below, books, trades};
use crate::common::Expect;
use crate::process::eventually;
use crate::site::Site;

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
fn of_a_group_and_its_running_copy_the_parent_lets_one_go_on() {
    let Tree { mut town, street, bakery, roof: _roof, mill: _mill } = Tree::start();
    let elsewhere = TempDir::new().unwrap();
    Command::new("cp").arg("-a").arg(street.state()).arg(elsewhere.path()).exits(0);
    // The first report of a period counts. On a busy machine that may still be the copy's.
    let link = Proxy::to(&town.address);
    link.delay(Duration::from_millis(300));
    let copy = Site::start_in(elsewhere, &below("town", &link.address, "street", 1));

    let mut sites = vec![street, copy];
    let ended = eventually("one of the two to end", || {
        sites.iter_mut().position(|site| site.server.child.try_wait().unwrap().is_some())
    });
    let (mut refused, mut kept) = (sites.remove(ended), sites.remove(0));
    assert_eq!(refused.server.wait(), Some(1));
    refused.server.logs("another process trades as group \"street\"");
    link.delay(Duration::ZERO);
    if ended == 0 {
        trades(&kept.agent("bakery", 1_000), &[2]);
    } else {
        trades(&bakery, &[1, 2]);
        books::check_told(&bakery.json_lines(), &kept.state(), "street");
        books::audit([&mut kept, &mut town], None);
    }
}
