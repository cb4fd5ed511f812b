//! The manager of one balance group, as a state machine without I/O.
//!
//! Inputs are [`Group`]'s `handle_*` methods, each of which is told the time. Outputs are polled:
//! [`Group::poll_record`] gives what to write to the journal, [`Group::handle_committed`] says
//! that it is durable, and only then does [`Group::poll_action`] release what follows from it.
//! What a group knows after a restart is its [`Memory`], a fold over its records.

mod action;
mod children;
mod clock;
mod deals;
mod grid;
mod group;
mod in_force;
mod log;
mod memory;
mod message;
mod orders;
mod outbox;
mod punctuality;
mod record;
mod terms;
mod unbooked;

pub use action::{Action, Announcement, Event, GroupTotals, State};
pub use children::LinkId;
pub use clock::{ClockJump, Now, is_far_ahead};
pub use grid::{ChildRecord, GridRecord, GridState, Wiring};
pub use group::{Group, GroupConfig, HelloError, StartError};
pub use log::PeriodLog;
pub use memory::{Memory, MemoryError};
pub use message::{Answer, Asking, Down, Hello, Leftovers, Refusal, Report};
pub use orders::{DEFAULT_LIFETIME, MAX_LIFETIME, OrderDesk, OrdersError, check_orders};
pub use record::{Answered, Cleared, Numbered, PlacedFill, Record, RecordNumber, Source, Status};
pub use terms::{RuleChange, Terms, TermsError};
