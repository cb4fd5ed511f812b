//! What `init --scenario` writes, and what it refuses.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use dezent_market::Watts;
use dezent_scenario::Scenario;
use dezent_server::Config;
use tempfile::TempDir;

use crate::common::{Expect, dezent};

const ODD_GRID: &str = r#"
timezone = "Europe/Vienna"
rules = { period = "1m 30s", floor_ct = 5.001, reserve_refund_ct = -0.07, closing_call = false }
winzent = { margin_ct = 0.125, max_price_ct = 17.3, limit_kw = 0.001, trial_kw = 7.5, ttl = 3, window = "1m 1s" }
group = [
  { name = 'Oak "{1}" \ ]', level = 3 },
  { name = "../north", level = 1, parent = 'Oak "{1}" \ ]', rating_kw = 1234.567 },
]
member = [
  { name = "=1+1", group = "../north", load_kw = 3 },
  { name = "mill", group = "../north", generation_kw = 200, battery = { kwh = 90, kw = 20.1 } },
]
tie = [{ between = ["../north", 'Oak "{1}" \ ]'], capacity_kw = 0.3, loss_percent = 1.15, priority = 2 }]
"#;

fn init(dir: &TempDir, flags: &str) -> Command {
    let mut init = dezent(["init"]);
    init.args(flags.split_whitespace()).current_dir(dir);
    init
}

fn read(dir: &TempDir, file: &str) -> String {
    fs::read_to_string(dir.path().join(file)).unwrap()
}

fn odd_grid() -> TempDir {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("odd.toml"), ODD_GRID).unwrap();
    init(&dir, "--scenario odd.toml --address a.lan,b.lan:8000 --database postgres://u@db/books")
        .exits(0);
    dir
}

#[test]
fn the_configs_say_exactly_what_the_scenario_does() {
    let dir = odd_grid();
    let scenario = Scenario::load(dir.path().join("odd.toml").to_str().unwrap(), &[]).unwrap();
    let [top, below] = [1, 2].map(|n| read(&dir, &format!("grid/host-{n}/dezent.toml")));
    let [top, below] = [top, below].map(|text| Config::parse(&text, "".as_ref()).unwrap());

    assert_eq!((top.rules, below.rules), (Some(scenario.rules), None));
    let north = &below.groups[0];
    assert_eq!((north.name.as_str(), north.rating), ("../north", Some(Watts(1_234_567))));
    assert_eq!(north.parent.as_ref(), Some(&top.groups[0].name));
    assert_eq!(north.parent_address, top.advertise);
    assert_eq!((&below.ties[0].address, &top.ties[0].address), (&top.advertise, &None));
    for config in [&top, &below] {
        let (tie, line) = (&config.ties[0], scenario.ties[0].line);
        assert_eq!((tie.capacity, tie.loss, tie.priority), (line.capacity, line.loss, 2));
        assert_eq!(config.winzent, scenario.winzent);
        assert_eq!(config.timezone.as_ref(), Some(&scenario.timezone));
        assert_eq!(config.ledger().to_string(), "postgres://u@db:5432/books");
        assert!(!config.takes_plain_text());
    }
    for host in ["host-1", "host-2"] {
        let token = read(&dir, &format!("grid/{host}/state/keys/metrics-token"));
        assert_eq!(token, read(&dir, "grid/metrics-token"));
    }
    assert!(read(&dir, "grid/targets.yml").ends_with("- \"a.lan:9450\"\n    - \"b.lan:9450\"\n"));
}

#[test]
fn members_get_private_tokens_and_limits_that_fit_their_power() {
    let dir = odd_grid();
    let tokens = read(&dir, "grid/tokens.csv");
    let rows: Vec<_> = tokens.lines().map(|line| line.rsplit_once(',').unwrap().0).collect();
    assert_eq!(
        rows,
        ["host,group,name,limit_kw", "host-2,../north,'=1+1,43", "host-2,../north,mill,331"]
    );
    for path in ["grid", "grid/tokens.csv", "grid/host-2/dezent.toml", "grid/host-2/state"] {
        let mode = dir.path().join(path).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o077, 0, "{path}");
    }
    let mut demo = dezent(["demo", "odd.toml", "--grid", "grid"]);
    demo.current_dir(&dir).is_refused(&["--grid", "--trial"]);
}

