//! What a caller is told about a failure.

use dezent_billing::BillingError;
use dezent_journal::RosterError;
use dezent_trust::{Denied, GrantError};
use tonic::{Code, Response, Status};

use crate::error::ServerError;

pub(super) type Reply<T> = Result<Response<T>, Status>;

impl From<ServerError> for Status {
    fn from(error: ServerError) -> Self {
        use ServerError as E;
        let code = match &error {
            E::Stopped | E::LedgerSilent => Code::Unavailable,
            E::Name(_)
            | E::BadName(_)
            | E::GroupNeeded
            | E::OwnGroup(_)
            | E::TooManyMembers
            | E::NoSuchBus { .. }
            | E::LimitOutOfRange(_) => Code::InvalidArgument,
            E::Billing(error) if matches!(**error, BillingError::Range(_)) => Code::InvalidArgument,
            E::Billing(error) if error.is_bad_request() => Code::FailedPrecondition,
            E::Busy | E::Roster(RosterError::Full(_)) => Code::ResourceExhausted,
            E::NoSuchGroup(_) | E::Roster(RosterError::NoSuchMember(..)) => Code::NotFound,
            E::Roster(RosterError::File(_) | RosterError::Damaged { .. }) => return hidden(&error),
            E::Grant(
                GrantError::UnknownToken | GrantError::UsedToken | GrantError::ExpiredToken(_),
            ) => Code::PermissionDenied,
            E::Roster(_)
            | E::Grant(_)
            | E::NothingAdvertised
            | E::StillMember
            | E::NoConsole
            | E::LedgerEmpty => Code::FailedPrecondition,
            _ => return hidden(&error),
        };
        Self::new(code, error.to_string())
    }
}

/// Paths and disks are the operator's business, so the caller gets a reference to the log line.
fn hidden(error: &ServerError) -> Status {
    let reference = format!("{:08x}", dezent_net::fresh_seed() as u32);
    tracing::error!(reference, "{error}");
    Status::internal(format!("the server failed; its log has the cause under {reference}"))
}

pub(crate) fn denial(denied: Denied) -> Status {
    metrics::counter!("dezent_denied_total").increment(1);
    if denied == Denied::Held {
        Status::unavailable(denied.to_string())
    } else if denied.is_unauthenticated() {
        Status::unauthenticated(denied.to_string())
    } else {
        Status::permission_denied(denied.to_string())
    }
}
