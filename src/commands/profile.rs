//! `dezent profile`: what a meter export holds, and how it was read.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use dezent_base::Energy;
use dezent_meters::{Direction, Gap, Options, Profile, Values};
use dezent_tables::{DateOrder, DecimalMark, Encoding, Finding, Marks, Separator, Step, Unit};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;

use crate::failure::{Blame, CommandResult};

const GAPS_SHOWN: usize = 10;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A CSV file from a utility's portal, a meter or an inverter
    file: PathBuf,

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

#[derive(Serialize)]
struct Summary<'a> {
    import_kwh: f64,
    export_kwh: f64,
    has_import: bool,
    has_export: bool,
    intervals: usize,
    start: Option<Timestamp>,
    end: Option<Timestamp>,
    gaps: &'a [Gap],
    warnings: &'a [String],
    findings: &'a [Finding],
}

pub fn run(args: &Args) -> CommandResult {
    let options = args.overrides.options();
    let profile = dezent_meters::read_file(&args.file, &options).bad_input()?;
    let zone = options.timezone.unwrap_or(TimeZone::UTC);
    let mut out = BufWriter::new(io::stdout().lock());
    if args.csv {
        profile.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        profile.write_csv(&zone, &mut out)?;
    } else if args.json {
        writeln!(out, "{}", serde_json::to_string_pretty(&summary(&profile))?)?;
    } else {
        print_totals(&profile, &zone, &mut out)?;
        print_notes(&profile, &mut out)?;
    }
    Ok(out.flush()?)
}

fn summary(profile: &Profile) -> Summary<'_> {
    Summary {
        import_kwh: profile.import().as_kwh(),
        export_kwh: profile.export().as_kwh(),
        has_import: profile.has_import,
        has_export: profile.has_export,
        intervals: profile.intervals.len(),
        start: profile.intervals.first().map(|interval| interval.start),
        end: profile.intervals.last().map(|interval| interval.end),
        gaps: &profile.gaps,
        warnings: &profile.warnings,
        findings: &profile.findings,
    }
}

fn print_totals(profile: &Profile, zone: &TimeZone, out: &mut impl Write) -> io::Result<()> {
    let time = |instant: Timestamp| instant.display_with_offset(zone.to_offset(instant));
    let total = |is_there: bool, energy: Energy| match is_there {
        true => format!("{:.3} kWh", energy.as_kwh()),
        false => "not in the file".to_owned(),
    };
    writeln!(out, "import     {}", total(profile.has_import, profile.import()))?;
    writeln!(out, "export     {}", total(profile.has_export, profile.export()))?;
    writeln!(out, "intervals  {}", profile.intervals.len())?;
    if let (Some(first), Some(last)) = (profile.intervals.first(), profile.intervals.last()) {
        writeln!(out, "start      {}\nend        {}", time(first.start), time(last.end))?;
    }
    writeln!(out, "gaps       {}", profile.gaps.len())?;
    for gap in profile.gaps.iter().take(GAPS_SHOWN) {
        writeln!(out, "           {} to {}", time(gap.start), time(gap.end))?;
    }
    if profile.gaps.len() > GAPS_SHOWN {
        writeln!(out, "           … (--json lists all)")?;
    }
    Ok(())
}

fn print_notes(profile: &Profile, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "\nHow it was read, by the flag that overrides it:")?;
    for Finding { option, value, source } in &profile.findings {
        writeln!(out, "  --{:<12} {value} ({source})", option.replace('_', "-"))?;
    }
    if !profile.warnings.is_empty() {
        writeln!(out, "\nWarnings:")?;
    }
    profile.warnings.iter().try_for_each(|warning| writeln!(out, "  {warning}"))
}
