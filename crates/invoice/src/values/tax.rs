//! VAT ids and rates.

use std::fmt;
use std::str::FromStr;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{Country, ValueError, compact};

/// Greece and Northern Ireland have prefixes that are no country codes.
const OTHER_PREFIXES: [&str; 2] = ["EL", "XI"];
/// How many characters follow the prefix, where a country has one length.
const LENGTHS: [(&str, usize); 9] = [
    ("AT", 9),
    ("BE", 10),
    ("DE", 9),
    ("DK", 8),
    ("FR", 11),
    ("IT", 11),
    ("LU", 8),
    ("NL", 12),
    ("PL", 10),
];

checked_text! {
    /// With its country's prefix, which EN 16931 demands. Only its form is checked.
    VatId
}

impl FromStr for VatId {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let id = compact(text);
        let has_form = (4..=20).contains(&id.len())
            && id.bytes().all(|it| it.is_ascii_alphanumeric())
            && id.bytes().any(|it| it.is_ascii_digit())
            && (Country::is_code(&id[..2]) || OTHER_PREFIXES.contains(&&id[..2]));
        if !has_form {
            return Err(ValueError(
                "expected a VAT id that begins with its country, such as DE123456789 or ATU12345678",
            ));
        }
        if LENGTHS.iter().any(|(prefix, length)| id.starts_with(prefix) && id.len() != 2 + length) {
            return Err(ValueError("the VAT id is too long or too short for its country"));
        }
        Ok(Self(id))
    }
}

/// From 0 to 100 percent. Its text is the percentage, such as `19` or `8.1`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct VatRate(u16);

impl VatRate {
    pub fn from_basis_points(basis_points: i64) -> Option<Self> {
        u16::try_from(basis_points).ok().filter(|it| *it <= 10_000).map(Self)
    }

    pub fn basis_points(self) -> i64 {
        self.0.into()
    }

    pub fn on(self, net_ct: i64) -> i64 {
        vat_ct(net_ct, self.basis_points())
    }

    pub(crate) fn percent(self) -> Decimal {
        Decimal::new(self.basis_points(), 2).normalize()
    }
}

/// The VAT on a net amount, for statements and documents alike. Half a cent is rounded away from
/// zero, so that a credit undoes its invoice.
pub fn vat_ct(net_ct: i64, basis_points: i64) -> i64 {
    let (whole, rest) = (net_ct / 10_000, net_ct % 10_000);
    whole * basis_points + (rest * basis_points + rest.signum() * 5_000) / 10_000
}

impl FromStr for VatRate {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let number = text.trim().trim_end_matches('%').trim_end().replace(',', ".");
        let percent = Decimal::from_str_exact(&number).ok();
        let basis_points = percent.and_then(|it| it.checked_mul(Decimal::ONE_HUNDRED));
        let whole = basis_points.filter(Decimal::is_integer).and_then(|it| it.try_into().ok());
        whole.and_then(Self::from_basis_points).ok_or(ValueError(
            "expected percent from 0 to 100 with at most two decimals, such as 19 or 8.1",
        ))
    }
}

impl fmt::Display for VatRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.percent().fmt(f)
    }
}

impl TryFrom<String> for VatRate {
    type Error = ValueError;

    fn try_from(text: String) -> Result<Self, ValueError> {
        text.parse()
    }
}

impl From<VatRate> for String {
    fn from(rate: VatRate) -> Self {
        rate.to_string()
    }
}
