use std::fmt::Display;
use std::path::Path;

use dezent_base::printable;

/// Input that cannot be used. The message names the place, the cause and what to do.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

pub(crate) type Result<T, E = InputError> = std::result::Result<T, E>;

impl InputError {
    pub fn new(cause: impl Display) -> Self {
        Self(cause.to_string().lines().map(printable).collect::<Vec<_>>().join("\n"))
    }

    /// Puts a file, key or flag in front of the message.
    #[must_use]
    pub fn at(self, place: impl Display) -> Self {
        Self::new(format_args!("{place}: {self}"))
    }

    #[must_use]
    pub fn at_line(self, file: &Path, line: usize) -> Self {
        self.at(format_args!("{}, line {line}", file.display()))
    }
}

/// Returns an [`InputError`] with a formatted cause.
#[macro_export]
macro_rules! refuse {
    ($($cause:tt)+) => {
        return Err($crate::InputError::new(format_args!($($cause)+)))
    };
}
