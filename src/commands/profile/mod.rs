//! `dezent profile`: what a meter export holds, and how it was read.

mod summary;
mod text;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use dezent_meters::{Allocation, Delivery, Direction, Options, Values};
use dezent_tables::{
    DateOrder, DecimalMark, Encoding, Marks, Separator, Step, Unit, counted, quoted,
};
use jiff::tz::TimeZone;

use self::summary::FileSummary;
use crate::failure::{Blame, CommandResult};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A CSV file or workbook from a portal, a meter or an inverter, or a network operator's file
    file: PathBuf,

    /// Show only this meter of a file with several, by its id or name
    #[arg(long, value_name = "ID")]
    meter: Option<String>,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Print the intervals as a plain CSV instead of the summary
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    #[command(flatten, next_help_heading = "Overriding what is found")]
    overrides: Overrides,
}

/// The meter reader's options as flags.
#[derive(Debug, clap::Args)]
pub(super) struct Overrides {
    /// The zone of stamps for which the file gives none, such as Europe/Berlin, UTC or +01:00
    #[arg(long, value_name = "ZONE", value_parser = dezent_base::parse_zone, allow_hyphen_values = true)]
    timezone: Option<TimeZone>,

    /// A column, register or entity to read as import: its name, a part of it, or its column's
    /// number. Repeat it to add several up
    #[arg(long, value_name = "NAME")]
    import: Vec<String>,

    /// The same for export. With either flag, all other series are left out
    #[arg(long, value_name = "NAME")]
    export: Vec<String>,

    /// What positive values are, in a file with one series: import or export
    #[arg(long, conflicts_with_all = ["import", "export"])]
    direction: Option<Direction>,

    /// W, kW or MW for mean power; Wh, kWh or MWh for energy
    #[arg(long)]
    unit: Option<Unit>,

    /// What a number stands for: interval, or counter for a running total
    #[arg(long, value_name = "KIND")]
    values: Option<Values>,

    /// Which edge of its interval a stamp marks: start or end
    #[arg(long, value_name = "EDGE")]
    stamps: Option<Marks>,

    /// The length of an interval, such as 15m
    #[arg(long, value_name = "DURATION")]
    step: Option<Step>,

    /// A column with a row's date or time, by name or number. Repeat it, start before end
    #[arg(long, value_name = "NAME")]
    time: Vec<String>,

    /// dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,

    /// Use --timezone even where the file gives offsets or a zone
    #[arg(long)]
    force_timezone: bool,

    /// An empty cell beside a value, or a direction that the file has no column for, was zero
    #[arg(long)]
    missing_is_zero: bool,

    /// The sheet to read, in a workbook with several
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,

    /// The line with the column names, or 0 if there is none
    #[arg(long, value_name = "N")]
    header_line: Option<usize>,

    /// comma, semicolon, tab or pipe
    #[arg(long)]
    separator: Option<Separator>,

    /// point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,

    /// utf-8, utf-16le, utf-16be or windows-1252
    #[arg(long)]
    encoding: Option<Encoding>,
}

impl Overrides {
    pub fn options(&self) -> Options {
        Options {
            meter: None,
            timezone: self.timezone.clone(),
            force_timezone: self.force_timezone,
            sheet: self.sheet.clone(),
            encoding: self.encoding,
            separator: self.separator,
            decimal: self.decimal,
            header_line: self.header_line,
            time: self.time.clone(),
            date_order: self.date_order,
            stamps: self.stamps,
            step: self.step,
            unit: self.unit,
            values: self.values,
            direction: self.direction,
            import: self.import.clone(),
            export: self.export.clone(),
            missing_is_zero: self.missing_is_zero,
            default_direction: None,
        }
    }
}

pub fn run(args: &Args) -> CommandResult {
    let options = args.overrides.options();
    let mut delivery = dezent_meters::read_meters(&args.file, &options).bad_input()?;
    if args.csv || args.meter.is_some() || delivery.meters.is_empty() {
        let all = Delivery { meters: std::mem::take(&mut delivery.meters), ..Delivery::default() };
        let picked = all.pick(args.meter.as_deref()).map_err(|error| error.in_file(&args.file));
        delivery.meters.push(picked.bad_input()?);
    }
    for Allocation { meter, shares, .. } in &delivery.allocations {
        let (meter, intervals) = (quoted(meter), counted(shares.len(), "interval"));
        let line = format!("{meter}: the allocation of {intervals} that have no metered value");
        delivery.left_out.push(line);
    }
    let zone = options.timezone.unwrap_or(TimeZone::UTC);
    let mut out = BufWriter::new(io::stdout().lock());
    if args.csv {
        let profile = &delivery.meters[0].profile;
        profile.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        profile.write_csv(&zone, &mut out)?;
    } else if args.json {
        writeln!(out, "{}", serde_json::to_string_pretty(&FileSummary::of(&delivery))?)?;
    } else {
        text::print(delivery, &zone, &mut out)?;
    }
    Ok(out.flush()?)
}
