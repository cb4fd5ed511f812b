//! The console in a real Chromium. The scripts in `tests/browser` do the clicking.

use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::common::{Expect, dezent};
use crate::console::HTTP;
use crate::process::{Process, eventually};
use crate::site::Site;

/// Several browsers at once would starve the markets of the other tests.
pub fn one_at_a_time() -> MutexGuard<'static, ()> {
    static BROWSER: Mutex<()> = Mutex::new(());
    BROWSER.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn script(name: &str) -> Command {
    let mut python = Command::new("python3");
    python.arg("-B").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/browser").join(name));
    python
}

#[test]
fn one_trade_is_followed_from_the_operators_view_to_the_prosumers_statement() {
    let _turn = one_at_a_time();
    let (seller, buyer) = ("<img src=x onerror=alert(1)>", "Müller & \"Söhne\" #1");
    let street = "[[group]]\nname = \"street\"\nlevel = 1\nrating_kw = 50\n";
    let site = Site::start(&format!("plain_text = false\n{HTTP}{street}"));
    let agent = |name, state, watts| {
        let token = site.command(["member", "add", name]).text();
        let mut agent = site.command(["agent", "--json", "--learner", "static", "--state", state]);
        Process::start(agent.args(["--join", token.trim(), "--watts", watts]))
    };
    let agents = [agent(seller, "seller", "-36000"), agent(buyer, "buyer", "40000")];
    agents[1].prints("a trade", |told| told["fills"][0]["watts"] == 36_000);

    let links = [site.command(["console"]), site.command(["agent", "console", "--state", "buyer"])]
        .map(|mut command| command.text().trim().to_owned());
    let revoke = [env!("CARGO_BIN_EXE_dezent"), "member", "revoke", buyer];
    script("one_trade.py")
        .args(links)
        .args([seller, buyer])
        .args(revoke)
        .current_dir(&site.dir)
        .exits(0);
}

#[test]
fn the_demo_leads_to_a_members_view_on_any_screen_and_says_when_it_is_stale() {
    let _turn = one_at_a_time();
    let mut demo = Process::start(&mut dezent(["demo", "--port", "0"]));
    let link = |line: String| Some(line.strip_prefix("console at ")?.to_owned());
    let url = eventually("the demo's link", || demo.stdout().into_iter().find_map(link));
    script("village.py").arg(url).arg(demo.child.id().to_string()).exits(0);
    demo.stop();
}

#[test]
fn a_server_shows_its_part_of_a_tree_and_the_links_that_are_down() {
    let _turn = one_at_a_time();
    // So wide that any two quotes match, whatever the agents have learnt.
    let region =
        Site::start("[rules]\nsimilarity_ct = 15\n[[group]]\nname = \"region\"\nlevel = 3\n");
    let link = format!("parent = \"region\"\nparent_address = \"{}\"\n", region.address);
    let town = Site::start(&format!("{HTTP}[[group]]\nname = \"town\"\nlevel = 2\n{link}"));
    let street = town.child("town", "street", 1);
    let _agents =
        [region.agent("park", -5_000), town.agent("mill", -300), street.agent("flat", 900)];

    let others = [&region, &street].map(|site| site.server.child.id().to_string());
    script("part_of_a_tree.py").arg(town.server.logs("console at ")).args(others).exits(0);
}

/// For a script that starts its own servers, in an empty folder.
fn run_alone(mut script: Command, args: &[&str]) {
    let (_turn, folder) = (one_at_a_time(), tempfile::tempdir().unwrap());
    script.arg(env!("CARGO_BIN_EXE_dezent")).args(args).current_dir(&folder).exits(0);
}

#[test]
fn a_network_is_drawn_with_the_cable_that_firm_power_overloads() {
    run_alone(script("network.py"), &[concat!(env!("CARGO_MANIFEST_DIR"), "/examples/town.json")]);
}

/// There, it can give itself an address that is not loopback, and that no other machine reaches.
fn in_own_network(script: &Command) -> Command {
    let mut unshare = Command::new("unshare");
    unshare.arg("-Urn").arg(script.get_program()).args(script.get_args());
    unshare
}

#[test]
fn the_place_outlasts_back_a_reload_and_a_pause_and_the_keyboard_gets_everywhere() {
    run_alone(script("places.py"), &[]);
}

#[test]
fn the_headline_adds_up_with_bridges_and_for_a_group_that_only_sells() {
    run_alone(script("bridges.py"), &[]);
}

#[test]
fn two_users_log_in_over_tls_beyond_loopback_and_outlast_a_renewed_certificate() {
    run_alone(in_own_network(&script("logins.py")), &["direct"]);
}

#[test]
fn two_users_log_in_behind_a_proxy_under_a_path() {
    run_alone(in_own_network(&script("logins.py")), &["proxy"]);
}

#[test]
fn statements_and_reports_can_be_read_on_a_phone() {
    run_alone(script("documents.py"), &[concat!(env!("CARGO_MANIFEST_DIR"), "/examples")]);
}

#[test]
fn a_member_without_an_agent_follows_its_bill_down_to_the_quarter_hour() {
    run_alone(script("history.py"), &[]);
}
