//! `dezent powerflow`: the voltages and the loading of a network at one instant.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use anyhow::anyhow;
use dezent_base::printable;
use dezent_networks::{BusVoltage, Loading, NetworkFile, PowerFlow};
use dezent_scenario::Scenario;
use serde_json::{Value, json};

use crate::failure::{Blame, CommandResult};
use crate::table::{print_figures, print_json};

/// The rows of each table, unless all are asked for.
const ROWS: usize = 10;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// village, a SimBench folder, a TOML scenario, or a network in pandapower's JSON
    #[arg(value_name = "SCENARIO|NET.json")]
    source: String,

    /// The instant of a scenario, such as 2016-06-21T13:00 [default: where `demo` starts]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,

    /// List every bus, line and transformer, and not only those nearest to their limits
    #[arg(long, conflicts_with = "json")]
    all: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let (flow, at) = solve(args).bad_input()?;
    flow.warnings.iter().for_each(|warning| eprintln!("warning: {}", printable(warning)));
    if args.json {
        return Ok(print_json(&as_json(&flow, at.as_deref()))?);
    }
    let when = at.map(|at| format!(" at {at}")).unwrap_or_default();
    writeln!(io::stdout(), "Power flow of {}{when}\n", printable(&args.source))?;
    Ok(print(flow, if args.all { usize::MAX } else { ROWS })?)
}

/// The flow, and its instant if it has one.
fn solve(Args { source, at, .. }: &Args) -> anyhow::Result<(PowerFlow, Option<String>)> {
    let path = Path::new(source);
    if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("json")) {
        if at.is_some() {
            return Err(anyhow!("{source} has one power for each load, so leave out --at"));
        }
        let flow = NetworkFile::read(path)?.power_flow([]);
        return Ok((flow.map_err(|error| error.at(source))?, None));
    }
    let scenario = Scenario::load(source, &[])?;
    let time = match at {
        Some(text) => scenario.parse_time(text).map_err(|error| error.at("--at"))?,
        None => scenario.default_start(),
    };
    scenario.check_instant(time).map_err(|error| error.at("--at"))?;
    let mut flow = scenario.power_flow(time)?;
    flow.warnings.splice(..0, scenario.warnings.iter().cloned());
    Ok((flow, Some(scenario.format_time(time))))
}

fn as_json(flow: &PowerFlow, at: Option<&str>) -> Value {
    // Adding zero turns a negative zero into a plain one.
    let rounded = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
    let loadings = |all: &[Loading]| {
        json!(all.iter().map(|it| (&it.key, rounded(it.percent, 1e4))).collect::<BTreeMap<_, _>>())
    };
    let voltages = flow.buses.iter().map(|it| (&it.key, it.pu.map(|pu| rounded(pu, 1e8))));
    json!({
        "at": at,
        "vm_pu": voltages.collect::<BTreeMap<_, _>>(),
        "line_loading_percent": loadings(&flow.lines),
        "transformer_loading_percent": loadings(&flow.transformers),
        "losses_kw": rounded(flow.losses_w / 1e3, 1e4),
        "external_kw": rounded(flow.infeed.watts / 1e3, 1e4),
        "external_kvar": rounded(flow.infeed.vars / 1e3, 1e4),
        "violations": violations(flow),
    })
}

/// How far a voltage is inside its limits.
fn room_pu(bus: &BusVoltage) -> f64 {
    bus.pu.map_or(f64::INFINITY, |pu| (pu - bus.min_pu).min(bus.max_pu - pu))
}

fn violations(flow: &PowerFlow) -> usize {
    let branches = flow.lines.iter().chain(&flow.transformers);
    branches.filter(|it| it.percent > it.max_percent).count()
        + flow.buses.iter().filter(|bus| room_pu(bus) < 0.0).count()
}

fn print(mut flow: PowerFlow, rows: usize) -> io::Result<()> {
    let (mut out, kw) = (io::stdout(), flow.infeed.watts / 1e3);
    let voltages = || flow.buses.iter().filter_map(|bus| bus.pu);
    if let Some((low, high)) = voltages().reduce(f64::min).zip(voltages().reduce(f64::max)) {
        writeln!(out, "Voltages are from {low:.4} to {high:.4} pu.")?;
    }
    let (verb, losses) = (if kw < 0.0 { "takes" } else { "delivers" }, flow.losses_w.abs() / 1e3);
    writeln!(
        out,
        "The external grid {verb} {:.3} kW, and the losses are {losses:.3} kW.",
        kw.abs()
    )?;
    match violations(&flow) {
        0 => writeln!(out, "No limit is passed.")?,
        1 => writeln!(out, "1 limit is passed.")?,
        count => writeln!(out, "{count} limits are passed.")?,
    }
    let mark = |is_passed: bool| if is_passed { "passed" } else { "" }.to_owned();
    let rest = |all: usize| match all.saturating_sub(rows) {
        0 => Ok(()),
        more => writeln!(io::stdout(), "and {more} more, which --all lists"),
    };
    for (kind, all) in [("transformer", &mut flow.transformers), ("line", &mut flow.lines)] {
        if all.is_empty() {
            continue;
        }
        all.sort_by(|a, b| (b.percent / b.max_percent).total_cmp(&(a.percent / a.max_percent)));
        let row = |Loading { name, percent, max_percent, .. }: &Loading| {
            [
                name.clone(),
                format!("{percent:.1} %"),
                format!("{max_percent} %"),
                mark(percent > max_percent),
            ]
        };
        writeln!(out)?;
        print_figures([kind, "loading", "limit", ""], all.iter().take(rows).map(row), 1)?;
        rest(all.len())?;
    }
    flow.buses.sort_by(|a, b| room_pu(a).total_cmp(&room_pu(b)));
    let row = |bus: &BusVoltage| {
        let voltage = bus.pu.map_or("not fed".into(), |pu| format!("{pu:.4} pu"));
        let limits = format!("{:.3} to {:.3}", bus.min_pu, bus.max_pu);
        [bus.name.clone(), voltage, limits, mark(room_pu(bus) < 0.0)]
    };
    writeln!(out)?;
    print_figures(["bus", "voltage", "limits", ""], flow.buses.iter().take(rows).map(row), 1)?;
    rest(flow.buses.len())
}
