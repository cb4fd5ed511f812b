//! A real Mosquitto with the shipped config and access list, and the agents' folder beside it.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};

pub const PREFIX: &str = "dezent/charging";
const AGENTS: [&str; 6] = ["recommender", "imbalance", "mechanism", "depot", "roof", "flats"];
const OTHERS: [&str; 4] = ["car1", "car2", "depot.plugs", "watcher"];

#[derive(Debug)]
pub struct Yard {
    pub broker: Process,
    pub port: u16,
    pub dir: TempDir,
}

/// What one user hears.
#[derive(Debug)]
pub struct Listener(Process);

impl Yard {
    /// Each user's password is its name. The test's own user `watcher` may read everything.
    pub fn start() -> Self {
        let dir = TempDir::new().unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let write = |name: &str, text: String| fs::write(dir.path().join(name), text).unwrap();
        let config = include_str!("../../deploy/mosquitto/mosquitto.conf");
        // Started as root, it would become a user who cannot read these files.
        write(
            "mosquitto.conf",
            format!("user root\n{}", config.replace("1883", &port.to_string())),
        );
        write(
            "acl",
            format!("{}\nuser watcher\ntopic read #\n", include_str!("../../deploy/mosquitto/acl")),
        );
        fs::create_dir(dir.path().join("passwords")).unwrap();
        let users = AGENTS.iter().chain(&OTHERS);
        users.clone().for_each(|user| write(&format!("passwords/{user}"), format!("{user}\n")));
        write("users", users.map(|user| format!("{user}:{user}\n")).collect());
        Command::new("mosquitto_passwd").args(["-U", "users"]).current_dir(&dir).exits(0);
        Self { broker: launch(&dir), port, dir }
    }

    /// `text` is the config but for the broker and the passwords.
    pub fn configure(&self, text: &str) {
        let head =
            format!("broker = \"mqtt://127.0.0.1:{}\"\npassword_dir = \"passwords\"", self.port);
        fs::write(self.dir.path().join("charging.toml"), format!("{head}\n{text}")).unwrap();
    }

    pub fn restart_broker(&mut self) {
        self.broker.kill();
        self.broker = launch(&self.dir);
    }

    /// `args` are divided by spaces.
    pub fn charging(&self, args: &str) -> Command {
        let mut command = dezent(["charging"]);
        command.args(args.split(' ')).current_dir(&self.dir);
        command
    }

    pub fn serve(&self, args: &str) -> Process {
        Process::start(&mut self.charging(format!("serve {args}").trim_end()))
    }

    pub fn vehicle(&self, name: &str, args: &str) -> Command {
        let login = format!(
            "--broker mqtt://{name}@127.0.0.1:{} --password-file passwords/{name}",
            self.port
        );
        self.charging(&format!("vehicle {login} --json --timeout 90s {args}"))
    }

    fn client(&self, program: &str, user: &str, topic: &str) -> Command {
        let mut command = Command::new(program);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-u", user, "-P", user]);
        command.args(["-V", "5", "-q", "1", "-t", &format!("{PREFIX}/{topic}")]);
        command
    }

    /// Says whether the broker took it.
    pub fn publish(&self, user: &str, topic: &str, payload: &Value) -> bool {
        let output =
            self.client("mosquitto_pub", user, topic).args(["-m", &payload.to_string()]).exits(0);
        !String::from_utf8_lossy(&output.stderr).contains("Not authorized")
    }

    /// Subscribes to everything, and waits until that has taken effect.
    pub fn listen(&self, user: &str) -> Listener {
        let listener = Listener(Process::start(self.client("mosquitto_sub", user, "#").arg("-v")));
        let topic = format!("EV/{user}/ReservationUpdate");
        eventually("a subscription", || {
            self.publish("depot", &topic, &"hello".into());
            listener.heard(&topic).pop()
        });
        listener
    }
}

impl Listener {
    pub fn all(&self) -> Vec<(String, Value)> {
        let lines = self.0.stdout().into_iter().filter_map(|line| {
            let (topic, payload) = line.strip_prefix(PREFIX)?[1..].split_once(' ')?;
            Some((topic.to_owned(), serde_json::from_str(payload).unwrap()))
        });
        lines.collect()
    }

    pub fn heard(&self, topic: &str) -> Vec<Value> {
        self.all().into_iter().filter(|it| it.0 == topic).map(|it| it.1).collect()
    }

    pub fn hears(&self, topic: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(topic, || self.heard(topic).into_iter().find(&wanted))
    }
}

fn launch(dir: &TempDir) -> Process {
    let broker =
        Process::start(Command::new("mosquitto").args(["-c", "mosquitto.conf"]).current_dir(dir));
    broker.logs(" running");
    broker
}
