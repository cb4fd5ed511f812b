//! Price files, as people download them.
//!
//! `csv` and `json` bring a file into one table. `column` finds the prices in it and `unit`
//! what they count in, `number` reads them, and `times` places them. `doubts` refuses
//! those that cannot be right.

mod column;
mod csv;
mod doubts;
mod json;
mod number;
mod table;
mod times;
mod unit;

use std::path::PathBuf;

use dezent_meters::Decimal;
use jiff::tz::TimeZone;

use self::doubts::Reading;
pub use self::unit::PriceUnit;
use crate::{FileSettings, PriceSeries};

const MAX_FILE_BYTES: u64 = 16 << 20;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PriceFileError {
    #[error(transparent)]
    Unreadable(#[from] dezent_meters::Error),
    #[error("{}: {cause}", path.display())]
    Content { path: PathBuf, cause: String },
}

/// Reads the file that `settings` names. `zone` is for stamps about which nothing else is known.
pub fn read_prices(
    settings: &FileSettings,
    zone: &TimeZone,
) -> Result<PriceSeries, PriceFileError> {
    parse_prices(&dezent_meters::text::read(&settings.path, MAX_FILE_BYTES)?, settings, zone)
}

/// Like [`read_prices`], for a file that is already in memory.
pub fn parse_prices(
    text: &str,
    settings: &FileSettings,
    zone: &TimeZone,
) -> Result<PriceSeries, PriceFileError> {
    parse(text, settings, zone)
        .map_err(|cause| PriceFileError::Content { path: settings.path.clone(), cause })
}

fn parse(text: &str, settings: &FileSettings, zone: &TimeZone) -> Result<PriceSeries, String> {
    let mut decimal = settings.decimal;
    let mut table = match text.trim_start().chars().next() {
        None => return Err("the file is empty".to_owned()),
        Some('<') => return Err("this is XML or a web page; download the prices as CSV".to_owned()),
        Some('{' | '[') => {
            decimal = decimal.or(Some(Decimal::Point));
            json::table(text)?
        }
        Some(_) => csv::table(text)?,
    };
    table.select_rows(settings.rows.as_deref())?;
    let time_columns = column::times(&table);
    let column = column::prices(&table, &time_columns, settings.column.as_deref())?;
    let unit = settings.unit.map_or_else(|| unit::find(&table, column), Ok)?;
    let prices = number::prices(&table, column, unit, decimal)?;
    if let Some(bounds) = &settings.bounds {
        Reading { table: &table, column, unit, prices: &prices, settings, bounds }.check()?;
    }
    times::place(&table, &time_columns, &prices, settings, zone)
}

/// A file's text for a message: in quotes, short, and with control characters escaped.
fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}

/// The lower-case words of a name, which may be written `like_this` or `LikeThis`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_two_lower = [false; 2];
    for letter in name.chars() {
        // One small letter before a capital is part of a unit such as kWh.
        if letter.is_uppercase() && after_two_lower == [true; 2] {
            spaced.push(' ');
        }
        after_two_lower = [after_two_lower[1], letter.is_lowercase()];
        match letter {
            '€' | '£' | '$' | '¢' => spaced.extend([' ', letter, ' ']),
            _ if letter.is_alphanumeric() => spaced.extend(letter.to_lowercase()),
            _ => spaced.push(' '),
        }
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether a name has one of the words in `list`, which spaces separate.
fn has_word(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| list.split(' ').any(|entry| entry == word))
}
