//! Grids that `init --scenario` has spread over several hosts.

use std::net::TcpListener;
use std::process::Command;

use dezent_ledger::testing::Postgres;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::levels;

/// Both streets and their tie cross hosts, and so does a tie between a child and its parent.
const TOWN: &str = r#"
group = [
  { name = "town", level = 2 },
  { name = "north", level = 1, parent = "town" },
  { name = "south", level = 1, parent = "town" },
]
member = [
  { name = "roof", group = "north", generation_kw = 2 },
  { name = "barn", group = "south", load_kw = 2 },
]
tie = [
  { between = ["north", "south"], capacity_kw = 0.1 },
  { between = ["north", "town"], capacity_kw = 0.1 },
]
"#;

/// Three hosts, each on a loopback address of its own.
struct Grid {
    hosts: Vec<Process>,
    dir: TempDir,
}

impl Grid {
    fn start(flags: &[&str]) -> Self {
        let mut grid = Self { hosts: Vec::new(), dir: TempDir::new().unwrap() };
        std::fs::write(grid.dir.path().join("town.toml"), TOWN).unwrap();
        let free = [2, 3, 4].map(|n| TcpListener::bind(format!("127.0.0.{n}:0")).unwrap());
        let addresses = free.map(|listener| listener.local_addr().unwrap().to_string());
        grid.command("init --hosts 3 --address").arg(addresses.join(",")).args(flags).exits(0);
        // Children first: hosts may start in any order.
        for n in (1..=3).rev() {
            grid.hosts.insert(0, Process::start(&mut grid.on_host(n, "serve --port 0")));
        }
        grid.hosts.iter().for_each(|host| drop(host.logs("listening on ")));
        grid
    }

    fn command(&self, words: &str) -> Command {
        let mut command = dezent(words.split(' '));
        command.current_dir(&self.dir);
        command
    }

    fn on_host(&self, n: usize, words: &str) -> Command {
        self.command(&format!("{words} --config grid/host-{n}/dezent.toml"))
    }
}

#[test]
fn the_village_trades_over_three_hosts_into_one_postgres_and_passes_the_audit() {
    let postgres = Postgres::start();
    let mut grid =
        Grid::start(&["--scenario", "village", "--trial", "--database", &postgres.url()]);
    // A busy machine may miss a short run's every period, so what counts is that one run trades.
    let summary = eventually("trade on every level", || {
        let summary = grid.command("demo --grid grid --for 3s --json").json();
        let by_level = summary["traded_kwh_by_level"].as_array().unwrap();
        by_level.iter().all(|kwh| kwh.as_f64().unwrap() > 0.0).then(|| summary.clone())
    });
    assert_eq!(summary["periods"], 6);
    assert_eq!(summary["traded_kwh_by_level"].as_array().unwrap().len(), 3);
    for n in 1..=3 {
        grid.on_host(n, "check").exits(0);
    }
    grid.hosts.iter_mut().rev().for_each(Process::stop);

    let states = "--state grid/host-1/state --state grid/host-2/state --state grid/host-3/state";
    let audit =
        grid.command(&format!("audit --json {states} --database {}", postgres.url())).json();
    assert_eq!((&audit["ok"], &audit["groups"]), (&true.into(), &14.into()), "{audit}");
    assert!(audit["contracts"].as_u64().unwrap() > 0, "{audit}");
    assert_eq!(audit["ledger"]["contracts"], audit["contracts"]);
}

#[test]
fn members_join_with_their_tokens_and_trade_across_hosts() {
    let grid = Grid::start(&["--scenario", "town.toml"]);
    let tokens = std::fs::read_to_string(grid.dir.path().join("grid/tokens.csv")).unwrap();
    let agent = |name: &str, watts: i64| {
        let row = tokens.lines().find(|row| row.contains(&format!(",{name},"))).unwrap();
        let token = row.rsplit(',').next().unwrap();
        grid.command(&format!("agent --json --state {name} --watts {watts} --join {token}"))
    };
    let (_roof, barn) =
        (Process::start(&mut agent("roof", -2000)), Process::start(&mut agent("barn", 2000)));
    barn.prints("power from the other street", |outcome| levels(outcome).contains(&2));
    eventually("both ties", || {
        let status = grid.on_host(2, "status --json").json();
        let ties = status["groups"][0]["ties"].as_array().unwrap();
        (ties.iter().filter(|tie| tie["is_up"] == true).count() == 2).then_some(())
    });

    // What init has certified is revoked like anything else.
    grid.on_host(1, "group revoke south").exits(0);
    grid.hosts[2].logs("has been revoked");
}

#[test]
fn periods_without_a_parent_count_as_missed() {
    let mut grid = Grid::start(&["--scenario", "town.toml", "--trial"]);
    let mut slower = grid.command("demo town.toml --grid grid --set rules.period=1s");
    slower.is_refused(&["not those of 1s", "--set"]);

    let mut demo = Process::start(&mut grid.command("demo town.toml --grid grid --json"));
    demo.logs("traded on ");
    // Every agent still gets its outcomes in time, so only the hosts can tell.
    grid.on_host(1, "group revoke south").exits(0);
    let lines = || demo.log().matches("traded on ").count();
    let before = lines();
    eventually("two more lines of the view", || (lines() > before + 1).then_some(()));
    demo.stop();
    let summary: serde_json::Value = serde_json::from_str(&demo.stdout().concat()).unwrap();
    assert!(summary["missed_periods"].as_u64().unwrap() > 0, "{summary}");
    grid.hosts.iter_mut().for_each(Process::stop);
}
