pub(crate) mod chunks;
mod clusters;
mod grid;
mod market;
mod outcome;
mod packed;
mod tree;
mod winzent;

use dezent_market::{BookError, NameError, OrderError, RulesError, UnitError};

/// A message that is well-formed protobuf, but says something impossible.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    #[error("`{0}` is missing, or has a value that this build does not know")]
    Missing(&'static str),
    #[error("{0}")]
    Inconsistent(&'static str),
    #[error(transparent)]
    Book(#[from] BookError),
    #[error(transparent)]
    Name(#[from] NameError),
    #[error(transparent)]
    Order(#[from] OrderError),
    #[error(transparent)]
    Plan(#[from] dezent_market::PlanError),
    #[error(transparent)]
    Rules(#[from] RulesError),
    #[error(transparent)]
    Unit(#[from] UnitError),
    #[error(transparent)]
    Winzent(#[from] dezent_winzent::MessageError),
}

impl From<WireError> for tonic::Status {
    fn from(error: WireError) -> Self {
        Self::invalid_argument(error.to_string())
    }
}

/// Converts a field that protobuf lets a sender leave out, but the API does not.
pub fn required<Wire, Ours>(field: Option<Wire>, name: &'static str) -> Result<Ours, WireError>
where
    Ours: TryFrom<Wire, Error = WireError>,
{
    field.ok_or(WireError::Missing(name))?.try_into()
}
