//! Winzent as the papers write it: messages in JSON, and test cases that say which agents there
//! are, how they start, and how they must end. `docs/reference/winzent-cases.md` describes both.

mod arrival;
mod case;
mod check;
mod expected;
mod file;
mod json;
mod modules;
mod run;
mod state;
mod tidy;
mod values;

pub use arrival::Arrival;
pub use case::Case;
pub use json::{JsonDeal, JsonMessage};
pub use run::Run;
pub use values::Seconds;

/// What is wrong with a case or a message, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CaseError(String);

type Result<T, E = CaseError> = std::result::Result<T, E>;

impl CaseError {
    fn new(cause: impl std::fmt::Display) -> Self {
        Self(dezent_base::printable(&cause.to_string()))
    }

    fn at(self, place: impl std::fmt::Display) -> Self {
        Self::new(format_args!("{place}: {self}"))
    }
}

impl From<dezent_winzent::MessageError> for CaseError {
    fn from(cause: dezent_winzent::MessageError) -> Self {
        Self::new(cause)
    }
}
