//! `dezent clusters scale`: what one agent costs as the town grows.

use std::io::{self, Write};

use dezent_clusters::Settings;
use dezent_clusters::experiment::{MECHANISMS, Mix, Run};
use rustix::time::{ClockId, clock_gettime};

use super::args::{Tuning, count};
use crate::failure::CommandResult;
use crate::table::print_json;

const MIX: Mix = Mix { prosumer_percent: 30, producer_percent: 2 };

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The sizes of the towns. Smaller ones are repeated, to as many agents as the largest has
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "500,5000,50000")]
    #[arg(value_parser = count(10, 1_000_000))]
    agents: Vec<usize>,

    #[command(flatten)]
    tuning: Tuning,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// For one agent: its gossip, and one daily window.
#[derive(Debug, Default, serde::Serialize)]
struct Cost {
    mechanism: String,
    agents: usize,
    gossip_messages: f64,
    window_messages: f64,
    gossip_cpu_us: f64,
    window_cpu_us: f64,
}

pub fn run(args: &Args) -> CommandResult {
    let most = args.agents.iter().copied().max().unwrap_or(0);
    let mut costs = Vec::new();
    for settings in MECHANISMS.map(|mechanism| args.tuning.settings(mechanism)) {
        costs.extend(args.agents.iter().map(|&agents| measure(agents, most / agents, settings)));
    }
    if args.json {
        return Ok(print_json(&costs)?);
    }
    let mut out = io::stdout().lock();
    writeln!(out, "per agent            messages        CPU time in µs")?;
    writeln!(out, "mechanism  agents  gossip  window    gossip  window")?;
    for it in costs {
        writeln!(
            out,
            "{:<9}{:>8}{:>8.0}{:>8.0}{:>10.0}{:>8.0}",
            it.mechanism,
            it.agents,
            it.gossip_messages,
            it.window_messages,
            it.gossip_cpu_us,
            it.window_cpu_us
        )?;
    }
    Ok(())
}

fn measure(agents: usize, towns: usize, settings: Settings) -> Cost {
    let mut cost = Cost { mechanism: settings.mechanism.to_string(), agents, ..Cost::default() };
    for town in 0..towns as u64 {
        let started = cpu_us();
        let run = Run::new(agents, Settings { seed: settings.seed.wrapping_add(town), ..settings });
        let gossiped = cpu_us();
        cost.window_messages += run.daily(MIX).messages_per_agent / towns as f64;
        cost.window_cpu_us += (cpu_us() - gossiped) / (agents * towns) as f64;
        cost.gossip_messages += run.gossip_per_agent() / towns as f64;
        cost.gossip_cpu_us += (gossiped - started) / (agents * towns) as f64;
    }
    cost
}

fn cpu_us() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 * 1e6 + time.tv_nsec as f64 / 1e3
}
