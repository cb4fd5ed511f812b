//! The flags of `dezent simulate`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use dezent_agent::LearnerName;
use dezent_base::parse_duration;
use dezent_market::{PeriodLength, Price};
use dezent_scenario::Override;
use dezent_sim::Program;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// village, paper, a SimBench folder or a TOML file
    #[arg(default_value = "village")]
    pub(super) scenario: String,

    /// The start, such as 2016-06-21 or 2016-06-21T13:00, in the scenario's time zone
    #[arg(long, value_name = "TIME")]
    pub(super) from: Option<String>,

    /// The end, exclusive
    #[arg(long, value_name = "TIME")]
    pub(super) to: Option<String>,

    /// How often the market clears, such as 500ms or 15m [default: as the live market does]
    #[arg(long, value_name = "D")]
    pub(super) period: Option<PeriodLength>,

    /// ladder (the default), decolearn, static, or exec:COMMAND for a program of your own
    #[arg(long, value_name = "NAME")]
    pub(super) learner: Option<LearnerFlag>,

    /// How long an exec: learner may take for one period
    #[arg(long, value_name = "D", default_value = "30s", value_parser = parse_duration)]
    learner_timeout: Duration,

    /// Override a key of the scenario, such as rules.closing_call=false; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    pub(super) set: Vec<Override>,

    /// Trade by this plan from `dezent clusters --plan`, and show what each member gains or loses
    #[arg(long, value_name = "PLAN")]
    pub(super) clusters: Option<PathBuf>,

    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,

    /// Run N seeds, counting up from --seed, and print their mean and each run
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=10_000))]
    pub(super) seeds: u16,

    #[command(flatten)]
    pub(super) threads: Threads,

    /// Write index.html and CSV tables into this folder
    #[arg(long, value_name = "DIR", conflicts_with = "seeds")]
    pub(super) report: Option<PathBuf>,

    /// The fixed price in ct/kWh of the pro-rata sharing that the report compares with [default:
    /// sharing_price_ct, or the middle of the price frame]
    #[arg(long, value_name = "CT", requires = "report", allow_negative_numbers = true)]
    pub(super) sharing_price: Option<Price>,

    /// Write books into this new folder, on which statement, audit and readings work
    #[arg(long, value_name = "DIR", conflicts_with = "seeds")]
    pub(super) state: Option<PathBuf>,

    /// Write a CSV row for every order of every period
    #[arg(long, value_name = "FILE", conflicts_with = "seeds")]
    pub(super) trace: Option<PathBuf>,

    /// Trace only this member; may repeat
    #[arg(long, value_name = "NAME", requires = "trace")]
    pub(super) trace_member: Vec<String>,

    /// Leave out the further runs, which show what owners of devices gain and what depends on chance
    #[arg(long)]
    pub(super) no_baseline: bool,

    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

impl Args {
    pub(super) fn program(&self) -> Option<Program> {
        let Some(LearnerFlag::Exec { executable, arguments }) = self.learner.clone() else {
            return None;
        };
        Some(Program { executable, arguments, timeout: self.learner_timeout })
    }
}

#[derive(Debug, clap::Args)]
pub struct Threads {
    /// How many threads to use; the result is the same [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1_024))]
    threads: Option<u16>,
}

impl Threads {
    pub fn count(&self) -> NonZeroUsize {
        let asked = self.threads.and_then(|threads| NonZeroUsize::new(threads.into()));
        asked.or_else(|| std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN)
    }
}

#[derive(Debug, Clone)]
pub(super) enum LearnerFlag {
    BuiltIn(LearnerName),
    Exec { executable: String, arguments: Vec<String> },
}

impl FromStr for LearnerFlag {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some(command) = text.strip_prefix("exec:") else {
            let name = text.parse().map_err(|error| format!("{error}, or exec:COMMAND"))?;
            return Ok(Self::BuiltIn(name));
        };
        let mut words = shlex::split(command).ok_or("the command has an open quote")?.into_iter();
        let executable = words.next().ok_or("name a command, as in \"exec:python3 learner.py\"")?;
        Ok(Self::Exec { executable, arguments: words.collect() })
    }
}
