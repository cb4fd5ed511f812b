//! Prices with either decimal mark, read without floats.

use dezent_market::Price;
use dezent_meters::Decimal;

use super::table::{Table, is_missing};
use super::{PriceUnit, quoted, unit};

/// `digits` times ten to the power of `exponent`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Number {
    digits: i128,
    exponent: i32,
}

impl Number {
    fn read(cell: &str, decimal: Decimal) -> Option<Self> {
        let (mark, grouping) = match decimal {
            Decimal::Point => ('.', ','),
            Decimal::Comma => (',', '.'),
        };
        let (is_negative, bare) = without_sign_and_unit(cell)?;
        let (bare, exponent) = match bare.split_once(['e', 'E']) {
            Some((bare, exponent)) => (bare, exponent.parse::<i8>().ok()?),
            None => (bare, 0),
        };
        let (whole, fraction) = bare.split_once(mark).unwrap_or((bare, ""));
        let groups: Vec<&str> = whole.split([grouping, ' ', '\'', '’']).collect();
        let is_well_grouped = groups.len() == 1
            || (matches!(groups[0].len(), 1..=3)
                && !groups[0].starts_with('0')
                && groups[1..].iter().all(|group| group.len() == 3));
        let digits = groups.concat() + fraction;
        if !is_well_grouped || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let digits: i128 = digits.parse().ok()?;
        let exponent = i32::from(exponent) - i32::try_from(fraction.len()).ok()?;
        Some(Self { digits: if is_negative { -digits } else { digits }, exponent })
    }

    /// The nearest thousandth of a cent. Two decimals of EUR/MWh are exact.
    fn price(self, unit: PriceUnit) -> Option<Price> {
        let exponent = self.exponent + unit.exponent;
        let mct = match 10_i128.checked_pow(exponent.unsigned_abs()) {
            scale if exponent >= 0 => self.digits.checked_mul(scale?)?,
            Some(scale) => self.digits.checked_add(self.digits.signum() * scale / 2)? / scale,
            None => 0,
        };
        Price::from_mct(mct.try_into().ok()?).ok()
    }
}

fn without_sign_and_unit(cell: &str) -> Option<(bool, &str)> {
    const SYMBOLS: [char; 4] = ['€', '£', '$', ' '];
    let end = cell.rfind(|letter: char| letter.is_ascii_digit())? + 1;
    let (number, suffix) = (cell[..end].trim_start_matches(SYMBOLS), &cell[end..]);
    if let (Some(inner), ")") = (number.strip_prefix('('), suffix) {
        return Some((true, inner.trim_start_matches(SYMBOLS)));
    }
    let is_unit = suffix.trim_matches(SYMBOLS).is_empty() || unit::in_text(suffix).is_some();
    let bare = number.strip_prefix(['-', '−', '–', '+']).unwrap_or(number);
    is_unit.then(|| (number.starts_with(['-', '−', '–']), bare.trim_start_matches(SYMBOLS)))
}

pub fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| Number::read(cell, mark).is_some())
}

/// Whether a cell has more digits than a price keeps.
pub fn is_rounded(cell: &str, unit: PriceUnit) -> bool {
    let number = Number::read(cell, Decimal::Point).or(Number::read(cell, Decimal::Comma));
    number.is_some_and(|Number { digits, exponent }| {
        let dropped = (exponent + unit.exponent).min(0).unsigned_abs();
        10_i128.checked_pow(dropped).is_none_or(|scale| digits % scale != 0)
    })
}

/// One price for each row, or none where its cell is empty.
pub fn prices(
    table: &Table,
    column: usize,
    unit: PriceUnit,
    decimal: Option<Decimal>,
) -> Result<Vec<Option<Price>>, String> {
    let decimal = decimal.map_or_else(|| decimal_mark(table, column, unit), Ok)?;
    let read = |cell: &str| {
        let number = Number::read(cell, decimal)
            .ok_or_else(|| format!("is not a number with a decimal {decimal}"))?;
        number.price(unit).ok_or_else(|| "lies beyond ±10,000 ct/kWh; check `unit`".to_owned())
    };
    let prices = table.rows.iter().map(|row| {
        let cell = row.cell(column);
        let price = (!is_missing(cell)).then(|| read(cell)).transpose();
        price.map_err(|fault| format!("line {}: {} {fault}", row.line, quoted(cell)))
    });
    prices.collect()
}

/// The mark under which more cells are prices. If both fit all, they must mean the same.
fn decimal_mark(table: &Table, column: usize, unit: PriceUnit) -> Result<Decimal, String> {
    let read = |mark| table.values(column).map(move |cell| Number::read(cell, mark)?.price(unit));
    let fitting = |mark| read(mark).flatten().count();
    let (points, commas) = (fitting(Decimal::Point), fitting(Decimal::Comma));
    let readings = read(Decimal::Point).zip(read(Decimal::Comma));
    let is_unclear =
        |(point, comma): (Option<Price>, _)| point.zip(comma).is_some_and(|(p, c)| p != c);
    match table.values(column).zip(readings).find(|(_, both)| is_unclear(*both)) {
        // No price per kWh runs into thousands.
        Some((cell, _)) if points == commas && unit.is_per_kwh() => {
            Ok(if cell.contains(',') { Decimal::Comma } else { Decimal::Point })
        }
        Some((cell, _)) if points == commas => Err(format!(
            "{} may have decimals or thousands; set `decimal` to \"point\" or \"comma\"",
            quoted(cell)
        )),
        _ => Ok(if commas > points { Decimal::Comma } else { Decimal::Point }),
    }
}
