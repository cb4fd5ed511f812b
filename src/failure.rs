//! Why a command ended badly, and the exit code that scripts see for it.

use std::io;
use std::process::ExitCode;

#[derive(Debug)]
pub enum Failure {
    /// A check or a run failed: exit code 1.
    Run(anyhow::Error),
    /// The user can fix a file or a flag: exit code 2.
    BadInput(anyhow::Error),
}

pub type CommandResult<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn report(self, print: impl FnOnce(&anyhow::Error)) -> ExitCode {
        let (error, code) = match self {
            Self::Run(error) => (error, 1),
            Self::BadInput(error) => (error, 2),
        };
        // `dezent … | head` closes the pipe on purpose.
        let reader_left = error.downcast_ref::<io::Error>().map(io::Error::kind);
        if reader_left == Some(io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        print(&error);
        ExitCode::from(code)
    }
}

/// With `?`, an error counts as a failed run unless [`Blame::bad_input`] marked it.
impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Run(error.into())
    }
}

pub trait Blame<T> {
    /// Marks an error as the fault of a file or a flag.
    fn bad_input(self) -> CommandResult<T>;
}

impl<T, E: Into<anyhow::Error>> Blame<T> for Result<T, E> {
    fn bad_input(self) -> CommandResult<T> {
        self.map_err(|error| Failure::BadInput(error.into()))
    }
}
