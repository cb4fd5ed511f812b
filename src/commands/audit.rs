//! `dezent audit`: proof that the books are what the market rule makes of the recorded orders.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::anyhow;
use dezent_audit::{Report, audit_journals};
use dezent_billing::{AllocationDifference, BillsReport, audit_bills, audit_currencies};
use dezent_journal::JournalError;
use dezent_ledger::{Ledger, LedgerError, LedgerReport, Location, audit_ledgers, lost_tails};
use dezent_server::office::Places;
use serde_json::json;

use crate::failure::{Blame, CommandResult};
use crate::ledger_args::LedgerArgs;
use crate::runtime::block_on;

/// More would scroll the rest away. `--json` lists them all.
const MOST_SHOWN: usize = 20;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    books: LedgerArgs,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// What was found in the journals, or in the ledgers.
struct Part {
    name: &'static str,
    report: Report,
    /// For ledgers: the quarter hours that were checked, and the bills, whose faults are in `report`.
    books: Option<(u64, BillsReport)>,
}

pub fn run(args: &Args) -> CommandResult {
    let Places { ledgers: locations, state_dirs, .. } = args.books.places()?;
    let mut parts = Vec::new();
    if !state_dirs.is_empty() {
        let report = match audit_journals(&state_dirs) {
            missing @ Err(JournalError::NoJournal(_)) => missing.bad_input()?,
            report => report?,
        };
        parts.push(Part { name: "journal", report, books: None });
    }
    parts.extend(block_on(ledgers(&locations, &state_dirs))?);

    let faults: usize = parts.iter().map(|part| part.report.faults.len()).sum();
    let out = &mut io::stdout().lock();
    let printed =
        if args.json { writeln!(out, "{:#}", to_json(&parts)) } else { print(out, &parts) };
    match faults {
        0 => Ok(printed?),
        1 => Err(anyhow!("the audit found a fault").into()),
        _ => Err(anyhow!("the audit found {faults} faults").into()),
    }
}

async fn ledgers(locations: &[Location], state_dirs: &[PathBuf]) -> CommandResult<Option<Part>> {
    let mut ledgers = Vec::new();
    for location in locations {
        match (Ledger::open(location).await, location) {
            // Its group writes to Postgres, or has only just begun.
            (Err(LedgerError::NoLedger(_)), Location::Sqlite(_)) => {}
            (missing @ Err(LedgerError::NoLedger(_)), _) => drop(missing.bad_input()?),
            (ledger, _) => ledgers.push(ledger?),
        }
    }
    if ledgers.is_empty() {
        return Ok(None);
    }
    let LedgerReport { records: mut report, quarter_hours, .. } =
        audit_ledgers(&mut ledgers).await?;
    let mut mixed = audit_currencies(&mut ledgers, &report).await?;
    report.faults.append(&mut mixed);
    let mut bills = BillsReport::default();
    for mut ledger in ledgers {
        report.faults.extend(lost_tails(&mut ledger, state_dirs).await?);
        audit_bills(&mut ledger, &mut bills).await?;
        ledger.close().await?;
    }
    report.faults.append(&mut bills.faults);
    Ok(Some(Part { name: "ledger", report, books: Some((quarter_hours, bills)) }))
}

/// The counts at the top are the journals' if there are any.
fn to_json(parts: &[Part]) -> serde_json::Value {
    let counts = |Part { report, books, .. }: &Part| {
        let unknown =
            report.unknown.iter().map(|u| json!({ "group": u.group, "period": u.period.0 }));
        let mut counts = json!({
            "groups": report.groups,
            "periods": report.periods,
            "clearings": report.clearings,
            "contracts": report.contracts,
            "deals": report.deals,
            "open_clearings": report.open,
            "unknown_clearings": report.unknown_count,
            "unknown": unknown.collect::<Vec<_>>(),
        });
        if let Some((quarter_hours, bills)) = books {
            counts["quarter_hours"] = json!(quarter_hours);
            counts["readings"] = json!(bills.readings);
            counts["statements"] = json!(bills.statements);
            counts["adjustments"] = json!(bills.adjustments);
            counts["documents"] = json!(bills.documents);
            counts["pending_corrections"] = json!(bills.pending_corrections);
            counts["allocation_differences"] = json!(bills.allocation_differences);
        }
        counts
    };
    let faults = parts.iter().flat_map(|part| {
        part.report.faults.iter().map(|fault| {
            json!({
                "source": part.name,
                "group": fault.group,
                "period": fault.period.map(|period| period.0),
                "quarter_hour": fault.quarter_hour,
                "message": fault.to_string(),
            })
        })
    });
    let mut result = parts.first().map(counts).unwrap_or_default();
    result["ok"] = json!(parts.iter().all(|part| part.report.is_ok()));
    result["faults"] = faults.collect();
    result["ledger"] = json!(parts.iter().find(|part| part.books.is_some()).map(counts));
    result
}

fn print(out: &mut impl Write, parts: &[Part]) -> io::Result<()> {
    for Part { name, report, books } in parts {
        let Report { groups, periods, contracts, open, unknown_count, .. } = report;
        write!(out, "{name:<8} groups: {groups}, periods: {periods}, contracts: {contracts}")?;
        if report.deals > 0 {
            write!(out, ", deals: {}", report.deals)?;
        }
        if let Some((quarter_hours, _)) = books {
            write!(out, ", sets of quarter-hour sums: {quarter_hours}")?;
        }
        writeln!(out)?;
        if let Some((_, BillsReport { readings, statements, pending_corrections, .. })) = books {
            write!(out, "{:<8} readings: {readings}, closed statements: {statements}", "bills")?;
            writeln!(out, ", corrections that wait for the next close: {pending_corrections}")?;
        }
        if let Some((_, bills)) = books {
            if let BillsReport { adjustments: 1.., .. } | BillsReport { documents: 1.., .. } = bills
            {
                let BillsReport { adjustments, documents, .. } = bills;
                writeln!(
                    out,
                    "{:<8} credits and charges: {adjustments}, documents: {documents}",
                    ""
                )?;
            }
            print_differences(out, &bills.allocation_differences)?;
        }
        if *open > 0 {
            writeln!(out, "  clearings that still wait for their final answer: {open}")?;
        }
        if *unknown_count > 0 {
            writeln!(out, "  unknown, because one side lacks its record: {unknown_count}")?;
        }
        for unknown in report.unknown.iter().take(MOST_SHOWN) {
            writeln!(out, "    group \"{}\", period {}", unknown.group, unknown.period)?;
        }
        for fault in &report.faults {
            writeln!(out, "  FAULT {fault}")?;
        }
        if report.is_full() {
            writeln!(out, "  The audit stopped here.")?;
        }
    }
    if parts.iter().all(|part| part.report.is_ok()) {
        writeln!(out, "No faults: every contract follows from its orders, and the books balance.")?;
    }
    Ok(())
}

fn print_differences(out: &mut impl Write, all: &[AllocationDifference]) -> io::Result<()> {
    if !all.is_empty() {
        let count = all.len();
        writeln!(
            out,
            "  members' months whose official allocation differs from the meter call: {count}"
        )?;
    }
    for difference in all.iter().take(MOST_SHOWN) {
        let AllocationDifference { group, month, quarter_hours, first, .. } = difference;
        let member = difference.member.as_ref().map_or("", |member| member.as_str());
        writeln!(
            out,
            "    \"{member}\" in group \"{group}\", {month}: {:.3} kWh are billed for {:.3}, in \
             {quarter_hours} quarter hours from {first}",
            difference.official_kwh, difference.meter_call_kwh
        )?;
    }
    Ok(())
}
