use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};

use super::UnitError;

/// Reads a duration above zero, such as `500ms`, `20s`, `15m`, `24h` or `7d`.
pub fn parse_duration(text: &str) -> Result<Duration, UnitError> {
    text.parse::<Span>()
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()))
        .and_then(Duration::try_from)
        .ok()
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| UnitError::NotADuration(text.to_owned()))
}

/// How long a period lasts, in whole milliseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct PeriodLength(u32);

impl PeriodLength {
    pub const HALF_SECOND: Self = Self(500);
    const RANGE_MS: std::ops::RangeInclusive<u32> = 100..=24 * 3_600_000;

    pub fn new(length: Duration) -> Result<Self, UnitError> {
        let is_whole = length.subsec_nanos().is_multiple_of(1_000_000);
        match u32::try_from(length.as_millis()) {
            Ok(millis) if is_whole && Self::RANGE_MS.contains(&millis) => Ok(Self(millis)),
            _ => Err(UnitError::PeriodOutOfRange(format!("{length:?}"))),
        }
    }

    #[inline]
    pub fn millis(self) -> u32 {
        self.0
    }

    pub fn duration(self) -> Duration {
        Duration::from_millis(self.0.into())
    }
}

impl FromStr for PeriodLength {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        Self::new(parse_duration(text)?).map_err(|_| UnitError::PeriodOutOfRange(text.to_owned()))
    }
}

impl TryFrom<String> for PeriodLength {
    type Error = UnitError;

    fn try_from(text: String) -> Result<Self, UnitError> {
        text.parse()
    }
}

impl fmt::Display for PeriodLength {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", SignedDuration::from_millis(self.0.into()))
    }
}

/// A period's number: Unix time divided by the period's length, so all groups agree without
/// talking.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period(pub u64);

impl Period {
    /// The period that is being delivered at `time`. Times before 1970 fall in period 0.
    pub fn containing(time: Timestamp, length: PeriodLength) -> Self {
        Self(u64::try_from(time.as_millisecond()).unwrap_or(0) / u64::from(length.millis()))
    }

    /// The latest period whose gate has passed at `time`.
    pub fn last_gated(time: Timestamp, length: PeriodLength) -> Self {
        Self::containing(time, length).plus(1)
    }

    /// When delivery begins. Saturates, because a peer may name any number.
    pub fn start(self, length: PeriodLength) -> Timestamp {
        i64::try_from(self.0.saturating_mul(length.millis().into()))
            .ok()
            .and_then(|millis| Timestamp::from_millisecond(millis).ok())
            .unwrap_or(Timestamp::MAX)
    }

    /// When the book closes: one period before delivery.
    pub fn gate(self, length: PeriodLength) -> Timestamp {
        self.minus(1).start(length)
    }

    #[must_use]
    pub fn plus(self, periods: u64) -> Self {
        Self(self.0.saturating_add(periods))
    }

    #[must_use]
    pub fn minus(self, periods: u64) -> Self {
        Self(self.0.saturating_sub(periods))
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_as_documented() {
        for (text, millis) in
            [("500ms", 500), ("20s", 20_000), ("15m", 900_000), ("1d", 86_400_000)]
        {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)));
        }
        for text in ["", "20", "0s", "-5s", "1mo", "soon"] {
            assert_eq!(parse_duration(text), Err(UnitError::NotADuration(text.into())));
        }
    }

    #[test]
    fn the_gate_is_one_period_before_delivery() {
        let length = PeriodLength::HALF_SECOND;
        let at = |millis| Timestamp::from_millisecond(millis).unwrap();
        assert_eq!(Period(10).start(length), at(5_000));
        assert_eq!(Period(10).gate(length), at(4_500));
        assert_eq!(Period::last_gated(at(4_499), length), Period(9));
        assert_eq!(Period::last_gated(at(4_500), length), Period(10));
        assert_eq!(Period(u64::MAX).start(length), Timestamp::MAX);
    }
}
