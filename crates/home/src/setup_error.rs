use dezent_base::file::ReadError;

/// A meter's or a broker's settings cannot be used. The message never holds a password.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SetupError(String);

impl SetupError {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }
}

impl From<ReadError> for SetupError {
    fn from(error: ReadError) -> Self {
        Self(error.to_string())
    }
}
