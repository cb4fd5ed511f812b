//! The operator's guide and the prosumer's guide, run as they are written.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;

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

fn commands(markdown: &str) -> String {
    let blocks = markdown.split("```sh\n").skip(1);
    blocks.map(|block| block.split_once("```").unwrap().0).collect()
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
    // `cat` keeps the shell and its jobs until the test ends them.
    let script = format!("{}\necho '{THE_END}'\ncat", pages.map(commands).concat());

    let home = TempDir::new().unwrap();
    let free = [(); 4].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [town, north, south, broker] = free.map(|listener| listener.local_addr().unwrap());
    let config = format!("allow_anonymous true\nlistener {} 127.0.0.1\n", broker.port());
    std::fs::write(home.path().join("mosquitto.conf"), config).unwrap();
    let mosquitto =
        Process::start(Command::new("mosquitto").args(["-c", "mosquitto.conf"]).current_dir(&home));
    mosquitto.logs(" running");

    let installed = Path::new(env!("CARGO_BIN_EXE_dezent")).parent().unwrap();
    let addresses = [("TOWN", town), ("NORTH", north), ("SOUTH", south), ("BROKER", broker)];
    let mut bash = Command::new("bash");
    bash.args(["-eu", "-c", &script]).current_dir(&home).process_group(0);
    bash.envs(addresses.map(|(name, address)| (name, address.to_string())));
    bash.env("PATH", format!("{}:{}", installed.display(), std::env::var("PATH").unwrap()));
    let mut shell =
        Shell(Process::start(bash.env("HOME", home.path()).env_remove("XDG_STATE_HOME")));

    let printed = eventually("the guides' end", || {
        assert_eq!(shell.0.child.try_wait().unwrap(), None, "a command failed");
        Some(shell.0.stdout().join("\n")).filter(|printed| printed.contains(THE_END))
    });
    for expected in ["900 W on level 2", "town (linked)", "\"nextAfterRecord\"", "No faults"] {
        assert!(printed.contains(expected), "{expected:?} is missing");
    }
    let statement_lines = printed.lines().filter(|line| line.starts_with("Sold at level 2"));
    assert_eq!(statement_lines.count(), 2, "the prosumer's statement and the operator's");
    shell.0.logs("has been revoked");
}
