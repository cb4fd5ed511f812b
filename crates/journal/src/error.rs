use std::path::{Path, PathBuf};
use std::{fmt, io};

use dezent_group::RecordNumber;
use dezent_market::{GroupName, Period};

#[derive(Debug, thiserror::Error)]
pub enum JournalError {
    #[error("cannot {verb} {}: {cause}", path.display())]
    Io { verb: &'static str, path: PathBuf, cause: io::Error },
    #[error("another process is using the state directory {}; stop it, or choose another directory", .0.display())]
    Locked(PathBuf),
    #[error("{} holds no journal; name a directory that `serve` or `demo --state` has used", .0.display())]
    NoJournal(PathBuf),
    #[error("{} has format version {version}, which this build cannot read; upgrade dezent", path.display())]
    NewerFormat { path: PathBuf, version: u32 },
    /// Nothing after this point in the file can be read.
    #[error("{} is damaged at byte {offset}: {cause}", path.display())]
    DamagedFile { path: PathBuf, offset: u64, cause: &'static str },
    #[error("{} is damaged: {cause}; restore it from a backup", path.display())]
    DamagedClaims { path: PathBuf, cause: String },
    /// The records around this one can still be read.
    #[error("{place}: {cause}")]
    BadRecord { place: Place, cause: String },
    #[error("cannot resume from the journal: {0}; restore a backup of the state directory")]
    CannotResume(Box<Self>),
}

impl JournalError {
    /// Adds what to do, if the error is damage that a start has met.
    pub(crate) fn at_start(self) -> Self {
        match self {
            Self::DamagedFile { .. } | Self::BadRecord { .. } => Self::CannotResume(self.into()),
            other => other,
        }
    }

    pub(crate) fn io(verb: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { verb, path: path.to_owned(), cause }
    }
}

/// Which record a frame holds. It has its own checksum, so it outlives damage to the record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    pub group: GroupName,
    pub number: RecordNumber,
    pub period: Option<Period>,
}

impl Place {
    pub(crate) fn fault(&self, cause: impl fmt::Display) -> JournalError {
        JournalError::BadRecord { place: self.clone(), cause: cause.to_string() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "group \"{}\"", self.group)?;
        if let Some(period) = self.period {
            write!(f, ", period {period}")?;
        }
        write!(f, ", record {}", self.number)
    }
}

pub(crate) type Result<T, E = JournalError> = std::result::Result<T, E>;
