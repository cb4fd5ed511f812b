//! Fees and levies per kWh: the `[[fee]]` tables, and what they come to.

use std::sync::Arc;

use dezent_market::{Energy, Level, Money, Price, Side};
use dezent_tariff::{ct, day};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

const MAX_FEES: usize = 100;
const LONGEST_NAME: usize = 60;

/// One `[[fee]]`. A closed month keeps it as JSON, so its keys never change.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fee {
    pub name: String,
    /// The member pays it in either direction. A negative one is a rebate.
    #[serde(with = "ct")]
    pub price_ct: Price,
    #[serde(default)]
    direction: Direction,
    /// Without it, all energy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    levels: Option<Vec<Source>>,
    /// From this day on it takes the place of earlier fees of its name.
    #[serde(default, deserialize_with = "day", skip_serializing_if = "Option::is_none")]
    since: Option<Date>,
    #[serde(default, deserialize_with = "day", skip_serializing_if = "Option::is_none")]
    last_day: Option<Date>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Direction {
    #[default]
    Import,
    Export,
}

/// The level on which energy was traded or shared. None is the reserve.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "WrittenSource", try_from = "WrittenSource")]
struct Source(Option<Level>);

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a level, such as 1, or \"reserve\"")]
enum WrittenSource {
    Level(u64),
    Word(String),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Fees(Vec<Fee>);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FeeError {
    #[error("there are more than {MAX_FEES} [[fee]] tables; remove those of closed months")]
    TooMany,
    #[error("[[fee]] number {0} needs a name of 1 to {LONGEST_NAME} characters, on one line")]
    Name(usize),
    #[error(
        "[[fee]] number {0} never holds; give it a level, and a last_day that is not before since"
    )]
    NeverHolds(usize),
    #[error(
        "[[fee]] number {0} and number {1} have the same name, and begin on the same day for the \
         same energy; give the later one a `since`, or another name"
    )]
    Twice(usize, usize),
}

/// The fees that hold on one day.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct FeeRates(Vec<Rate>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Rate {
    name: Arc<str>,
    side: Side,
    price: Price,
    sources: Vec<Source>,
}

/// One direction of a member's energy, by where it came from or went to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sourced {
    pub total: Energy,
    /// The part of it that was traded or shared, by the index of the level.
    pub local: [Energy; Level::COUNT],
}

/// What one fee comes to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FeeCharge {
    pub name: Arc<str>,
    pub price: Price,
    pub energy: Energy,
    pub amount: Money,
    /// What the fee would have come to with the reserve alone, less what it does.
    pub savings: Money,
}

impl Fees {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Fee> {
        self.0.iter()
    }

    pub(crate) fn check(&self) -> Result<(), FeeError> {
        if self.0.len() > MAX_FEES {
            return Err(FeeError::TooMany);
        }
        for (number, fee) in (1..).zip(&self.0) {
            let is_rival = |other: &Fee| {
                other.since == fee.since && Source::all().any(|it| fee.competes(other, it))
            };
            let length = fee.name.trim().chars().count();
            if !(1..=LONGEST_NAME).contains(&length) || fee.name.contains(char::is_control) {
                return Err(FeeError::Name(number));
            } else if !Source::all().any(|source| fee.covers(source))
                || fee.last_day.is_some_and(|last| Some(last) < fee.since)
            {
                return Err(FeeError::NeverHolds(number));
            } else if let Some(earlier) = self.0[..number - 1].iter().position(is_rival) {
                return Err(FeeError::Twice(earlier + 1, number));
            }
        }
        Ok(())
    }

    /// Whether any of them has a date, which needs a time zone.
    pub fn follow_the_calendar(&self) -> bool {
        self.0.iter().any(|fee| fee.since.or(fee.last_day).is_some())
    }

    pub fn on(&self, day: Date) -> FeeRates {
        let holds = |fee: &&Fee| fee.since <= Some(day) && fee.last_day.is_none_or(|it| day <= it);
        let rate = |fee: &Fee| {
            let is_replaced = |source| {
                let mut later = self.0.iter().filter(holds).filter(|it| it.since > fee.since);
                later.any(|later| fee.competes(later, source))
            };
            let sources = Source::all().filter(|&it| fee.covers(it) && !is_replaced(it)).collect();
            let side = if fee.direction == Direction::Import { Side::Buy } else { Side::Sell };
            Rate { name: fee.name.trim().into(), side, price: fee.price_ct, sources }
        };
        let rates = self.0.iter().filter(holds).map(rate);
        FeeRates(rates.filter(|rate| rate.price != Price(0) && !rate.sources.is_empty()).collect())
    }
}

impl Fee {
    fn covers(&self, source: Source) -> bool {
        self.levels.as_ref().is_none_or(|levels| levels.contains(&source))
    }

    fn competes(&self, other: &Self, source: Source) -> bool {
        (self.name.trim(), self.direction) == (other.name.trim(), other.direction)
            && self.covers(source)
            && other.covers(source)
    }
}

impl FeeRates {
    /// All fees on a kWh of that level, or of the reserve.
    pub fn rate(&self, side: Side, level: Option<Level>) -> Price {
        let holding = self.of(side).filter(|rate| rate.sources.contains(&Source(level)));
        holding.map(|rate| rate.price).sum()
    }

