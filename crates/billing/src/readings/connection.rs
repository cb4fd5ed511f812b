//! What a member's connection can carry.

use std::fmt;
use std::ops::Range;

use dezent_ledger::{Member, Transaction, values};
use dezent_market::{Energy, Level, Order, Watts};
use jiff::Timestamp;

use crate::Result;
use crate::books::Books;

#[derive(Debug, Clone, Copy)]
pub(super) struct Connection {
    limit: Watts,
}

impl Connection {
    /// A member who came in plain text has no limit, and gets the most that its level is built for.
    pub fn of(member: &Member, level: Level) -> Self {
        let of_level = match level.number() {
            1 => Watts(1_000_000),
            2 => Watts(50_000_000),
            _ => Order::MAX_WATTS,
        };
        Self { limit: member.limit.unwrap_or(of_level) }
    }

    pub fn carries(self, energy: Energy, during: &Range<Timestamp>) -> bool {
        let millis = during.end.duration_since(during.start).as_millis().unsigned_abs();
        energy.0 <= u128::from(self.limit.0) * millis
    }
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kW", self.limit.0 as f64 / 1e3)
    }
}

/// Describes the first reading in `range` that was booked unchecked, and is beyond its member's
/// connection. Limits change, so one that passed at its import stands.
pub(crate) async fn first_impossible(
    transaction: &mut Transaction<'_>,
    books: &Books,
    Range { start, end }: Range<Timestamp>,
) -> Result<Option<String>> {
    let group = &books.group.name;
    let sql = "SELECT DISTINCT account FROM reading_entries
               WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3 AND is_checked = 0
               ORDER BY account";
    for row in transaction.rows(sql, values![group, start, end]).await? {
        let Ok(member) = books.member(row.get(0)?) else { continue };
        let connection = Connection::of(member, books.group.level);
        let sql = "SELECT r.start_ms, r.energy_wms FROM readings r
                   JOIN reading_entries e ON e.group_name = r.group_name AND e.entry = r.entry
                   WHERE r.group_name = $1 AND r.account = $2 AND r.start_ms >= $3 AND r.start_ms < $4
                       AND r.replaced_by IS NULL AND e.is_checked = 0
                       AND e.end_ms > $3 AND e.start_ms < $4
                       AND r.energy_wms > $5 * (r.end_ms - r.start_ms)
                   ORDER BY r.start_ms LIMIT 1";
        let limit_w = connection.limit.0.cast_signed();
        let found =
            transaction.rows(sql, values![group, member.account, start, end, limit_w]).await?;
        if let (Some(row), Some(name)) = (found.first(), &member.name) {
            let (at, kwh) = (row.get::<Timestamp>(0)?, Energy(row.get::<u64>(1)?.into()).as_kwh());
            return Ok(Some(format!(
                "\"{name}\" has a reading of {kwh:.3} kWh from {at}, which its connection of \
                 {connection} cannot carry; take it back with `dezent readings withdraw`, or raise \
                 the limit with `dezent member set --limit-kw`"
            )));
        }
    }
    Ok(None)
}
