//! Numbers with either decimal mark, read exactly.

use rust_decimal::{Decimal, RoundingStrategy};

use crate::{DecimalMark, Unit};

/// Billionths of a watt or of a watt-hour.
pub type Nanos = i128;

/// Small enough that a power times any stretch of time fits.
const MAX_NANOS: Nanos = 10_i128.pow(22);

/// A cell that looks like a number, before its decimal mark is known.
#[derive(Debug, Clone, Copy)]
pub struct Number<'a> {
    negative: bool,
    /// With marks and spaces.
    digits: &'a str,
    exponent: i32,
    /// As in "0.5 kWh".
    pub unit: Option<Unit>,
}

/// What one number shows about the decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Proves(DecimalMark),
    /// As in "1.234": the mark may group thousands.
    Unclear(DecimalMark),
    /// As in "854", which would suit a neighbour of 1,234 better than one of 1.234.
    Hundreds,
    Nothing,
}

fn is_spacing(character: char) -> bool {
    matches!(character, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
}

impl<'a> Number<'a> {
    pub fn scan(cell: &'a str) -> Option<Self> {
        let bare = cell.trim_end_matches(|character: char| character.is_ascii_alphabetic());
        let unit = match &cell[bare.len()..] {
            "" => None,
            suffix if suffix.starts_with("mW") => return None,
            suffix => Some(suffix.parse().ok()?),
        };
        let bare = bare.trim_end();
        let unsigned = bare.strip_prefix(['-', '−', '+']).unwrap_or(bare);
        let negative = bare.starts_with(['-', '−']);
        let (digits, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, exponent.parse::<i8>().ok()?.into()),
            None => (unsigned, 0),
        };
        let allowed = |c: char| c.is_ascii_digit() || matches!(c, '.' | ',') || is_spacing(c);
        let number = Self { negative, digits, exponent, unit };
        let plausible = digits.chars().all(allowed)
            && digits.bytes().any(|byte| byte.is_ascii_digit())
            && (number.parts(DecimalMark::Point).is_some()
                || number.parts(DecimalMark::Comma).is_some());
        plausible.then_some(number)
    }

    /// The digits before and after the decimal mark, if thousands are grouped as they should be.
    fn parts(&self, decimal: DecimalMark) -> Option<(&'a str, &'a str)> {
        let (mark, grouping) = match decimal {
            DecimalMark::Point => ('.', ','),
            DecimalMark::Comma => (',', '.'),
        };
        let (whole, fraction) = self.digits.split_once(mark).unwrap_or((self.digits, ""));
        let mut groups = whole.split(|c| c == grouping || is_spacing(c));
        let first = groups.next()?;
        let well_grouped = first.len() == whole.len()
            || (matches!(first.len(), 1..=3)
                && !first.starts_with('0')
                && groups.all(|group| group.len() == 3));
        (well_grouped && fraction.bytes().all(|b| b.is_ascii_digit())).then_some((whole, fraction))
    }

    pub fn evidence(&self) -> Evidence {
        match (self.parts(DecimalMark::Point), self.parts(DecimalMark::Comma)) {
            (Some(_), None) => Evidence::Proves(DecimalMark::Point),
            (None, Some(_)) => Evidence::Proves(DecimalMark::Comma),
            _ if self.digits.contains('.') => Evidence::Unclear(DecimalMark::Point),
            _ if self.digits.contains(',') => Evidence::Unclear(DecimalMark::Comma),
            _ if self.digits.len() == 3 => Evidence::Hundreds,
            _ => Evidence::Nothing,
        }
    }

    pub fn negated(self) -> Self {
        Self { negative: !self.negative, ..self }
    }

    pub fn suits(&self, decimal: DecimalMark) -> bool {
        self.parts(decimal).is_some()
    }

    /// The mark that the number has, taking one that may group thousands for a decimal mark.
    pub fn own_mark(&self) -> DecimalMark {
        match self.evidence() {
            Evidence::Proves(mark) | Evidence::Unclear(mark) => mark,
            Evidence::Hundreds | Evidence::Nothing => DecimalMark::Point,
        }
    }

    /// The value times ten to the `power`; `None` if that is out of range or `decimal` does not suit.
    pub fn scaled(&self, decimal: DecimalMark, power: i32) -> Option<Decimal> {
        let factor = match power + self.exponent {
            power @ 0.. => {
                Decimal::try_from_i128_with_scale(10_i128.checked_pow(power as u32)?, 0).ok()?
            }
            power => Decimal::try_new(1, power.unsigned_abs()).unwrap_or(Decimal::ZERO),
        };
        self.plain(decimal)?.parse::<Decimal>().ok()?.checked_mul(factor)
    }

    /// The whole number nearest to [`Self::scaled`].
    pub fn rounded(&self, decimal: DecimalMark, power: i32) -> Option<i128> {
        let (whole, fraction) = self.parts(decimal)?;
        // Most numbers are short and need no rounding, and a file may have millions.
        if let shift @ 0..=15 = power + self.exponent - fraction.len() as i32
            && self.digits.len() <= 12
        {
            let digits = whole.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit);
            let size = digits.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
            return Some(if self.negative { -size } else { size } * 10_i128.pow(shift as u32));
        }
        let exact = self.scaled(decimal, power)?;
        Some(exact.round_dp_with_strategy(0, RoundingStrategy::MidpointAwayFromZero).mantissa())
    }

    pub fn nanos(&self, decimal: DecimalMark, unit: Unit) -> Option<Nanos> {
        self.rounded(decimal, 9 + unit.exponent()).filter(|nanos| nanos.abs() < MAX_NANOS)
    }

    /// As programs spell it, without the exponent.
    fn plain(&self, decimal: DecimalMark) -> Option<String> {
        let (whole, fraction) = self.parts(decimal)?;
        let mut plain = String::with_capacity(self.digits.len() + 3);
        plain.push_str(if self.negative { "-0" } else { "0" });
        plain.extend(whole.chars().filter(char::is_ascii_digit));
        plain.extend([".", fraction]);
        Some(plain)
    }
}

