//! Runs groups: it gives their state machines a clock, a journal and gRPC links.
//!
//! One task, the driver, owns all groups of the process. Streams and timers reach it through a
//! bounded queue, and it never waits for any of them.

mod admission;
mod aside;
mod books;
mod config;
mod console;
mod doubted_time;
mod driver;
mod error;
mod fair_queue;
mod grpc;
mod keys;
mod ledger;
mod limits;
pub mod member_file;
mod members;
mod names;
mod outgoing;
mod persisted;
mod plans;
mod rewind;
mod route;
mod server;
mod snapshots;
mod tariff;
mod telemetry;
mod ties;
mod trade_sums;
mod uplink;
mod web;

pub use config::{Config, ConfigError, Dial, GroupSpec};
pub use console::{CertificateError, ConsoleSettings};
pub use driver::{GroupEvent, GroupStatus, TieStatus};
pub use error::ServerError;
pub use keys::{Founder, KeyFolder};
pub use ledger::mend_books;
pub use limits::Limits;
pub use rewind::{Rewind, RewindError};
pub use server::{Server, ServerHandle, Stopped};
pub use tariff::{Edit, EditError, KeyDigests, Remedy, TariffStoreError};
pub use ties::{TieError, TieSpec};
pub use web::{MetricsToken, Web};
