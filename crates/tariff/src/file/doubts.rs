//! Prices that can be read, but not believed: in another currency or unit, or out of bounds.

use dezent_market::Price;
use dezent_tables::quoted;

use super::table::PriceTable;
use super::{column, number};
use crate::currency::MoneyWord;
use crate::unit::{self, PriceUnit, words};
use crate::{FileSettings, PriceBounds};

/// What data services write for "no value". In kronor or forints it could pass for a price.
const PLACEHOLDER: Price = Price(-999_900);
/// Fewer prices than this say nothing about their level.
const FEWEST_FOR_A_LEVEL: usize = 4;
/// In euro cents per kWh. Read as ct/kWh, ordinary prices in EUR/MWh lie above it.
const HIGHEST_MEDIAN_CT: i64 = 50;
const IF_RIGHT: &str = "If the prices are right as they are read, set `trust_unit = true`";

pub struct Reading<'a> {
    pub table: &'a PriceTable<'a>,
    pub column: usize,
    pub unit: PriceUnit,
    /// One for each row.
    pub prices: &'a [Option<Price>],
    pub settings: &'a FileSettings,
    pub bounds: &'a PriceBounds,
}

impl Reading<'_> {
    pub fn check(&self) -> Result<(), String> {
        if self.settings.trust_unit {
            return self.check_bounds();
        }
        self.check_currency()?;
        let named = column::unit(self.table, self.column).ok();
        if let Some(named) = named.filter(|named| named.exponent != self.unit.exponent) {
            let set = self.unit;
            return Err(format!("the file is in {named}, but `unit` says {set}. {IF_RIGHT}"));
        }
        self.check_bounds()?;
        self.check_level(named.is_some())
    }

    /// The column's name decides, then the rows, then what stands above the table.
    fn check_currency(&self) -> Result<(), String> {
        let PriceTable { names, rows, title, .. } = self.table;
        let cells = rows.first().into_iter().chain(rows.last()).flat_map(|row| row.cells());
        let in_rows = cells.flat_map(currencies_in).collect();
        let places = [currencies_in(&names[self.column]), in_rows, currencies_in(title)];
        let named = places.into_iter().find(|named| !named.is_empty()).unwrap_or_default();

        let currency = &self.bounds.currency;
        let foreign = |named: &[MoneyWord]| {
            named.first().copied().filter(|_| !named.iter().any(|money| currency.goes_by(*money)))
        };
        foreign(&named).or(foreign(&[self.unit.money])).map_or(Ok(()), |money| {
            Err(format!(
                "the prices are in {}, but the config's currency is {currency}, and nothing is \
                 converted; get a file in {currency}, or correct `currency`. {IF_RIGHT}",
                money.word.to_uppercase()
            ))
        })
    }

    fn check_bounds(&self) -> Result<(), String> {
        let possible = self.bounds.of_a_file();
        let (lowest, highest) = (possible.start(), possible.end());
        for (row, price) in self.table.rows.iter().zip(self.prices) {
            let Some(price) = *price else { continue };
            let fault = if !possible.contains(&price) {
                format!(
                    "is {price}/kWh, and prices lie from {lowest} to {highest}; check the file \
                     and `unit`, or set `lowest_ct` or `highest_ct` in [price_bounds]"
                )
            } else if price == PLACEHOLDER && self.bounds.set.lowest_ct.is_none() {
                "stands for a missing price; empty the cell, or set `lowest_ct` in [price_bounds]"
                    .to_owned()
            } else if !(price + self.settings.price_margin_ct).is_in_range() {
                format!("and the margin come to more than {}/kWh, which is the limit", Price::MAX)
            } else {
                continue;
            };
            return Err(format!("line {}: {} {fault}", row.line, quoted(row.cell(self.column))));
        }
        Ok(())
    }

    /// A wrong unit moves all prices together, which real spikes and slumps do not.
    fn check_level(&self, is_unit_in_file: bool) -> Result<(), String> {
        let mut prices: Vec<Price> = self.prices.iter().flatten().copied().collect();
        if prices.len() < FEWEST_FOR_A_LEVEL {
            return Ok(());
        }
        prices.sort_unstable();
        let median = prices[prices.len() / 2];
        let is_high = self.unit.is_per_kwh()
            && !is_unit_in_file
            && self.bounds.set.highest_ct.is_none()
            && self.bounds.euro_cents(HIGHEST_MEDIAN_CT).is_some_and(|most| median > most);
        if is_high || self.is_too_low(&prices, is_unit_in_file) {
            let unit = self.unit;
            return Err(format!(
                "read as {unit}, the usual price is {median}/kWh, so that unit seems wrong; \
                 check `unit`. {IF_RIGHT}"
            ));
        }
        Ok(())
    }

    /// Whether the numbers are those of a price in whole money per kWh. Northern zones do have
    /// days near zero, but exchanges give those with two decimals, and name their unit.
    fn is_too_low(&self, prices: &[Price], is_unit_in_file: bool) -> bool {
        let Some(rate) = self.bounds.currency.per_euro() else { return false };
        let one_euro = 10_i64.pow(self.unit.exponent.unsigned_abs()) * rate;
        if self.unit.is_per_kwh() && !self.unit.money.is_hundredth
            || prices.iter().any(|price| i64::from(price.0).abs() >= one_euro)
        {
            return false;
        }
        let cells = self.table.values(self.column);
        let rounded = cells.filter(|cell| number::is_rounded(cell, self.unit)).count();
        let is_never_free = prices.iter().all(|price| *price > Price(0));
        2 * rounded > prices.len() || !is_unit_in_file && is_never_free
    }
}

fn currencies_in(text: &str) -> Vec<MoneyWord> {
    let in_unit = unit::in_text(text).map(|unit| unit.money).filter(|it| it.names_a_currency());
    in_unit.map(|money| vec![money]).unwrap_or_else(|| {
        let named = words(text).into_iter().filter_map(|word| MoneyWord::read(&word));
        named.filter(|money| money.stands_alone()).collect()
    })
}
