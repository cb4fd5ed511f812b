//! The prices in a column, with either decimal mark.

use dezent_market::Price;
use dezent_tables::cell::is_missing;
use dezent_tables::cell::number::Number;
use dezent_tables::{DecimalMark, quoted};

use super::cell::number;
use super::table::PriceTable;
use crate::unit::PriceUnit;

/// The nearest thousandth of a cent. Two decimals of EUR/MWh are exact.
fn price(number: Number, decimal: DecimalMark, unit: PriceUnit) -> Option<Price> {
    Price::from_mct(number.rounded(decimal, unit.exponent)?.try_into().ok()?).ok()
}

/// Whether a cell has more digits than a price keeps.
pub fn is_rounded(cell: &str, unit: PriceUnit) -> bool {
    let exact = number(cell).and_then(|number| number.scaled(number.own_mark(), unit.exponent));
    exact.is_some_and(|mct| !mct.is_integer())
}

/// One price for each row, or none where its cell is empty.
pub fn prices(
    table: &PriceTable,
    column: usize,
    unit: PriceUnit,
    decimal: Option<DecimalMark>,
) -> Result<Vec<Option<Price>>, String> {
    let decimal = decimal.map_or_else(|| decimal_mark(table, column, unit), Ok)?;
    let read = |cell: &str| {
        let number = number(cell)
            .filter(|number| number.suits(decimal))
            .ok_or_else(|| format!("is not a number with a decimal {decimal}"))?;
        price(number, decimal, unit)
            .ok_or_else(|| "lies beyond ±10,000 ct/kWh; check `unit`".to_owned())
    };
    let prices = table.rows.iter().map(|row| {
        let cell = row.cell(column);
        let price = (!is_missing(cell)).then(|| read(cell)).transpose();
        price.map_err(|fault| format!("line {}: {} {fault}", row.line, quoted(cell)))
    });
    prices.collect()
}

/// The mark under which more cells are prices. If both fit all, they must mean the same.
fn decimal_mark(table: &PriceTable, column: usize, unit: PriceUnit) -> Result<DecimalMark, String> {
    let read = |mark| table.values(column).map(move |cell| price(number(cell)?, mark, unit));
    let fitting = |mark| read(mark).flatten().count();
    let (points, commas) = (fitting(DecimalMark::Point), fitting(DecimalMark::Comma));
    let readings = read(DecimalMark::Point).zip(read(DecimalMark::Comma));
    let is_unclear =
        |(point, comma): (Option<Price>, _)| point.zip(comma).is_some_and(|(p, c)| p != c);
    match table.values(column).zip(readings).find(|(_, both)| is_unclear(*both)) {
        // No price per kWh runs into thousands.
        Some((cell, _)) if points == commas && unit.is_per_kwh() => {
            Ok(if cell.contains(',') { DecimalMark::Comma } else { DecimalMark::Point })
        }
        Some((cell, _)) if points == commas => Err(format!(
            "{} may have decimals or thousands; set `decimal` to \"point\" or \"comma\"",
            quoted(cell)
        )),
        _ => Ok(if commas > points { DecimalMark::Comma } else { DecimalMark::Point }),
    }
}
