//! The guides for operators, prosumers and communities, run as they are written.

use std::fmt::Write;
use std::net::{SocketAddr, TcpListener};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};

const THE_END: &str = "all commands have run";

/// A shell whose background jobs end with it.
struct Shell(Process);

impl Drop for Shell {
    fn drop(&mut self) {
        kill_process_group(Pid::from_child(&self.0.child), Signal::KILL).ok();
        if std::thread::panicking() {
            println!("{}", self.0.stdout().join("\n"));
        }
    }
}

impl Shell {
    /// Runs `script` in `home`, and returns what it has printed at its end.
    fn run(script: &str, home: &Path, addresses: &[(&str, SocketAddr)]) -> (Self, String) {
        // `cat` keeps the shell and its jobs until the test ends them.
        let script = format!("{script}\necho '{THE_END}'\ncat");
        let installed = Path::new(env!("CARGO_BIN_EXE_dezent")).parent().unwrap();
        let mut bash = Command::new("bash");
        bash.args(["-eu", "-c", &script]).current_dir(home).process_group(0);
        bash.envs(addresses.iter().map(|(name, address)| (name, address.to_string())));
        bash.env("PATH", format!("{}:{}", installed.display(), std::env::var("PATH").unwrap()));
        let mut shell = Self(Process::start(bash.env("HOME", home).env_remove("XDG_STATE_HOME")));
        let printed = eventually("the guide's end", || {
            assert_eq!(shell.0.child.try_wait().unwrap(), None, "a command failed");
            Some(shell.0.stdout().join("\n")).filter(|printed| printed.contains(THE_END))
        });
        (shell, printed)
    }
}

fn blocks(markdown: &str, language: &str) -> String {
    let fence = format!("```{language}\n");
    markdown.split(&fence).skip(1).map(|block| block.split_once("```").unwrap().0).collect()
}

#[test]
fn both_guides_run_from_init_to_a_statement() {
    let (set_up, every_day) =
        include_str!("../../docs/guide/operator.md").split_once("## Every day").unwrap();
    let pages = [
        set_up,
        include_str!("../../docs/guide/prosumer.md"),
        include_str!("../../docs/reference/api.md"),
        every_day,
    ];

    let home = TempDir::new().unwrap();
    let free = [(); 4].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [town, north, south, broker] = free.map(|listener| listener.local_addr().unwrap());
    let config = format!("allow_anonymous true\nlistener {} 127.0.0.1\n", broker.port());
    std::fs::write(home.path().join("mosquitto.conf"), config).unwrap();
    let mosquitto =
        Process::start(Command::new("mosquitto").args(["-c", "mosquitto.conf"]).current_dir(&home));
    mosquitto.logs(" running");

    let addresses = [("TOWN", town), ("NORTH", north), ("SOUTH", south), ("BROKER", broker)];
    let script = pages.map(|page| blocks(page, "sh")).concat();
    let (shell, printed) = Shell::run(&script, home.path(), &addresses);
    for expected in ["900 W on level 2", "town (linked)", "\"nextAfterRecord\"", "No faults"] {
        assert!(printed.contains(expected), "{expected:?} is missing");
    }
    let statement_lines = printed.lines().filter(|line| line.starts_with("Sold at level 2"));
    assert_eq!(statement_lines.count(), 2, "the prosumer's statement and the operator's");
    shell.0.logs("has been revoked");
}