/// The float nearest to a number without a unit, for what is neither money nor billed.
pub fn float(cell: &str) -> Option<f64> {
    let spelled_by_people = || {
        let number = Number::scan(cell).filter(|number| number.unit.is_none())?;
        format!("{}e{}", number.plain(number.own_mark())?, number.exponent).parse().ok()
    };
    cell.parse().ok().or_else(spelled_by_people).filter(|float: &f64| float.is_finite())
}

pub fn is_number(cell: &str) -> bool {
    Number::scan(cell).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn watts(cell: &str, decimal: DecimalMark) -> Option<f64> {
        Some(Number::scan(cell)?.nanos(decimal, Unit::W)? as f64 / 1e9)
    }

    #[test]
    fn reads_ordinary_spellings() {
        for cell in ["1234.5", "1,234.5", "1 234.5", "1'234.50", "+1.2345E3", "1234.5 W"] {
            assert_eq!(watts(cell, DecimalMark::Point), Some(1234.5), "{cell}");
        }
        assert_eq!(watts("−1.234,5", DecimalMark::Comma), Some(-1234.5));
        assert_eq!(watts(".005", DecimalMark::Point), Some(0.005));
        assert_eq!(watts("5.", DecimalMark::Point), Some(5.0));
        assert_eq!(watts(&format!("0.{}", "3".repeat(60)), DecimalMark::Point), Some(0.333333333));
        assert_eq!(watts("-0.0000000005", DecimalMark::Point), Some(-1e-9));
        assert_eq!(["0,004", "4,0E-03", "4 kW"].map(float), [Some(0.004), Some(0.004), None]);
        assert_eq!(watts("1e-120", DecimalMark::Point), Some(0.0));
    }

    #[test]
    fn refuses_the_other_mark_and_the_absurd() {
        for cell in ["0,123", "1,23", "1234,567", "1.2.3", "12 kg", "1e99", ".", "--1", "inf"] {
            assert_eq!(watts(cell, DecimalMark::Point), None, "{cell}");
        }
    }
}
