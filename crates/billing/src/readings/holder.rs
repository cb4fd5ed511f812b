//! A membership that readings can go to.

use dezent_ledger::Member;
use dezent_market::GroupName;
use jiff::tz::TimeZone;

use super::connection::Connection;
use crate::times::Times;

#[derive(Debug)]
pub(super) struct Holder {
    /// Its place among the ledgers.
    pub(super) ledger: usize,
    pub(super) group: GroupName,
    pub(super) zone: TimeZone,
    pub(super) is_zone_set: bool,
    /// Closed time that is never settled, because its rule bills only while the group trades.
    pub(super) never_settled: Times,
    pub(super) connection: Connection,
    pub(super) member: Member,
}
