//! The simulator on the paper's grid, and on many copies of it.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use dezent_scenario::Scenario;
use dezent_sim::{Plan, Simulation, Wishes};
use serde::{Deserialize, Serialize};

use crate::worker::{Usage, Worker};
use crate::{PAPER, Row, Target, Unit, median};

/// The whole of the paper's hour is not needed to tell the cost of a member in a large grid.
const LARGE_PERIODS: u64 = 200;
/// By then every learner has made its table.
const FILLING_PERIODS: u64 = 20;
const ALL_PERIODS: u64 = u64::MAX;

#[derive(Debug, clap::Args)]
pub struct Job {
    learner: String,
    members: usize,
    threads: NonZeroUsize,
    periods: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Run {
    /// With the loading of the scenario.
    seconds: f64,
    simulated_seconds: f64,
    seconds_per_member_and_period: f64,
    bytes_per_member: f64,
}

impl Job {
    pub fn run(&self) -> anyhow::Result<Run> {
        let (before, started) = (Usage::now()?, Instant::now());
        let keys = [
            format!("learner.name={}", self.learner).parse()?,
            format!("paper.copies={}", self.members / PAPER).parse()?,
        ];
        let scenario = Scenario::load("paper", &keys)?;
        // Left to itself, the plan of a large grid would be shorter.
        let (hour, period) = (scenario.default_range(), Some(scenario.rules.period));
        let wishes = Wishes { from: Some(hour.start), to: Some(hour.end), period };
        let plan = Plan::choose(&scenario, wishes)?;
        let (periods, stepping) = dezent_sim::with_threads(self.threads, || {
            let mut simulation = Simulation::new(&scenario, &plan, 0);
            let (mut periods, started) = (0, Instant::now());
            while periods < self.periods && simulation.step()?.is_some() {
                periods += 1;
            }
            anyhow::Ok((periods as f64, started.elapsed()))
        })??;
        let members = scenario.members.len() as f64;
        Ok(Run {
            seconds: started.elapsed().as_secs_f64(),
            simulated_seconds: periods * plan.period.duration().as_secs_f64(),
            seconds_per_member_and_period: stepping.as_secs_f64() / periods / members,
            bytes_per_member: (Usage::now()?.peak_bytes - before.peak_bytes) / members,
        })
    }
}

/// The runs take turns for about `length`, and each row has the medians.
pub fn rows(length: Duration, members: usize) -> anyhow::Result<[Row; 6]> {
    let jobs = [
        ("decolearn", PAPER, 2, ALL_PERIODS),
        ("ladder", PAPER, 2, ALL_PERIODS),
        ("ladder", PAPER, 1, ALL_PERIODS),
        ("ladder", members, 2, LARGE_PERIODS),
        ("ladder", PAPER, 2, LARGE_PERIODS),
    ];
    let (started, mut runs) = (Instant::now(), jobs.map(|_| Vec::new()));
    while runs[0].is_empty() || started.elapsed() < length {
        for ((learner, members, threads, periods), runs) in jobs.into_iter().zip(&mut runs) {
            let job = format!("simulate {learner} {members} {threads} {periods}");
            runs.push(Worker::start(job.split(' '))?.hear::<Run>()?);
        }
    }
    let job = format!("simulate decolearn {members} 2 {FILLING_PERIODS}");
    let with_tables = Worker::start(job.split(' '))?.hear::<Run>()?;
    let [decolearn, default, one_thread, large, small] = &runs;
    let of = |runs: &[Run], figure: fn(&Run) -> f64| median(runs.iter().map(figure).collect());
    let seconds = |runs| of(runs, |run| run.seconds);
    let per_member = |runs| of(runs, |run| run.seconds_per_member_and_period);
    let real_time = ("real time", of(default, |run| run.simulated_seconds));
    let faster = |id, work, runs, beside, least| {
        Row::new(id, Unit::Seconds, (work, seconds(runs)), beside, Target::FasterBy(least))
    };
    let memory = |id, learner, bytes| {
        let work = (format!("a member's memory among {members}, {learner}"), bytes);
        Row::new(id, Unit::Bytes, work, ("the budget", 1_000.0), Target::AtMost(1.0))
    };
    Ok([
        faster("simulate_decolearn", "the paper's hour, DECOLEARN", decolearn, real_time, 3_000.0),
        faster(
            "simulate_default",
            "the paper's hour, default learner",
            default,
            real_time,
            5_000.0,
        ),
        faster("simulate_threads", "two threads", default, ("one", seconds(one_thread)), 1.7),
        Row::new(
            "simulate_large",
            Unit::Seconds,
            (format!("a member's period among {members}"), per_member(large)),
            (format!("among {PAPER}"), per_member(small)),
            Target::AtMost(2.0),
        ),
        memory("simulate_memory", "default learner", of(large, |run| run.bytes_per_member)),
        memory("simulate_memory_decolearn", "DECOLEARN", with_tables.bytes_per_member),
    ])
}