#[test]
fn a_trial_has_no_tokens_and_is_played_only_with_its_own_scenario() {
    let dir = TempDir::new().unwrap();
    let table = init(&dir, "--scenario village --hosts 3 --trial --out a/b").text();
    let members = table.lines().skip(1).map(|row| row.rsplit(' ').next().unwrap().parse().unwrap());
    let members: Vec<u32> = members.collect();
    assert!(members.len() == 3 && members.iter().all(|it| (80..130).contains(it)), "{table}");
    assert!(!dir.path().join("a/b/tokens.csv").exists());
    let mut demo = dezent(["demo", "paper", "--grid", "a/b"]);
    demo.current_dir(&dir).is_refused(&["not made from the scenario paper"]);
}

#[test]
fn bad_flags_are_named_and_leave_nothing_behind() {
    let dir = TempDir::new().unwrap();
    for (flags, cause) in [
        ("--hosts 15", "--hosts: 15 are too many; each host needs a group, and village has 14"),
        ("--hosts 0", "--hosts"),
        ("--hosts 3 --address a,b", "--address: 2 given for 3 hosts"),
        ("--address a,A:7450", "a:7450 comes twice"),
        ("--address localhost,127.0.0.1", "comes twice"),
        ("--address a,127.0.0.1", "loopback"),
        ("--address 0.0.0.0", "at which others reach it"),
        ("--address a:b", "\"a:b\" is not an address"),
        ("--database mysql://db", "--database"),
        ("--name north", "--name"),
        ("--out .", "exists already"),
    ] {
        init(&dir, &format!("--scenario village {flags}")).is_refused(&[cause]);
    }
    init(&dir, "--hosts 3").is_refused(&["--scenario"]);
    init(&dir, "--scenario town").is_refused(&["no scenario"]);
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);

    let siblings = r#"
        group = [
          { name = "top", level = 2 },
          { name = "a", level = 1, parent = "top" },
          { name = "a/b", level = 1, parent = "top" },
        ]
        member = [{ name = "m", group = "a", load_kw = 1 }]"#;
    fs::write(dir.path().join("siblings.toml"), siblings).unwrap();
    init(&dir, "--scenario siblings.toml --hosts 3").is_refused(&["\"a/b\"", "rename a group"]);
    assert_eq!(dir.path().read_dir().unwrap().count(), 1);
}

#[test]
fn each_host_gets_its_groups_networks_and_every_bus() {
    let dir = TempDir::new().unwrap();
    let town = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/town.toml");
    let flags = "--set group.north.power_factor=0.9 --address a.lan,b.lan --scenario";
    init(&dir, flags).arg(town).exits(0);
    let mut buses = Vec::new();
    for host in ["grid/host-1", "grid/host-2"] {
        let text = read(&dir, &format!("{host}/dezent.toml"));
        for group in Config::parse(&text, &dir.path().join(host)).unwrap().groups {
            let file = dezent_networks::NetworkFile::read(&group.network.unwrap()).unwrap();
            let part = file.part(None).unwrap();
            assert!(group.members.iter().all(|it| part.bus(&it.bus.to_string()).is_ok()));
            assert_eq!(group.power_factor, (group.name.as_str() == "north").then_some(0.9));
            buses.extend(group.members.iter().map(|it| format!("{} at {}", it.name, it.bus)));
            buses.extend(group.children.iter().map(|it| format!("{} at {}", it.name, it.bus)));
            buses.extend(group.bus.map(|bus| format!("{} at {bus}", group.name)));
        }
    }
    buses.sort();
    assert_eq!(
        buses.join(", "),
        "bakery at Bakery, farm at Farm, north at North station, south at South station, \
         villa at Villa, workshop at Workshop"
    );
}