/// January 2026 in Austria's layout. A roof gives 0.2 kWh in each quarter hour, to a bakery that
/// uses 0.3 and a house that uses 0.1.
fn community_report() -> String {
    let (used, shared) =
        ("Gesamtverbrauch lt. Messung", "Eigendeckung gemeinschaftliche Erzeugung");
    let columns = [
        (1, "CONSUMPTION", used, "0,300"),
        (1, "CONSUMPTION", shared, "0,150"),
        (2, "CONSUMPTION", used, "0,100"),
        (2, "CONSUMPTION", shared, "0,050"),
        (3, "GENERATION", "Gesamte gemeinschaftliche Erzeugung", "0,200"),
    ];
    let mut report = String::new();
    let mut row = |first: &str, cells: [String; 5]| writeln!(report, "{first};{}", cells.join(";"));
    row("MeteringpointID", columns.map(|it| format!("AT001{:028}", it.0))).unwrap();
    row("Energy direction", columns.map(|it| it.1.into())).unwrap();
    row("Metering Interval", columns.map(|_| "QH".into())).unwrap();
    row("Metercode", columns.map(|it| format!("{} [KWH]", it.2))).unwrap();
    for quarter in 0..31 * 96 {
        let (day, hour, minute) = (1 + quarter / 96, quarter % 96 / 4, quarter % 4 * 15);
        row(&format!("{day:02}.01.2026 {hour:02}:{minute:02}"), columns.map(|it| it.3.into()))
            .unwrap();
    }
    report
}

#[test]
fn five_commands_take_a_community_from_its_operators_file_to_closed_statements() {
    let (guide, home) = (include_str!("../../docs/guide/community.md"), TempDir::new().unwrap());
    for (name, text) in [
        ("members.csv", blocks(guide, "csv")),
        ("prices.toml", blocks(guide, "toml")),
        ("report-2026-01.csv", community_report()),
    ] {
        std::fs::write(home.path().join(name), text).unwrap();
    }
    let commands = blocks(guide, "sh");
    assert_eq!(commands.lines().count(), 5);
    let (init, rest) = commands.split_once('\n').unwrap();
    let script = format!("{init} --listen $FREE\ncat prices.toml >> dezent.toml\n{rest}");
    let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (_shell, printed) = Shell::run(&script, home.path(), &[("FREE", free)]);
    assert!(printed.contains("This statement is final"), "{printed}");

    let run = |args: &str| dezent(args.split(' ')).current_dir(&home).json();
    let all = run("statement --config dezent.toml --month 2026-01 --each-member --json");
    let figures =
        |statement: &Value| ["number", "total_ct", "savings_ct"].map(|it| statement[it].clone());
    let figures: Vec<_> = all["statements"].as_array().unwrap().iter().map(figures).collect();
    // 446.4, 148.8 and 595.2 kWh at 12 ct, where the supplier has 28 and 7.
    assert_eq!(figures, [[1, 5_357, 7_142], [2, 1_786, 2_381], [3, -7_142, 2_976]]);
    assert_eq!(
        run("audit --config dezent.toml --json")["ledger"]["allocation_differences"],
        json!([])
    );
}

#[test]
fn the_invoice_guide_takes_that_community_to_the_bank() {
    let community = include_str!("../../docs/guide/community.md");
    let (guide, home) = (include_str!("../../docs/guide/invoices.md"), TempDir::new().unwrap());
    for (name, text) in [
        ("members.csv", blocks(community, "csv")),
        ("details.csv", blocks(guide, "csv")),
        ("tables.toml", blocks(community, "toml") + &blocks(guide, "toml")),
        ("report-2026-01.csv", community_report()),
    ] {
        std::fs::write(home.path().join(name), text).unwrap();
    }
    let set_up = blocks(community, "sh");
    let (init, rest) = set_up.split_once('\n').unwrap();
    let (until_the_close, _) = rest.split_once("dezent statement").unwrap();
    let script = format!(
        "{init} --listen $FREE\ncat tables.toml >> dezent.toml\n{until_the_close}\n\
         cp details.csv members.csv\n{}",
        blocks(guide, "sh")
    );
    let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (_shell, printed) = Shell::run(&script, home.path(), &[("FREE", free)]);
    // The bakery's 53.57 less its credit, the mill's 17.86, each with VAT, and the roof's without.
    for total in ["58.28 EUR", "21.43 EUR", "-71.42 EUR"] {
        assert!(printed.contains(total), "{printed}");
    }
    let files: Vec<_> =
        guide.split('`').filter(|it| it.contains("village") && it.contains('_')).collect();
    assert_eq!(files.len(), 5);
    for file in files {
        assert!(home.path().join("2026-01").join(file).exists(), "{file}");
    }
}
