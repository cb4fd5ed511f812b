//! Amounts and times as every format writes them.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rust_decimal::Decimal;

use crate::{MemberTotal, Stretch};

const GAPS_SHOWN: usize = 5;

/// Hundredths as `-12.30`.
pub fn money(cents: i64) -> String {
    Decimal::new(cents, 2).to_string()
}

/// Import and export. A statement that an older release has closed has only the orders.
pub fn billed_kwh(total: &MemberTotal) -> [f64; 2] {
    [total.import_kwh.unwrap_or(total.bought_kwh), total.export_kwh.unwrap_or(total.sold_kwh)]
}

/// Empty for none.
pub fn decimals(number: Option<f64>, places: usize) -> String {
    number.map_or_else(String::new, |number| format!("{number:.places$}"))
}

/// A statement's zone. A machine that does not know it shows UTC, with the offset to say so.
pub fn zone(name: &str) -> TimeZone {
    dezent_base::parse_zone(name).unwrap_or(TimeZone::UTC)
}

/// For people.
pub fn time(instant: Timestamp, zone: &TimeZone) -> String {
    instant.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%d %H:%M%:z").to_string()
}

/// For programs.
pub fn stamp(instant: Timestamp, zone: &TimeZone) -> String {
    instant.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
}

/// The first few, and how many more there are.
pub fn stretches(all: &[Stretch], zone: &TimeZone) -> String {
    let shown = all.iter().take(GAPS_SHOWN);
    let shown = shown.map(|gap| format!("{} to {}", time(gap.from, zone), time(gap.to, zone)));
    let more = (all.len() > GAPS_SHOWN).then(|| format!("and {} more", all.len() - GAPS_SHOWN));
    shown.chain(more).collect::<Vec<_>>().join("; ")
}
