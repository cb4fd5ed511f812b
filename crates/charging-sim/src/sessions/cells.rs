//! A session's times and amounts, from cells in any spelling.

use dezent_base::YEARS;
use dezent_charging::{Invalid, NetEnergy};
use dezent_market::Watts;
use dezent_tables::cell::number::{Evidence, Nanos, Number};
use dezent_tables::cell::stamp::{self, Written};
use dezent_tables::cell::{self, date_order};
use dezent_tables::{DateOrder, DecimalMark, Unit};
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, TimeZone};

const NANOS: i128 = 1_000_000_000;
const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];
/// More than any road vehicle holds: the value is in another unit, or a counter.
const MOST_ENERGY: NetEnergy = NetEnergy(2_000 * NetEnergy::KWH.0);
const OUT_OF_RANGE: &str = "its energy is not between 0 and 2,000 kWh";
const MOST_POWER: Watts = Watts(10_000_000);

/// A date's cell and a time's may stand together.
pub(super) fn is_missing(text: &str) -> bool {
    cell::is_missing(text) || text.split(' ').all(cell::is_missing)
}

fn written(text: &str) -> Option<Written> {
    stamp::stamps_in(text, true).filter(|(_, end)| end.is_none()).map(|(stamp, _)| stamp)
}

/// The order that the file's `times` prove.
pub(super) fn order_of(times: impl Iterator<Item = String>) -> Result<DateOrder, Invalid> {
    let open = times.filter_map(|text| {
        let date = written(&text)?.date.filter(|date| date.order.is_none())?;
        ORDERS.iter().any(|&order| date.in_order(order).is_some()).then_some((date, text))
    });
    let (dates, texts): (Vec<_>, Vec<_>) = open.unzip();
    match (date_order::infer(&dates, false), texts.last()) {
        (None, Some(text)) => Err(Invalid(format!(
            "dates such as {text:?} can be read in several ways; give --date-order dmy, mdy or ymd"
        ))),
        (found, _) => Ok(found.map_or(DateOrder::Ymd, |(order, _)| order)),
    }
}

/// The first and the last instant that `text` can mean; none if it is no date and time.
pub(super) fn instants(
    text: &str,
    order: DateOrder,
    zone: &TimeZone,
) -> Option<Result<[Timestamp; 2], &'static str>> {
    let Written { date, clock, offset } = written(text)?;
    let date = date?.in_order(order).filter(|date| YEARS.contains(&date.year()))?;
    let clock = date.at(0, 0, 0, 0).checked_add(clock?).ok()?;
    let time = offset.map_or_else(|| zone.clone(), TimeZone::fixed).to_ambiguous_timestamp(clock);
    if matches!(time.offset(), AmbiguousOffset::Gap { .. }) {
        return Some(Err("it has a time that the clocks skipped; check --timezone"));
    }
    Some(Ok([time.earlier().ok()?, time.later().ok()?]))
}

/// The decimal mark that the first telling one of `cells` has.
pub(super) fn mark_of<'a>(mut cells: impl Iterator<Item = &'a str>) -> Option<DecimalMark> {
    cells.find_map(|cell| match Number::scan(cell)?.evidence() {
        Evidence::Proves(mark) => Some(mark),
        _ => None,
    })
}

/// The energy in `cell`, less that of a counter's reading `before`. `mark` is the file's, and
/// counts for a cell such as `1.234`.
pub(super) fn energy(
    cell: &str,
    before: Option<&str>,
    unit: Unit,
    mark: Option<DecimalMark>,
) -> Result<NetEnergy, &'static str> {
    let before = before.map_or(Ok(0), |cell| nanos(cell, unit, mark))?;
    let energy = (nanos(cell, unit, mark)? - before) * i128::from(NetEnergy::WH.0) / NANOS;
    let is_in_range = |energy: &NetEnergy| (NetEnergy(1)..=MOST_ENERGY).contains(energy);
    energy.try_into().ok().map(NetEnergy).filter(is_in_range).ok_or(OUT_OF_RANGE)
}

fn nanos(cell: &str, unit: Unit, mark: Option<DecimalMark>) -> Result<Nanos, &'static str> {
    let number = Number::scan(cell).filter(|number| !number.unit.is_some_and(Unit::is_power));
    let number = number.ok_or("its energy is no number")?;
    let unit = number.unit.unwrap_or(unit);
    let mark = match (number.evidence(), mark) {
        (Evidence::Unclear(_), Some(mark)) => mark,
        // Three decimals are usual for kWh. For Wh, the mark may as well group thousands.
        (Evidence::Unclear(_), None) if unit == Unit::Wh => {
            return Err("its energy can be read in two ways; give --decimal point or comma");
        }
        _ => number.own_mark(),
    };
    number.nanos(mark, unit).ok_or(OUT_OF_RANGE)
}

pub(super) fn power(cell: &str) -> Option<Watts> {
    let number = Number::scan(cell)?;
    let unit = Some(number.unit.unwrap_or(Unit::Kw)).filter(|unit| unit.is_power())?;
    let watts = number.rounded(number.own_mark(), unit.exponent())?;
    Some(Watts(watts.try_into().ok()?)).filter(|watts| (Watts(1)..=MOST_POWER).contains(watts))
}
