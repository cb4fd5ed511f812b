//! `dezent charging simulate`: every scheduler under both pricing rules.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use dezent_base::parse_zone;
use dezent_charging::{NetEnergy, TimeSpan, decimal};
use dezent_charging_sim::{Assumptions, Comparison, Figures, ReadOptions, Sessions, write_report};
use dezent_market::{NetPower, Price, Watts};
use dezent_scenario::{Override, Scenario};
use dezent_tables::{DateOrder, DecimalMark, Unit};
use jiff::tz::TimeZone;

use crate::commands::simulate::{Threads, progress_bar};
use crate::failure::{Blame, CommandResult};
use crate::table::{print_figures, print_json};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A CSV file or workbook with each session's arrival, departure and energy
    sessions: PathBuf,

    /// village, paper, a SimBench folder or a TOML file
    #[arg(default_value = "village")]
    scenario: String,

    /// Only sessions that arrive at this time or later, in the scenario's time zone
    #[arg(long, value_name = "TIME")]
    from: Option<String>,

    /// Only sessions that arrive before this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,

    /// Override a key of the scenario, such as rules.floor_ct=6; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,

    #[command(flatten)]
    threads: Threads,

    /// Write index.html, its charts and a CSV table into this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cars: Cars,

    #[command(flatten)]
    reading: Reading,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "The cars")]
struct Cars {
    /// Each car's charging power, unless the file has a column for it
    #[arg(long, value_name = "KW", default_value = "11", value_parser = decimal::parse::<Watts>)]
    charge_kw: Watts,

    /// Each car's discharging power, at most its charging power
    #[arg(long, value_name = "KW", default_value = "11", value_parser = decimal::parse::<Watts>)]
    discharge_kw: Watts,

    /// What each battery holds on leaving
    #[arg(long, value_name = "KWH", default_value = "60", value_parser = decimal::parse::<NetEnergy>)]
    max_kwh: NetEnergy,

    /// What each battery keeps at least [default: a fifth of --max-kwh]
    #[arg(long, value_name = "KWH", value_parser = decimal::parse::<NetEnergy>)]
    min_kwh: Option<NetEnergy>,

    /// What a discharged kWh costs in battery life
    #[arg(long, value_name = "CT", default_value = "3")]
    wear_ct: Price,

    /// The limit that the cars of each station share [default: none]
    #[arg(long, value_name = "KW", value_parser = decimal::parse::<Watts>)]
    connection_kw: Option<Watts>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the file")]
struct Reading {
    /// The zone of times without an offset [default: the scenario's]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone)]
    timezone: Option<TimeZone>,

    /// dmy, mdy or ymd, for dates such as 01/02/2026
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,

    /// The sheet of a workbook, by its name or its number
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,

    /// point or comma, for energies such as 1.234
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,

    /// kWh, Wh or MWh
    #[arg(long, value_name = "UNIT", value_parser = energy_unit)]
    energy_unit: Option<Unit>,

    /// The column with the time of plugging in
    #[arg(long, value_name = "NAME")]
    arrival_column: Option<String>,

    /// The column with the time of unplugging
    #[arg(long, value_name = "NAME")]
    departure_column: Option<String>,

    /// The column with the energy
    #[arg(long, value_name = "NAME")]
    energy_column: Option<String>,

    /// The column that says which cars share a connection
    #[arg(long, value_name = "NAME")]
    station_column: Option<String>,
}

fn energy_unit(text: &str) -> Result<Unit, &'static str> {
    text.parse().ok().filter(|unit: &Unit| !unit.is_power()).ok_or("expected kWh, Wh or MWh")
}

