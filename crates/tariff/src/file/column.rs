//! Which columns give the time, which one the price, and in which unit.

use dezent_tables::cell::words::Words;
use dezent_tables::quoted;

use super::cell::is_number;
use super::table::PriceTable;
use crate::unit::{self, PriceUnit};

const TIME_WORDS: &str = "time timestamp date datetime start end from to datum zeit zeitstempel \
    von bis hour period stunde hora periodo ora uur heure";
const PRICE_WORDS: &str =
    "price prices marketprice spot preis strompreis prijs prix precio prezzo pris cena hinta";

/// The columns of stamps, and those that number the hours of a day.
pub fn times(table: &PriceTable) -> Vec<usize> {
    let is_time = |column: &usize| {
        let name = &table.names[*column];
        let counts_time = Words::of(name).has(TIME_WORDS) && table.is_mostly(*column, is_number);
        table.has_stamps(*column) || (counts_time && !names_a_price(name))
    };
    (0..table.names.len()).filter(is_time).collect()
}

fn names_a_price(name: &str) -> bool {
    Words::of(name).has(PRICE_WORDS) || unit::in_text(name).is_some()
}

pub fn prices(table: &PriceTable, times: &[usize], wanted: Option<&str>) -> Result<usize, String> {
    let is_numeric =
        |column: &usize| !times.contains(column) && table.is_mostly(*column, is_number);
    let numeric: Vec<usize> = (0..table.names.len()).filter(is_numeric).collect();
    let named = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        numeric
            .iter()
            .copied()
            .filter(|&column| test(&table.names[column].to_lowercase()))
            .collect()
    };
    // The first choice that leaves one column decides.
    let choices = match wanted.map(str::to_lowercase) {
        Some(wanted) => [named(&|name| name == wanted), named(&|name| name.contains(&wanted))],
        None => [numeric.clone(), named(&names_a_price)],
    };
    if let Some(only) = choices.iter().find(|columns| columns.len() == 1) {
        return Ok(only[0]);
    }
    if numeric.is_empty() {
        return Err("no column holds prices".to_owned());
    }
    let names: Vec<String> = numeric.iter().take(30).map(|&c| quoted(&table.names[c])).collect();
    Err(format!(
        "it is not clear which column to read; set `column` to one of {}",
        names.join(", ")
    ))
}

/// The prices' unit. Looks in the column's name, then in the rows, then above the table.
pub fn unit(table: &PriceTable, column: usize) -> Result<PriceUnit, String> {
    let name = &table.names[column];
    if let Some(unit) = unit::in_text(name) {
        return Ok(unit);
    }
    let mut in_rows = (table.rows.iter())
        .filter_map(|row| Some((row.line, row.cells().find_map(unit::in_text)?)));
    let Some((_, first)) = in_rows.next() else {
        return unit::in_text(&table.title).ok_or_else(|| {
            let name = quoted(name);
            format!("the file gives no unit for {name}; set `unit` to \"EUR/MWh\" or \"ct/kWh\"")
        });
    };
    match in_rows.find(|(_, unit)| unit.exponent != first.exponent) {
        Some((line, _)) => Err(format!("line {line}: the unit changes; use one throughout")),
        None => Ok(first),
    }
}
