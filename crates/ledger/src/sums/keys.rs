//! What sums are kept by: the quarter hour, and the account.

use dezent_market::Account;
use jiff::SignedDuration;

/// A period counts in the quarter hour in which it begins.
pub const QUARTER_HOUR: SignedDuration = SignedDuration::from_mins(15);

pub(crate) const QUARTER_HOUR_MS: i64 = QUARTER_HOUR.as_millis() as i64;

/// Takes the flexible fills that came too late for their member, and passes them to the reserve.
pub const OWN_ACCOUNT: Account = Account(0);

/// Holds the sums of all of a group's erased members together.
pub const ERASED_MEMBERS: Account = Account(1);

pub(crate) fn quarter_start_ms(time_ms: i64) -> i64 {
    time_ms - time_ms.rem_euclid(QUARTER_HOUR_MS)
}
