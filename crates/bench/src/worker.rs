//! Work in a process of its own, so that its CPU time and memory are nobody else's.
//!
//! A worker says what it has to say as lines of JSON, and ends when its input does.

use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::Context;
use rustix::time::{ClockId, clock_gettime};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::AsyncBufReadExt;

/// What this process has used so far.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Usage {
    pub(crate) cpu_seconds: f64,
    pub(crate) peak_bytes: f64,
}

impl Usage {
    pub(crate) fn now() -> anyhow::Result<Self> {
        let status = std::fs::read_to_string("/proc/self/status");
        let status = status.context("memory is read from /proc, which needs Linux")?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let peak_kib: f64 = peak.unwrap_or_default().trim_end_matches("kB").trim().parse()?;
        let cpu = clock_gettime(ClockId::ProcessCPUTime);
        let cpu_seconds = cpu.tv_sec as f64 + cpu.tv_nsec as f64 / 1e9;
        Ok(Self { cpu_seconds, peak_bytes: peak_kib * 1_024.0 })
    }
}

/// Says where a server listens, and then its usage for each line of input.
pub(crate) async fn attend(address: SocketAddr) -> anyhow::Result<()> {
    say(&address)?;
    let mut questions = tokio::io::BufReader::new(tokio::io::stdin()).lines();
    while questions.next_line().await?.is_some() {
        say(&Usage::now()?)?;
    }
    Ok(())
}

pub fn say(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout().lock(), "{}", serde_json::to_string(value)?)?)
}

#[derive(Debug)]
pub(crate) struct Worker {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Worker {
    pub(crate) fn start(job: impl IntoIterator<Item: AsRef<OsStr>>) -> anyhow::Result<Self> {
        let mut process = Command::new(std::env::current_exe()?)
            .args(["--log", "warn", "bench-worker"])
            .args(job)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start a second dezent")?;
        let answers = BufReader::new(process.stdout.take().context("a worker has no output")?);
        Ok(Self { process, answers })
    }

    pub(crate) fn hear<T: DeserializeOwned>(&mut self) -> anyhow::Result<T> {
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        serde_json::from_str(&line).context("the benchmark's second process has failed")
    }

    pub(crate) fn usage(&mut self) -> anyhow::Result<Usage> {
        writeln!(self.process.stdin.as_mut().context("a worker has no input")?)?;
        self.hear()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Waiting closes its input first. If that fails, it has ended already.
        self.process.wait().ok();
    }
}