    /// A fee that this energy escapes has a charge too, for its savings.
    pub fn charges(&self, side: Side, flow: &Sourced) -> impl Iterator<Item = FeeCharge> {
        self.of(side).map(move |Rate { name, price, sources, .. }| {
            let energy_wms: i128 = sources.iter().map(|source| flow.wms_of(source.0)).sum();
            let amount = Money(energy_wms * i128::from(price.0));
            let alone = if sources.contains(&Source(None)) { flow.total } else { Energy::ZERO };
            let (energy, savings) =
                (Energy(energy_wms.max(0).unsigned_abs()), alone.worth(*price) - amount);
            FeeCharge { name: name.clone(), price: *price, energy, amount, savings }
        })
    }

    fn of(&self, side: Side) -> impl Iterator<Item = &Rate> {
        self.0.iter().filter(move |rate| rate.side == side)
    }
}

impl Sourced {
    /// Adds one meter interval. Fills count only as far as the energy has flowed, so give the
    /// lowest level first.
    pub fn add(&mut self, flowed: Energy, fills: impl IntoIterator<Item = (Level, Energy)>) {
        self.total += flowed;
        let mut left = flowed;
        for (level, fill) in fills {
            self.local[level.index()] += fill.min(left);
            left -= fill.min(left);
        }
    }

    /// The reserve's is below zero where shares are counted apart from their meter interval.
    fn wms_of(&self, level: Option<Level>) -> i128 {
        let local = self.local.map(|energy| energy.0.cast_signed());
        let rest = self.total.0.cast_signed() - local.iter().sum::<i128>();
        level.map_or(rest, |level| local[level.index()])
    }
}

impl Source {
    const RESERVE: &str = "reserve";

    fn all() -> impl Iterator<Item = Self> {
        Level::all().map(Some).chain([None]).map(Self)
    }
}

impl From<Source> for WrittenSource {
    fn from(Source(level): Source) -> Self {
        level.map_or(Self::Word(Source::RESERVE.into()), |it| Self::Level(it.number().into()))
    }
}

impl TryFrom<WrittenSource> for Source {
    type Error = String;

    fn try_from(written: WrittenSource) -> Result<Self, String> {
        match written {
            WrittenSource::Level(number) => {
                Level::new(number).map(|level| Self(Some(level))).map_err(|it| it.to_string())
            }
            WrittenSource::Word(word) if word == Self::RESERVE => Ok(Self(None)),
            WrittenSource::Word(word) => {
                Err(format!("{word:?} is no level; write a number, such as 1, or \"reserve\""))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GRID: &str = r#"fee = [
        { name = "Grid", price_ct = 8 },
        { name = "Grid", price_ct = 3, levels = [1], since = "2026-01-01", last_day = "2026-12-31" },
        { name = "Grid", price_ct = 9, since = "2027-02-01" },
        { name = "Feed-in", price_ct = 0.5, direction = "export", levels = ["reserve"] },
    ]"#;

    fn fees(text: &str) -> Result<Fees, String> {
        #[derive(Deserialize)]
        struct Config {
            fee: Fees,
        }
        let fees = toml::from_str::<Config>(text).map_err(|error| error.to_string())?.fee;
        fees.check().map(|()| fees).map_err(|error| error.to_string())
    }

    #[test]
    fn a_later_fee_takes_the_place_of_its_namesake_while_it_holds() {
        let rates = |day: &str| {
            let rates = fees(GRID).unwrap().on(day.parse().unwrap());
            [Some(Level::FIRST), None].map(|level| rates.rate(Side::Buy, level).0)
        };
        assert_eq!(rates("2025-12-31"), [8_000, 8_000]);
        assert_eq!(rates("2026-01-01"), [3_000, 8_000]);
        assert_eq!(rates("2026-12-31"), [3_000, 8_000]);
        assert_eq!(rates("2027-01-01"), [8_000, 8_000]);
        assert_eq!(rates("2027-02-01"), [9_000, 9_000]);
    }

    #[test]
    fn a_discount_counts_for_energy_that_has_flowed_and_not_for_orders() {
        let (mut flow, kwh) = (Sourced::default(), |kwh: u128| Energy(kwh * Energy::KWH.0));
        flow.add(kwh(10), [(Level::FIRST, kwh(4))]);
        flow.add(kwh(1), [(Level::FIRST, kwh(50))]);
        let rates = fees(GRID).unwrap().on("2026-06-01".parse().unwrap());
        let charges: Vec<_> = rates.charges(Side::Buy, &flow).collect();
        assert_eq!(charges.iter().map(|it| it.energy).collect::<Vec<_>>(), [kwh(6), kwh(5)]);
        assert_eq!(charges.iter().map(|it| it.savings).sum::<Money>(), Money(25 * Money::CT.0));
    }

    #[test]
    fn each_slip_is_named() {
        let refusal =
            |fields: &str| fees(&format!("fee = [{{ price_ct = 1, {fields} }}]")).unwrap_err();
        assert!(refusal(r#"name = " ""#).contains("needs a name"));
        assert!(refusal(r#"name = "a", levels = []"#).contains("never holds"));
        assert!(refusal(r#"name = "a", levels = ["grid"]"#).contains("is no level"));
        assert!(refusal(r#"name = "a", levels = [0]"#).contains("no level 0"));
        let backwards = r#"name = "a", since = "2027-01-01", last_day = "2026-12-31""#;
        assert!(refusal(backwards).contains("never holds"));
        let twice = r#"name = "a" }, { price_ct = 2, name = "a", levels = [2]"#;
        assert!(refusal(twice).contains("number 1 and number 2"));
    }
}
