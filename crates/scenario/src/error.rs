use std::fmt::Display;
use std::path::Path;

use dezent_base::printable;

/// Input that makes no scenario. The message names the place, the cause and what to do.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(String);

pub(crate) type Result<T, E = ScenarioError> = std::result::Result<T, E>;

impl ScenarioError {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(cause.to_string().lines().map(printable).collect::<Vec<_>>().join("\n"))
    }

    /// Puts a file, key or flag in front of the message.
    pub(crate) fn at(self, place: impl Display) -> Self {
        Self::new(format_args!("{place}: {self}"))
    }

    pub(crate) fn at_line(self, file: &Path, line: usize) -> Self {
        self.at(format_args!("{}, line {line}", file.display()))
    }
}

/// Returns an error with a formatted cause.
macro_rules! refuse {
    ($($cause:tt)+) => {
        return Err($crate::ScenarioError::new(format_args!($($cause)+)))
    };
}
pub(crate) use refuse;
