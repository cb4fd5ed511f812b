//! What an operator can do to a running server, as plain functions of our own types.
//!
//! They know no transport, and check no caller: `grpc::admin` translates, behind the operator's door.

pub(crate) mod buses;
pub(crate) mod groups;
pub(crate) mod members;
mod plans;

use std::time::Duration;

use jiff::Timestamp;

const DEFAULT_TOKEN_LIFETIME: Duration = Duration::from_secs(7 * 86_400);

fn token_expiry(valid_for: Option<Duration>) -> Timestamp {
    let lifetime = valid_for.unwrap_or(DEFAULT_TOKEN_LIFETIME);
    Timestamp::now().checked_add(lifetime).unwrap_or(Timestamp::MAX)
}
