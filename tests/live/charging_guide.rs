//! The charging manual's commands, run as they are written.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;

use crate::common::Expect;
use crate::process::{Process, eventually};

const THE_END: &str = "the manual has run";

/// Ends a shell's background jobs.
struct Jobs(Pid);

impl Drop for Jobs {
    fn drop(&mut self) {
        kill_process_group(self.0, Signal::KILL).ok();
    }
}

#[test]
fn the_first_stay_and_the_exchange_by_hand_run_as_written() {
    let pages = [
        include_str!("../../docs/guide/charging-serve.md"),
        include_str!("../../docs/reference/charging-protocols.md"),
    ];
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let blocks = pages.iter().flat_map(|page| page.split("```sh\n").skip(1));
    let commands: String = blocks.filter_map(|block| block.split("```").next()).collect();
    let script = format!("{commands}\necho '{THE_END}'\nsleep 600");

    let home = TempDir::new().unwrap();
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    Command::new("cp")
        .arg("-r")
        .args(["deploy", "examples"].map(|it| project.join(it)))
        .arg(home.path())
        .exits(0);
    // Started as root, Mosquitto would become a user who cannot read these files.
    for (file, head) in [
        ("deploy/mosquitto/mosquitto.conf", "user root\n"),
        ("examples/charging/charging.toml", ""),
    ] {
        let text = std::fs::read_to_string(home.path().join(file)).unwrap();
        std::fs::write(home.path().join(file), head.to_owned() + &text.replace("1883", &port))
            .unwrap();
    }
    let installed = Path::new(env!("CARGO_BIN_EXE_dezent")).parent().unwrap();
    let mut bash = Command::new("bash");
    bash.args(["-eu", "-c", &script.replace("1883", &port)]).current_dir(&home).process_group(0);
    bash.env("PATH", format!("{}:{}", installed.display(), std::env::var("PATH").unwrap()));
    let mut shell = Process::start(&mut bash);
    let _jobs = Jobs(Pid::from_child(&shell.child));

    let printed = eventually("the manual's end", || {
        assert_eq!(shell.child.try_wait().unwrap(), None, "a command failed");
        Some(shell.stdout().join("\n")).filter(|printed| printed.contains(THE_END))
    });
    for expected in
        ["depot/1: reserved", "25.000 kWh for about", "depot/1  car1", "\"reservation\":2"]
    {
        assert!(printed.contains(expected), "{expected:?} is missing from {printed}");
    }
}
