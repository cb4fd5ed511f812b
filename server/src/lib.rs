//! Runs groups: it gives their state machines a clock, a journal and gRPC links.
//!
//! One task, the driver, owns all groups of the process. Streams and timers reach it through a
//! bounded queue, and it never waits for any of them.

mod admin;
mod admission;
mod aside;
mod books;
mod config;
mod console;
mod currency;
mod doubted_time;
mod driver;
mod error;
mod fair_queue;
mod grpc;
mod handle;
mod keys;
mod ledger;
mod limits;
mod listen;
pub mod member_file;
mod members;
mod names;
mod networks;
pub mod office;
mod outgoing;
mod persisted;
mod rehearsal;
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

pub use config::{
    BusSpec, Config, ConfigError, ConsoleSettings, Dial, Edit, EditError, GroupSpec, KeyDigests,
    Remedy, TieError, TieSpec,
};
pub use console::qr_code;
pub use currency::{CurrencyError, check_currencies};
pub use driver::{GroupEvent, GroupStatus, TieStatus};
use error::Result;
pub use error::{CertificateError, ServerError};
pub use grpc::RehearsalAdmin;
pub use handle::ServerHandle;
pub use keys::{Founder, KeyFolder};
pub use ledger::mend_books;
pub use limits::Limits;
pub use networks::{GridFinding, Severity};
pub use rehearsal::Rehearsal;
pub use rewind::Rewind;
pub use server::{Server, Stopped};
pub use web::{MetricsToken, Web};
