//! Another program that clears a book or solves a power flow, for comparison.

use std::ffi::OsStr;
use std::io::{Seek, Write};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use dezent_market::{Inputs, Round, quote_curve};

#[derive(Debug)]
pub struct Peer {
    /// The one that named it, for messages.
    flag: &'static str,
    program: String,
    arguments: Vec<String>,
}

impl Peer {
    pub fn new(flag: &'static str, command: &str) -> anyhow::Result<Self> {
        let mut words = shlex::split(command).unwrap_or_default().into_iter();
        let program = words
            .next()
            .with_context(|| format!("{flag}: give a command, with its quotes closed"))?;
        Ok(Self { flag, program, arguments: words.collect() })
    }

    /// The peer reads a line of side, watts and ct/kWh for each order, and prints the seconds of
    /// one clearing. An auction with one price per order gets the quote of the last round.
    pub fn seconds(&self, inputs: &Inputs) -> anyhow::Result<f64> {
        let lines = inputs.book.entries().iter().filter_map(|entry| {
            let quote = quote_curve(&entry.order, &inputs.rules, inputs.level)?[Round::COUNT - 1];
            Some(format!("{} {} {}\n", entry.order.side(), entry.order.watts().0, quote.as_ct()))
        });
        self.answer(&[], &lines.collect::<String>()).map(|[seconds]| seconds)
    }

    /// Runs the peer with `further` arguments on `input`. It must print `N` numbers above zero.
    pub(crate) fn answer<const N: usize>(
        &self,
        further: &[&OsStr],
        input: &str,
    ) -> anyhow::Result<[f64; N]> {
        let mut file = tempfile::tempfile()?;
        file.write_all(input.as_bytes())?;
        file.rewind()?;

        let Self { flag, program, arguments } = self;
        let mut command = Command::new(program);
        let run =
            command.args(arguments).args(further).stdin(file).stderr(Stdio::inherit()).output();
        let run = run.with_context(|| format!("{flag}: cannot start {program:?}"))?;
        ensure!(run.status.success(), "{flag}: {program:?} ended with {}", run.status);
        let positive =
            |word: &str| word.parse().ok().filter(|it: &f64| it.is_normal() && *it > 0.0);
        let numbers: Option<Vec<_>> =
            String::from_utf8_lossy(&run.stdout).split_whitespace().map(positive).collect();
        let more = if N > 1 { ", and then the mean losses in watts" } else { "" };
        numbers
            .and_then(|numbers| numbers.try_into().ok())
            .with_context(|| format!("{flag}: {program:?} must print a number of seconds{more}"))
    }
}
