//! Another program that clears a book, for comparison.

use std::io::{Seek, Write};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use dezent_market::{Inputs, Round, quote_curve};

#[derive(Debug)]
pub struct Peer {
    program: String,
    arguments: Vec<String>,
}

impl Peer {
    pub fn new(command: &str) -> anyhow::Result<Self> {
        let mut words = shlex::split(command).unwrap_or_default().into_iter();
        let program = words.next().context("--peer: give a command, with its quotes closed")?;
        Ok(Self { program, arguments: words.collect() })
    }

    /// The peer reads a line of side, watts and ct/kWh for each order, and prints the seconds of
    /// one clearing. An auction with one price per order gets the quote of the last round.
    pub fn seconds(&self, inputs: &Inputs) -> anyhow::Result<f64> {
        let lines = inputs.book.entries().iter().filter_map(|entry| {
            let quote = quote_curve(&entry.order, &inputs.rules, inputs.level)?[Round::COUNT - 1];
            Some(format!("{} {} {}\n", entry.order.side(), entry.order.watts().0, quote.as_ct()))
        });
        let mut book = tempfile::tempfile()?;
        book.write_all(lines.collect::<String>().as_bytes())?;
        book.rewind()?;

        let Self { program, arguments } = self;
        let run =
            Command::new(program).args(arguments).stdin(book).stderr(Stdio::inherit()).output();
        let run = run.with_context(|| format!("--peer: cannot start {program:?}"))?;
        ensure!(run.status.success(), "--peer: {program:?} ended with {}", run.status);
        let seconds = String::from_utf8_lossy(&run.stdout).trim().parse().ok();
        seconds
            .filter(|seconds: &f64| seconds.is_normal() && *seconds > 0.0)
            .with_context(|| format!("--peer: {program:?} must print a number of seconds"))
    }
}