pub(super) fn run(args: &Args) -> CommandResult {
    let assumptions = args.cars.assumptions().bad_input()?;
    let scenario = Scenario::load(&args.scenario, &args.set).bad_input()?;
    if scenario.pricing.tariff_settings.is_some() || !scenario.pricing.fees.is_empty() {
        eprintln!("warning: charging goes by the prices of [rules], without [tariff] and fees");
    }
    let sessions = Sessions::read(&args.sessions, &args.reading.options(&scenario)).bad_input()?;
    let time = |text: &Option<String>, flag: &'static str, otherwise: i64| {
        let time = text.as_deref().map(|text| scenario.parse_time(text)).transpose();
        time.map(|time| time.map_or(otherwise, |it| it.as_millisecond())).context(flag).bad_input()
    };
    let (start, end) = (time(&args.from, "--from", i64::MIN)?, time(&args.to, "--to", i64::MAX)?);
    args.report.as_deref().map(dezent_report::create_folder).transpose().bad_input()?;
    eprintln!(
        "columns: {}\nstations: {}\ncars: {assumptions}",
        sessions.columns, sessions.stations
    );

    let within = TimeSpan { start, end };
    let count = sessions.usable.iter().filter(|it| within.contains(it.window.start)).count();
    let progress = progress_bar(count as u64 * Comparison::RUNS);
    let comparison = dezent_sim::with_threads(args.threads.count(), || {
        Comparison::of(&scenario, &sessions, within, assumptions, |more| progress.inc(more))
    });
    progress.finish_and_clear();
    let comparison = comparison?.bad_input()?;
    comparison.remarks().iter().for_each(|remark| eprintln!("warning: {remark}"));
    if let Some(folder) = &args.report {
        let page = write_report(folder, &comparison, &assumptions, &scenario.timezone)?;
        eprintln!("the report is in {}", page.display());
    }
    Ok(if args.json { print_json(&comparison) } else { print_runs(&comparison) }?)
}

impl Cars {
    fn assumptions(&self) -> anyhow::Result<Assumptions> {
        let min = self.min_kwh.unwrap_or(NetEnergy(self.max_kwh.0 / 5));
        let faults = [
            (self.charge_kw == Watts::ZERO, "--charge-kw must lie above 0"),
            (self.connection_kw == Some(Watts::ZERO), "--connection-kw must lie above 0"),
            (min < NetEnergy::ZERO || min > self.max_kwh, "--min-kwh lies from 0 to --max-kwh"),
            (self.wear_ct < Price(0), "--wear-ct cannot be negative"),
        ];
        if let Some((_, cause)) = faults.into_iter().find(|(is_wrong, _)| *is_wrong) {
            return Err(anyhow!(cause));
        }
        Ok(Assumptions {
            charge: self.charge_kw,
            discharge: self.discharge_kw,
            capacity: self.max_kwh,
            min,
            wear: self.wear_ct,
            connection: self.connection_kw,
        })
    }
}

impl Reading {
    fn options(&self, scenario: &Scenario) -> ReadOptions {
        ReadOptions {
            zone: self.timezone.clone().unwrap_or_else(|| scenario.timezone.clone()),
            date_order: self.date_order,
            decimal: self.decimal,
            sheet: self.sheet.clone(),
            energy_unit: self.energy_unit,
            arrival_column: self.arrival_column.clone(),
            departure_column: self.departure_column.clone(),
            energy_column: self.energy_column.clone(),
            station_column: self.station_column.clone(),
        }
    }
}

fn print_runs(comparison: &Comparison) -> std::io::Result<()> {
    let kw = |power: NetPower| format!("{:.1}", power.0 as f64 / 1e3);
    let grid = |figures: &Figures| [kw(figures.peak), format!("{:.0}", figures.imbalance)];
    let head = [
        "pricing",
        "scheduler",
        "cost €",
        "saving %",
        "stations' gap €",
        "peak kW",
        "cars' peak kW",
        "imbalance kWh",
        "left short",
    ];
    let [peak, imbalance] = grid(&comparison.without_cars);
    let alone = ["", "no cars", "", "", "", &peak, "", &imbalance, ""].map(String::from);
    let mut rows = vec![alone];
    rows.extend(comparison.runs.iter().map(|run| {
        let [peak, imbalance] = grid(&run.figures);
        [
            run.pricing.to_owned(),
            run.scheduler.to_string(),
            format!("{:.2}", run.cost.as_ct() / 100.0),
            run.saving_percent.map_or("–".into(), |percent| format!("{percent:.1}")),
            format!("{:.2}", run.gap.as_ct() / 100.0),
            peak,
            kw(run.charging_peak),
            imbalance,
            run.short_sessions.to_string(),
        ]
    }));
    let Comparison { sessions, rows: all, need, scenario, .. } = comparison;
    let need = need.as_kwh();
    writeln!(
        std::io::stdout(),
        "{sessions} of {all} sessions, with {need:.1} kWh, in {scenario}\n"
    )?;
    print_figures(head, rows, 2)
}
