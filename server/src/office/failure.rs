//! Why an operation ended badly, and who can put it right.

#[derive(Debug)]
pub enum Failure {
    /// A check or a run failed.
    Run(anyhow::Error),
    /// The user can fix a file, a flag or a field.
    BadInput(anyhow::Error),
}

pub type CommandResult<T = ()> = Result<T, Failure>;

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
