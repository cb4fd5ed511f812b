use std::io;

use dezent_server::ServerError;

#[derive(Debug, thiserror::Error)]
pub enum DemoError {
    /// The user can fix a file or a flag.
    #[error(transparent)]
    BadInput(anyhow::Error),
    #[error(transparent)]
    Failed(#[from] anyhow::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Server(#[from] ServerError),
}

impl DemoError {
    pub(crate) fn bad_input(cause: impl Into<anyhow::Error>) -> Self {
        Self::BadInput(cause.into())
    }
}
