//! Names, numbers and times as text.

use dezent_market::{Money, Price};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::record::Estimate;

/// A number for a CSV cell, with at most `decimals` decimals.
pub fn number_cell(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    let text = if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0".to_owned() } else { text.to_owned() }
}

/// Empty where nothing was traded.
pub(crate) fn price_cell(price: Option<Price>) -> String {
    price.map(|price| number_cell(price.as_ct(), 3)).unwrap_or_default()
}

/// RFC 3339, with the offset that `zone` has at that time.
pub fn stamp(time: Timestamp, zone: &TimeZone) -> String {
    time.display_with_offset(zone.to_offset(time)).to_string()
}

/// The instant of a plan's Unix milliseconds.
pub(crate) fn instant(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(millis).unwrap_or(Timestamp::MAX)
}

/// Such as "21 Jun 2016, 13:00".
pub fn local_time(millis: i64, zone: &TimeZone) -> String {
    let format = if millis % 60_000 == 0 { "%-d %b %Y, %H:%M" } else { "%-d %b %Y, %H:%M:%S" };
    zone.to_datetime(instant(millis)).strftime(format).to_string()
}

/// Such as "−12,345.6".
pub fn grouped(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let is_zero = !text.contains(|digit| ('1'..='9').contains(&digit));
    let whole_digits = text.find('.').unwrap_or(text.len());
    for position in (1..whole_digits).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    if value < 0.0 && !is_zero { format!("−{text}") } else { text }
}

/// With fewer decimals the larger it is.
pub(crate) fn rounded(value: f64) -> String {
    let decimals = [100.0, 10.0].into_iter().filter(|&limit| value.abs() < limit).count();
    grouped(value, if value == 0.0 { 0 } else { decimals })
}

/// Such as "1 member" and "3,000 members".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as f64, 0), if count == 1 { "" } else { "s" })
}

/// The unit for amounts that stand together.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Currency {
    Cents,
    Euros,
}

impl Currency {
    pub(crate) fn for_amounts_up_to(largest: Money) -> Self {
        if largest.as_ct().abs() < 100.0 { Self::Cents } else { Self::Euros }
    }

    /// Without cents where they would claim more than a simulation knows.
    pub(crate) fn about(self, amount: Money) -> String {
        match self {
            Self::Euros if amount.as_ct().abs() >= 5_000.0 => {
                format!("{}\u{a0}€", grouped(amount.as_ct() / 100.0, 0))
            }
            _ => self.show(amount),
        }
    }

    /// Such as "3.10 € to 4.20 €"; none if chance hardly matters.
    pub(crate) fn range(self, estimate: &Estimate) -> Option<String> {
        let [low, high] = estimate.range()?.map(|amount| self.about(amount));
        (low != high).then(|| format!("{low} to {high}"))
    }

    pub(crate) fn show(self, amount: Money) -> String {
        match self {
            Self::Cents => format!("{}\u{a0}ct", grouped(amount.as_ct(), 2)),
            Self::Euros => format!("{}\u{a0}€", grouped(amount.as_ct() / 100.0, 2)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_grouped_and_zero_has_no_sign() {
        let shown = [1_234_567.89, -1_000.0, 999.94, -0.04].map(|value| grouped(value, 1));
        assert_eq!(shown, ["1,234,567.9", "−1,000.0", "999.9", "0.0"]);
    }
}
