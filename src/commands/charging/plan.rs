//! `dezent charging plan`: one stay.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use dezent_charging::PlanRequest;

use crate::failure::{Blame, CommandResult};

const MAX_REQUEST_BYTES: u64 = 1 << 20;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A JSON file with the scheduler, the prices and the battery; see docs/guide/charging.md
    request: PathBuf,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let text = dezent_base::file::read_text(&args.request, MAX_REQUEST_BYTES).bad_input()?;
    let plan = PlanRequest::parse(&text).and_then(|request| request.plan());
    let plan = plan.with_context(|| args.request.display().to_string()).bad_input()?;
    plan.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(writeln!(std::io::stdout().lock(), "{}", serde_json::to_string(&plan)?)?)
}
