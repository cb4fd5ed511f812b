//! `dezent bench`: each benchmark beside its baseline, on this machine.

mod job;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use dezent_base::parse_duration;
use dezent_bench::peer::Peer;
use dezent_bench::{PAPER, Row, connections, cycle, live, powerflow, simulate};
use serde::Serialize;

pub use self::job::Job;
use crate::failure::{Blame, CommandResult};
use crate::runtime::{block_on, stop_signal};
use crate::table::{print_figures, print_json};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// What to measure [default: all but ceiling, powerflow and networks]
    #[arg(value_enum)]
    parts: Vec<Part>,

    /// How long each live market trades; the other rows take a part of this
    #[arg(long = "for", value_name = "D", default_value = "60s", value_parser = parse_length)]
    length: Duration,

    /// The size of the large grid, in steps of 3000
    #[arg(long, value_name = "N", default_value_t = 300_000, value_parser = parse_members)]
    members: usize,

    /// How many agents have a connection of their own
    #[arg(long, value_name = "N", default_value_t = 3_000, value_parser = clap::value_parser!(u32).range(1..=15_000))]
    connections: u32,

    /// Keep the journals below this directory while they are needed [default: the temporary one]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,

    /// A program that clears the same books, as benches/assume_peer.py does
    #[arg(long, value_name = "COMMAND")]
    peer: Option<String>,

    /// A SimBench folder for powerflow and networks; may repeat
    #[arg(long, value_name = "DIR")]
    grid: Vec<PathBuf>,

    /// A program that solves the same power flows, as tests/powerflow/bench_peer.py does
    #[arg(long, value_name = "COMMAND")]
    flow_peer: Option<String>,

    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    /// One cycle, on books of several sizes and kinds
    Cycle,
    /// The simulator's speed and memory
    Simulate,
    /// The server's CPU time and memory for an agent with its own connection
    Connections,
    /// The time from gate to outcome
    Latency,
    /// The large grid, live through gateways
    Live,
    /// Ever larger live grids, until one misses a period
    Ceiling,
    /// One power flow of each --grid, beside --flow-peer
    Powerflow,
    /// Each --grid live, with all of its networks
    Networks,
}

#[derive(Debug, Serialize)]
struct Results {
    processor: Option<String>,
    cores: usize,
    is_release_build: bool,
    rows: Vec<Row>,
}

const USUAL_PARTS: [Part; 5] =
    [Part::Cycle, Part::Simulate, Part::Connections, Part::Latency, Part::Live];

pub fn run(args: &Args) -> CommandResult {
    let dir = args.dir.clone().unwrap_or_else(std::env::temp_dir);
    let scratch = tempfile::Builder::new().prefix("dezent-bench-").tempdir_in(&dir);
    let scratch =
        scratch.with_context(|| format!("--dir: cannot write to {}", dir.display())).bad_input()?;
    remove_on_signal(scratch.path().into())?;
    let peers = [("--peer", &args.peer), ("--flow-peer", &args.flow_peer)];
    let [peer, flow_peer] = peers.map(|(flag, it)| it.as_deref().map(|it| Peer::new(flag, it)));
    let (peer, flow_peer) = (peer.transpose().bad_input()?, flow_peer.transpose().bad_input()?);
    check_needs(args).bad_input()?;
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build; a release build is several times as fast");
    }

    let (Args { length, members, .. }, dir, mut rows) = (args, scratch.path(), Vec::new());
    for part in if args.parts.is_empty() { &USUAL_PARTS[..] } else { &args.parts } {
        eprintln!("measuring: {}", format!("{part:?}").to_lowercase());
        match part {
            Part::Cycle => rows.extend(cycle::rows(*length / 30, peer.as_ref())?),
            Part::Simulate => rows.extend(simulate::rows(*length / 3, *members)?),
            Part::Connections => rows.extend(connections::rows(*length, args.connections, dir)?),
            Part::Latency => rows.push(live::latency(*length, dir)?),
            Part::Live => rows.push(live::large(*length, *members, dir)?),
            Part::Ceiling => rows.push(live::ceiling(*length, *members, dir)?),
            Part::Powerflow => {
                for (grid, peer) in args.grid.iter().zip(flow_peer.iter().cycle()) {
                    rows.push(powerflow::row(*length / 30, grid, peer)?);
                }
            }
            Part::Networks => {
                for grid in &args.grid {
                    rows.push(live::networks(*length, grid, dir)?);
                }
            }
        }
    }
    let cores = std::thread::available_parallelism()?.get();
    let is_release_build = !cfg!(debug_assertions);
    let results = Results { processor: processor(), cores, is_release_build, rows };
    Ok(if args.json { print_json(&results) } else { results.print() }?)
}

fn check_needs(args: &Args) -> anyhow::Result<()> {
    let [solves, trades] = [Part::Powerflow, Part::Networks].map(|it| args.parts.contains(&it));
    match (solves || trades, args.grid.is_empty()) {
        (true, true) => bail!("powerflow and networks need a SimBench folder as --grid"),
        (false, false) => bail!("--grid is for powerflow and networks; name one of them"),
        _ if solves && args.flow_peer.is_none() => {
            bail!("powerflow needs --flow-peer, which scripts/bench supplies")
        }
        _ => Ok(()),
    }
}

/// A large grid leaves gigabytes of journal.
fn remove_on_signal(scratch: PathBuf) -> io::Result<()> {
    let watch = move || {
        block_on(async {
            stop_signal()?.await;
            std::fs::remove_dir_all(scratch).ok();
            eprintln!("error: the benchmark was stopped");
            std::process::exit(1)
        })
    };
    std::thread::Builder::new().spawn::<_, CommandResult>(watch).map(drop)
}

fn parse_length(text: &str) -> Result<Duration, String> {
    let length = parse_duration(text).map_err(|error| error.to_string())?;
    let is_usable = (Duration::from_secs(1)..=Duration::from_secs(24 * 3_600)).contains(&length);
    is_usable.then_some(length).ok_or_else(|| "use 1s to 24h".into())
}

fn parse_members(text: &str) -> Result<usize, String> {
    let members = text.parse().ok().filter(|it| (PAPER..=live::MOST_MEMBERS).contains(it));
    let wanted = || format!("use a multiple of {PAPER}, up to {}", live::MOST_MEMBERS);
    members.filter(|members| members % PAPER == 0).ok_or_else(wanted)
}

fn processor() -> Option<String> {
    let info = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

impl Results {
    fn print(&self) -> io::Result<()> {
        let processor = self.processor.as_deref().unwrap_or("an unknown processor");
        eprintln!("measured on {processor}, with {} cores", self.cores);
        let cells = |row: &Row| {
            let decimals = if row.ratio < 100.0 { 2 } else { 0 };
            [
                row.work.clone(),
                row.beside.clone(),
                row.measured.to_string(),
                row.baseline.to_string(),
                format!("{:.decimals$}", row.ratio),
                row.target.to_string(),
                if row.is_met { "met" } else { "missed" }.to_owned(),
            ]
        };
        let heading = ["work", "beside", "measured", "baseline", "ratio", "target", ""];
        print_figures(heading, self.rows.iter().map(cells), 2)
    }
}
