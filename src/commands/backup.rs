//! `dezent backup`: a copy of a state directory that a group can go on from.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use dezent_journal::{Backup, Reader, Roster, StateDir, recall};
use dezent_ledger::{Ledger, Location, closes_path};
use serde_json::json;

use crate::failure::{Blame, CommandResult};
use crate::runtime::block_on;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The state directory to copy; its groups may be running
    #[arg(long, value_name = "DIR")]
    state: PathBuf,

    /// The directory to make; it must not exist yet
    #[arg(value_name = "BACKUP")]
    to: PathBuf,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(Args { state, to, json }: &Args) -> CommandResult {
    Reader::from_start(state).bad_input()?;
    let parent = check_target(state, to).bad_input()?;

    // Under another name until it is whole, so that half a backup is never taken for one.
    let private = fs::Permissions::from_mode(0o700);
    let draft =
        tempfile::Builder::new().prefix(".dezent-backup-").permissions(private).tempdir_in(&parent);
    let draft =
        draft.with_context(|| format!("cannot write in {}", parent.display())).bad_input()?;
    copy(state, draft.path())?;
    let memories = recall(draft.path()).context("the journal cannot be started from")?;
    Roster::load(draft.path())?;
    fs::rename(draft.path(), to)
        .and_then(|()| fs::File::open(&parent)?.sync_all())
        .with_context(|| format!("cannot make {}", to.display()))?;
    let _ = draft.keep();

    let ends = memories.values().filter_map(|memory| {
        Some(memory.last_cleared()?.plus(1).start(memory.terms()?.period_length()))
    });
    let (groups, until) = (memories.len(), ends.max());
    let out = &mut io::stdout().lock();
    if *json {
        let result = json!({ "backup": to.to_string_lossy(), "groups": groups, "until": until });
        writeln!(out, "{result:#}")?;
    } else {
        let until = until.map_or("no periods yet".into(), |until| format!("periods until {until}"));
        writeln!(out, "Copied to {} (groups: {groups}, {until}).", to.display())?;
    }
    Ok(())
}

/// Returns the folder that the backup goes into.
fn check_target(state: &Path, to: &Path) -> anyhow::Result<PathBuf> {
    if to.symlink_metadata().is_ok() {
        bail!("{} exists; name a new directory for each backup", to.display());
    }
    let parent = dezent_base::file::folder_of(to);
    let parent = parent
        .canonicalize()
        .with_context(|| format!("cannot use {}; create it first", parent.display()))?;
    if parent.starts_with(state.canonicalize()?) {
        bail!("{} is within the state directory; choose a place outside", to.display());
    }
    Ok(parent)
}

fn copy(state: &Path, to: &Path) -> CommandResult {
    let databases = [closes_path, Location::sqlite_path].map(|file| (file(state), file(to)));
    let target = StateDir::lock(to)?;
    let backup = Backup::begin(state, &target)?;
    for (file, copy) in databases.iter().filter(|(file, _)| file.exists()) {
        block_on(async { Ok(Ledger::copy_sqlite(file, copy).await?) })?;
        fs::File::open(copy)?.sync_all()?;
        fs::set_permissions(copy, file.metadata()?.permissions())?;
    }
    let is_database = |path: &Path| {
        let ends = ["sqlite", "sqlite-wal", "sqlite-shm"];
        databases.iter().any(|(file, _)| ends.iter().any(|end| path == file.with_extension(end)))
    };
    Ok(backup.finish(is_database)?)
}
