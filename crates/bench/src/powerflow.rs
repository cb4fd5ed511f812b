//! One power flow of a whole SimBench grid, beside another program's.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use dezent_market::{BusId, Network, Power, Solution};
use dezent_networks::NetworkFile;
use dezent_scenario::Scenario;
use jiff::SignedDuration;

use crate::peer::Peer;
use crate::race::{race, time};
use crate::{Row, Target, Unit};

/// A day of SimBench's profiles.
const STEPS: i32 = 96;
const STEP: SignedDuration = SignedDuration::from_mins(15);
/// The two must find the same losses to within this part, or they have not done the same work.
const TOLERANCE: f64 = 1e-3;

/// Each side solves the same steps, each from a flat start, and gives all voltages and currents.
pub fn row(length: Duration, folder: &Path, peer: &Peer) -> anyhow::Result<Row> {
    let scenario = Scenario::load(&folder.to_string_lossy(), &[])?;
    let part = NetworkFile::read(folder)?.part(None)?;
    let buses = scenario.members.iter().map(|member| part.bus(member.name.as_str()));
    let (buses, network) = (buses.collect::<Result<Vec<_>, _>>()?, &*part.network);
    let by_member = members_loads(&scenario);
    let at_buses = |powers: &Vec<Power>| {
        let mut loads = vec![Power::default(); network.layout().buses.len()];
        buses.iter().zip(powers).for_each(|(bus, &power)| loads[bus.0 as usize] += power);
        loads
    };
    let steps: Vec<_> = by_member.iter().map(at_buses).collect();

    let mut solution = Solution::default();
    let losses_w = solve_all(network, &steps, &mut solution)?;
    let mut lap = || time(|| _ = black_box(solve_all(network, &steps, &mut solution)));
    let [ours] = race(length, [&mut lap]);
    let [theirs, their_losses_w] =
        peer.answer(&[folder.as_os_str()], &table(&scenario, &by_member))?;
    ensure!(
        (their_losses_w - losses_w).abs() <= TOLERANCE * losses_w,
        "--flow-peer: it finds mean losses of {their_losses_w} W in {}, and dezent {losses_w} W",
        scenario.name
    );
    let work = format!("a power flow of {}", scenario.name);
    Ok(Row::new(
        format!("powerflow_{}", scenario.name),
        Unit::Seconds,
        (work, ours / f64::from(STEPS)),
        ("a step of the peer's batch", theirs),
        Target::AtMost(0.5),
    ))
}

/// For each step, the power of each member.
fn members_loads(scenario: &Scenario) -> Vec<Vec<Power>> {
    let load = |member: usize, time| {
        let assumed = scenario.groups[scenario.members[member].group].power_factor;
        let trade = scenario.power(member, time).to_trade();
        trade.map(|(side, watts)| assumed.power(side, watts)).unwrap_or_default()
    };
    let times = (0..STEPS).map(|step| scenario.default_range().start + STEP * step);
    times.map(|time| (0..scenario.members.len()).map(|it| load(it, time)).collect()).collect()
}

/// Returns the mean losses in watts.
fn solve_all(
    network: &Network,
    steps: &[Vec<Power>],
    solution: &mut Solution,
) -> anyhow::Result<f64> {
    let (layout, mut losses_w) = (network.layout(), 0.0);
    for loads in steps {
        solution.solve(network, layout.slack_pu, loads).context("--grid")?;
        for bus in 0..layout.buses.len() as u32 {
            black_box(solution.voltage_pu(network, BusId(bus)));
        }
        for line in 0..layout.lines.len() {
            black_box(solution.line_loading_percent(network, line));
        }
        for transformer in 0..layout.transformers.len() {
            black_box(solution.transformer_loading_percent(network, transformer));
        }
        losses_w += solution.losses_w();
    }
    Ok(losses_w / steps.len() as f64)
}

/// A line for each member: its node, and then the watts and vars of each step.
fn table(scenario: &Scenario, steps: &[Vec<Power>]) -> String {
    let lines = scenario.members.iter().enumerate().map(|(at, member)| {
        let cells = steps.iter().map(|step| format!(";{};{}", step[at].watts, step[at].vars));
        format!("{}{}\n", member.name, cells.collect::<String>())
    });
    lines.collect()
}
