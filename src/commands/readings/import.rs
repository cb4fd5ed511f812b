//! `dezent readings import`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use dezent_base::MeterId;
use dezent_billing::{ImportCounts, ImportReport, ImportRequest, MeterReport};
use dezent_market::{GroupName, MemberName};
use dezent_server::office::{Author, Subject, store_tariff, subjects};

use super::NOTHING_WRITTEN;
use crate::commands::profile::Overrides;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::LedgerArgs;
use crate::runtime::block_on;

const MAX_FILES: usize = 1_000_000;
const MAX_DEPTH: usize = 8;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Meter exports and network operators' files, or folders of them. Each meter in them is
    /// matched by its metering-point id
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    ledger: LedgerArgs,

    /// Look only among this group's members
    #[arg(long, value_name = "NAME")]
    group: Option<GroupName>,

    /// The member whose files these are. In a file of several meters, only its own are booked
    #[arg(long, value_name = "NAME")]
    member: Option<MemberName>,

    /// The metering point that these files are of, or the only one to book from them
    #[arg(long, value_name = "ID")]
    meter: Option<MeterId>,

    /// Print what would be booked, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten, next_help_heading = "Overriding what is found, as in `dezent profile`")]
    overrides: Overrides,
}

pub fn run(args: &Args) -> CommandResult {
    let mut files = Vec::new();
    for path in &args.paths {
        add_files(path, 0, &mut files).with_context(|| path.display().to_string()).bad_input()?;
    }
    if files.is_empty() {
        return Err(anyhow!("{} holds no files", args.paths[0].display())).bad_input();
    }
    let places = args.ledger.places()?;
    let mut request = ImportRequest {
        files,
        group: args.group.clone(),
        member: None,
        meter: args.meter.clone(),
        options: args.overrides.options(),
        zones: places.zones(),
        dry_run: args.dry_run,
        ..ImportRequest::default()
    };
    let report = block_on(async {
        let mut ledgers = places.open().await?;
        // Refuses a name that is unknown, or that two groups have.
        let named = subjects(&mut ledgers, args.group.as_ref(), args.member.as_ref()).await?;
        if let [Subject { group, account: Some(account), .. }] = &named[..] {
            (request.group, request.member) = (Some(group.clone()), Some(*account));
        }
        if !args.dry_run {
            store_tariff(&places, &mut ledgers).await?;
        }
        places.import_readings(&mut ledgers, &request, &Author::command()).await
    })?;
    print(&report, args.json)?;
    match &report.errors[..] {
        [] => Ok(()),
        errors => Err(anyhow!("not imported:\n{}", errors.join("\n"))).bad_input(),
    }
}

/// In name order, without hidden files and those with which Excel locks an open workbook.
fn add_files(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> anyhow::Result<()> {
    if !path.metadata()?.is_dir() {
        ensure!(files.len() < MAX_FILES, "at most {MAX_FILES} files are imported at once");
        files.push(path.to_owned());
        return Ok(());
    }
    ensure!(depth < MAX_DEPTH, "folders are followed at most {MAX_DEPTH} deep");
    let mut entries = path.read_dir()?.collect::<io::Result<Vec<_>>>()?;
    entries
        .retain(|it| !matches!(it.file_name().as_encoded_bytes(), [b'.', ..] | [b'~', b'$', ..]));
    entries.sort_by_key(std::fs::DirEntry::file_name);
    entries.iter().try_for_each(|entry| add_files(&entry.path(), depth + 1, files))
}

fn print(report: &ImportReport, as_json: bool) -> CommandResult {
    let mut out = io::stdout().lock();
    if as_json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(report)?)?);
    }
    report.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    for MeterReport { readings, counts, provisional } in &report.meters {
        let ImportCounts { added, corrected, unchanged, outdated } = counts;
        write!(out, "{readings}; {added} added, {corrected} corrected, {unchanged} unchanged")?;
        for (count, kind) in [(outdated, "outdated"), (provisional, "provisional")] {
            if *count > 0 {
                write!(out, ", {count} {kind}")?;
            }
        }
        writeln!(out)?;
    }
    for cause in &report.left_out {
        writeln!(out, "left out: {cause}")?;
    }
    if report.dry_run {
        writeln!(out, "{NOTHING_WRITTEN}")?;
    }
    Ok(())
}
