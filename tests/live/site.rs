//! A `serve` process with its own folder, which keeps its port over restarts.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::Command;

use dezent_client::{Seat, Target};
use dezent_net::Credentials;
use dezent_trust::Token;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};

#[derive(Debug)]
pub struct Site {
    pub server: Process,
    pub address: String,
    pub dir: TempDir,
    /// A program and its arguments, through which every command runs.
    runner: Vec<String>,
}

impl Site {
    /// `config` is the whole file but for `listen`.
    pub fn start(config: &str) -> Self {
        Self::start_in(TempDir::new().unwrap(), config)
    }

    /// For a config that names files, which the caller has put in `dir`.
    pub fn start_in(dir: TempDir, config: &str) -> Self {
        Self::start_through(Vec::new(), dir, config)
    }

    pub fn start_through(runner: Vec<String>, dir: TempDir, config: &str) -> Self {
        let write = |address: &str| {
            let text = format!("listen = \"{address}\"\n{config}");
            std::fs::write(dir.path().join("dezent.toml"), text).unwrap();
        };
        write("127.0.0.1:0");
        let server = Process::start(command(&runner, dir.path()).arg("serve"));
        let address = server.logs("listening on ");
        write(&address);
        Self { server, address, dir, runner }
    }

    /// One group that is the top of its tree.
    pub fn top(name: &str, level: u8) -> Self {
        Self::start(&format!("[[group]]\nname = \"{name}\"\nlevel = {level}\n"))
    }

    /// One group under the group `parent` of this site.
    pub fn child(&self, parent: &str, name: &str, level: u8) -> Self {
        let link = format!("parent = \"{parent}\"\nparent_address = \"{}\"\n", self.address);
        Self::start(&format!("[[group]]\nname = \"{name}\"\nlevel = {level}\n{link}"))
    }

    /// One group that takes nobody without a certificate. `keys` go at the top of the config.
    pub fn secured(name: &str, level: u8, keys: &str) -> Self {
        Self::start(&format!(
            "plain_text = false\n{keys}\n[[group]]\nname = \"{name}\"\nlevel = {level}\n"
        ))
    }

    /// Runs `member add` or `group add`.
    pub fn token<const N: usize>(&self, args: [&str; N]) -> Token {
        self.command(args).text().parse().unwrap()
    }

    /// Uses the token, and keeps the credentials in the site's folder under `name`.
    pub async fn join(&self, token: &Token, name: &str) -> Credentials {
        Credentials::join(token, &self.dir.path().join(name)).await.unwrap()
    }

    /// A new member's credentials.
    pub async fn member(&self, name: &str) -> Credentials {
        self.join(&self.token(["member", "add", name]), name).await
    }

    /// After the server has ended.
    pub fn restart(&mut self) {
        self.server = Process::start(&mut self.command(["serve"]));
        self.server.logs("listening on ");
    }

    pub fn state(&self) -> PathBuf {
        self.dir.path().join("state")
    }

    /// A command run in the site's folder, where it finds the config.
    pub fn command<const N: usize>(&self, args: [&str; N]) -> Command {
        let mut command = command(&self.runner, self.dir.path());
        command.args(args);
        command
    }

    /// What `status --json` prints, whether or not the groups trade.
    pub fn status(&self) -> Value {
        serde_json::from_slice(&self.command(["status", "--json"]).output().unwrap().stdout)
            .unwrap()
    }

    /// The sum of a metric's series, if it has any. The config needs `http_listen`.
    pub fn metric(&self, name: &str) -> Option<f64> {
        let url = self.server.logs("metrics at ");
        let mut http = TcpStream::connect(url.split('/').nth(2).unwrap()).unwrap();
        let request = format!("GET /metrics HTTP/1.0\r\n{}\r\n\r\n", self.metrics_login());
        http.write_all(request.as_bytes()).unwrap();
        let mut metrics = String::new();
        http.read_to_string(&mut metrics).unwrap();
        let series = metrics.lines().filter(|line| line.split(['{', ' ']).next() == Some(name));
        series.map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).reduce(|a, b| a + b)
    }

    /// The header with which the operator's Prometheus asks.
    pub fn metrics_login(&self) -> String {
        // Through the runner, whose view of the folder may be its own.
        let mut words =
            self.runner.iter().map(String::as_str).chain(["cat", "state/keys/metrics-token"]);
        let token = Command::new(words.next().unwrap()).args(words).current_dir(&self.dir).text();
        format!("Authorization: Bearer {}", token.trim())
    }

    pub fn wait_for_metric(&self, name: &str, wanted: impl Fn(f64) -> bool) {
        eventually(name, || self.metric(name).filter(|&value| wanted(value)));
    }

    /// An agent with constant power that prints JSON.
    pub fn agent(&self, member: &str, watts: i64) -> Process {
        let mut agent = dezent(["agent", "--json", "--server", &self.address, "--member", member]);
        Process::start(agent.args(["--watts", &watts.to_string()]))
    }
}

fn command(runner: &[String], dir: &Path) -> Command {
    let mut words = runner.iter().map(String::as_str).chain([env!("CARGO_BIN_EXE_dezent")]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(dir);
    command
}

/// The levels on which one of an agent's JSON lines has fills.
pub fn levels(outcome: &Value) -> Vec<u64> {
    outcome["fills"]
        .as_array()
        .unwrap()
        .iter()
        .map(|fill| fill["level"].as_u64().unwrap())
        .collect()
}

pub fn seat(target: Target, member: &str) -> Seat {
    Seat::new(target, None, vec![member.parse().unwrap()])
}

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}
