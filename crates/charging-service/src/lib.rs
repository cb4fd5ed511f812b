//! Gives the charging agents of [`dezent_charging::roles`] a clock, a broker, a disk and the market.
//!
//! Each agent is a task with a connection of its own, under its own user at the broker. So it makes
//! no difference whether two agents share a process.

mod agents;
mod broker;
mod config;
mod drive;
mod host;
mod market;
mod prosumer;
mod service;
mod store;
mod telemetry;

pub use broker::Broker;
pub use config::Config;
pub use drive::drive;
pub use service::Service;
pub use store::{read_payments, read_receipts};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServiceError {
    /// A file or a flag has to be fixed.
    #[error("{0}")]
    Setup(String),
    #[error("{0}")]
    Run(String),
}

impl ServiceError {
    fn setup(cause: impl ToString) -> Self {
        Self::Setup(cause.to_string())
    }

    fn run(cause: impl ToString) -> Self {
        Self::Run(cause.to_string())
    }

    /// Says where the cause lies.
    fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Setup(cause) => Self::Setup(format!("{place}: {cause}")),
            Self::Run(cause) => Self::Run(format!("{place}: {cause}")),
        }
    }
}

type Result<T = (), E = ServiceError> = std::result::Result<T, E>;

fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
