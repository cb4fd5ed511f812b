//! Numbers and dates as each language writes them.

use jiff::civil::Date;
use rust_decimal::Decimal;

use crate::{Currency, Language, VatRate};

/// In whole units of the currency. Its text is that for programs, such as `-1234.50`.
pub fn units(cents: i64) -> Decimal {
    Decimal::new(cents, 2)
}

impl Language {
    pub(crate) fn number(self, number: Decimal) -> String {
        let digits = number.abs().to_string();
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let groups = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
        let whole = groups.collect::<Vec<_>>().join(self.pick(",", "."));
        let sign = if number < Decimal::ZERO { "-" } else { "" };
        let point = if fraction.is_empty() { "" } else { self.pick(".", ",") };
        format!("{sign}{whole}{point}{fraction}")
    }

    pub(crate) fn money(self, cents: i64, currency: &Currency) -> String {
        format!("{}\u{a0}{currency}", self.number(units(cents)))
    }

    pub(crate) fn percent(self, rate: VatRate) -> String {
        format!("{}{}", self.number(rate.percent()), self.pick("%", "\u{a0}%"))
    }

    pub(crate) fn date(self, date: Date) -> String {
        date.strftime(self.pick("%-d\u{a0}%B\u{a0}%Y", "%d.%m.%Y")).to_string()
    }

    pub(crate) fn month(self, date: Date) -> String {
        date.strftime(self.pick("%B\u{a0}%Y", "%m/%Y")).to_string()
    }
}
