//! Dropping old segments, and copying a state directory. Both work while its groups run.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use dezent_group::RecordNumber;
use dezent_market::GroupName;

use crate::reader::{last_records_before, segments};
use crate::segment::Segment;
use crate::{Claims, JournalError, Result, StateDir};

/// Drops the oldest segments that were last written before `before`, and hold no record after
/// their group's in `copied`. Nothing provisional is lost: every later segment carries it over.
pub fn drop_segments(
    state_dir: &Path,
    before: SystemTime,
    copied: impl Fn(&GroupName) -> RecordNumber,
) -> Result<()> {
    for pair in Segment::list(state_dir)?.windows(2) {
        let (path, next) = (&pair[0].path, &pair[1]);
        let written = fs::metadata(path).and_then(|metadata| metadata.modified());
        if written.map_err(JournalError::io("read", path))? >= before
            || last_records_before(next)?.iter().any(|(group, &last)| last > copied(group))
        {
            break;
        }
        fs::remove_file(path).map_err(JournalError::io("remove", path))?;
    }
    Ok(())
}

/// A copy of a state directory in the making, with its files' modes.
///
/// The groups go on meanwhile, so a file that vouches for another is copied before that one: first
/// the claims, then the ledger, then the journal, and last the roster.
#[derive(Debug)]
#[must_use]
pub struct Backup<'a> {
    from: &'a Path,
    to: &'a Path,
}

impl<'a> Backup<'a> {
    /// The caller copies the ledger between this and [`Self::finish`].
    pub fn begin(state_dir: &'a Path, to: &'a StateDir) -> Result<Self> {
        // First, so that not even half a backup can pass for the original.
        to.mark_as_backup()?;
        copy_file(&Claims::path(state_dir), &Claims::path(to.path()))?;
        Ok(Self { from: state_dir, to: to.path() })
    }

    /// Copies all other files, but for those at the top for which `is_left_out` holds.
    pub fn finish(self, is_left_out: impl Fn(&Path) -> bool) -> Result<()> {
        let Self { from, to } = self;
        copy_journal(from, to)?;
        let done = [Segment::folder(from), Claims::path(from), from.join("lock")];
        copy_folder(from, to, &|path| done.iter().any(|it| it == path) || is_left_out(path))
    }
}

fn copy_journal(state_dir: &Path, to: &Path) -> Result<()> {
    let (from_folder, to_folder) = (Segment::folder(state_dir), Segment::folder(to));
    let segments = segments(state_dir)?;
    fs::create_dir(&to_folder).map_err(JournalError::io("create", &to_folder))?;
    // Newest first: retention takes the oldest, so what it takes meanwhile leaves no hole. Only
    // the newest can grow, and a record cut short at its end is dropped as after a crash.
    for segment in segments.iter().rev() {
        if !copy_file(&segment.path, &Segment::at(to, segment.index).path)? {
            break;
        }
    }
    finish_folder(&from_folder, &to_folder)
}

fn copy_folder(from: &Path, to: &Path, skips: &dyn Fn(&Path) -> bool) -> Result<()> {
    for entry in from.read_dir().map_err(JournalError::io("read", from))? {
        let entry = entry.map_err(JournalError::io("read", from))?;
        let (path, copy) = (entry.path(), to.join(entry.file_name()));
        // Links are followed, for their targets are not on the next machine. Sockets are no state.
        if skips(&path) {
        } else if path.is_dir() {
            fs::create_dir(&copy).map_err(JournalError::io("create", &copy))?;
            copy_folder(&path, &copy, &|_| false)?;
        } else if path.is_file() {
            copy_file(&path, &copy)?;
        }
    }
    finish_folder(from, to)
}

/// False if the file has gone meanwhile.
fn copy_file(from: &Path, to: &Path) -> Result<bool> {
    let mut original = match File::open(from) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(false),
        opened => opened.map_err(JournalError::io("read", from))?,
    };
    let mut write = || {
        let (metadata, mut copy) = (original.metadata()?, File::create(to)?);
        copy.set_permissions(metadata.permissions())?;
        io::copy(&mut original, &mut copy)?;
        // Retention goes by it.
        copy.set_modified(metadata.modified()?)?;
        copy.sync_all()
    };
    write().map(|()| true).map_err(JournalError::io("write", to))
}

fn finish_folder(from: &Path, to: &Path) -> Result<()> {
    let finish = || {
        fs::set_permissions(to, fs::metadata(from)?.permissions())?;
        File::open(to)?.sync_all()
    };
    finish().map_err(JournalError::io("write", to))
}
