//! What `dezent profile` prints for people.

use std::io::{self, Write};

use dezent_base::{Energy, aligned, printable};
use dezent_meters::{Delivery, Meter};
use dezent_tables::Finding;
use dezent_tables::clock::local;
use jiff::SignedDuration;
use jiff::tz::TimeZone;

use super::summary::MeterSummary;

const GAPS_SHOWN: usize = 10;

pub fn print(mut delivery: Delivery, zone: &TimeZone, out: &mut impl Write) -> io::Result<()> {
    let common = delivery.take_common_warnings();
    match &delivery.meters[..] {
        [only] => print_meter(only, zone, out)?,
        several => print_table(several, zone, out)?,
    }
    if let Some(created) = delivery.created {
        writeln!(out, "created    {}", local(created, zone))?;
    }
    let is_one = delivery.meters.len() == 1;
    if is_one {
        let findings = delivery.meters[0].profile.findings.iter();
        let findings = findings.map(|Finding { option, value, source }| {
            format!("--{:<12} {value} ({source})", option.replace('_', "-"))
        });
        print_list("How it was read, by the flag that overrides it", findings, out)?;
    }
    print_list("Left out", delivery.left_out.iter().cloned(), out)?;
    let warnings = delivery.meters.iter().flat_map(|meter| {
        meter.profile.warnings.iter().map(move |warning| match meter.label() {
            Some(label) if !is_one => format!("{label}: {warning}"),
            _ => warning.clone(),
        })
    });
    print_list("Warnings", common.into_iter().chain(warnings), out)
}

fn print_meter(meter: &Meter, zone: &TimeZone, out: &mut impl Write) -> io::Result<()> {
    let (profile, summary) = (&meter.profile, MeterSummary::of(meter));
    let point = summary.point.unwrap_or_default();
    for (heading, text) in [("meter", point.id), ("name", point.name)] {
        text.map_or(Ok(()), |text| writeln!(out, "{heading:<10} {}", printable(text)))?;
    }
    let total = |is_there: bool, energy: Energy, shared: Option<f64>| match (is_there, shared) {
        (false, _) => "not in the file".to_owned(),
        (true, None) => format!("{:.3} kWh", energy.as_kwh()),
        (true, Some(shared)) => format!("{:.3} kWh, of which {shared:.3} shared", energy.as_kwh()),
    };
    let import = total(profile.has_import, profile.import(), point.shared_import_kwh);
    let export = total(profile.has_export, profile.export(), point.shared_export_kwh);
    writeln!(out, "import     {import}\nexport     {export}")?;
    write!(out, "intervals  {}", summary.intervals)?;
    let lesser =
        [("substitute", point.substitute_seconds), ("provisional", point.provisional_seconds)];
    for (quality, seconds) in lesser.into_iter().filter(|(_, seconds)| *seconds > 0) {
        write!(out, ", {:#} {quality}", SignedDuration::from_secs(seconds))?;
    }
    writeln!(out)?;
    if let (Some(start), Some(end)) = (summary.start, summary.end) {
        writeln!(out, "start      {}\nend        {}", local(start, zone), local(end, zone))?;
    }
    writeln!(out, "gaps       {}", profile.gaps.len())?;
    for gap in profile.gaps.iter().take(GAPS_SHOWN) {
        writeln!(out, "           {} to {}", local(gap.start, zone), local(gap.end, zone))?;
    }
    if profile.gaps.len() > GAPS_SHOWN {
        writeln!(out, "           … (--json lists all)")?;
    }
    Ok(())
}

fn print_table(meters: &[Meter], zone: &TimeZone, out: &mut impl Write) -> io::Result<()> {
    let headings =
        ["meter", "name", "start", "end", "import", "shared", "export", "shared", "provisional"];
    let row = |meter: &Meter| {
        let (profile, summary) = (&meter.profile, MeterSummary::of(meter));
        let point = summary.point.unwrap_or_default();
        let provisional = SignedDuration::from_secs(point.provisional_seconds);
        let kwh = |kwh: Option<f64>| kwh.map(|kwh| format!("{kwh:.3}"));
        let cells = [
            meter.id.clone(),
            meter.name.clone(),
            summary.start.map(|start| local(start, zone)),
            summary.end.map(|end| local(end, zone)),
            kwh(profile.has_import.then(|| profile.import().as_kwh())),
            kwh(point.shared_import_kwh),
            kwh(profile.has_export.then(|| profile.export().as_kwh())),
            kwh(point.shared_export_kwh),
            provisional.is_positive().then(|| format!("{provisional:#}")),
        ];
        cells.map(|cell| cell.unwrap_or_else(|| "-".to_owned()))
    };
    let rows = [headings.map(str::to_owned)].into_iter().chain(meters.iter().map(row));
    aligned(rows, 4).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    writeln!(out, "\n{} meters, in kWh. `--meter ID` shows one of them.", meters.len())
}

fn print_list(
    heading: &str,
    lines: impl Iterator<Item = String>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut lines = lines.peekable();
    if lines.peek().is_some() {
        writeln!(out, "\n{heading}:")?;
    }
    lines.try_for_each(|line| writeln!(out, "  {}", printable(&line)))
}
