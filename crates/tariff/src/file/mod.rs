//! Price files, as people download them.
//!
//! A CSV file, a workbook, or what `json` makes of a service's answer, becomes a `table`. `column` finds the
//! prices in it and their unit, `number` reads them, and `times` places them. `doubts` refuses
//! those that cannot be right.

mod cell;
mod column;
mod doubts;
mod json;
mod number;
mod table;
mod times;

use dezent_tables::dated::{self, Outline, Survey};
use dezent_tables::{DecimalMark, Error, Format, Notes, Row};
use jiff::tz::TimeZone;

use self::doubts::Reading;
use self::table::{MAX_COLUMNS, MAX_ROWS, PriceTable, too_large};
use crate::{FileSettings, PriceSeries};

const MAX_FILE_BYTES: u64 = 16 << 20;

/// Reads the file that `settings` names. `zone` is for stamps about which nothing else is known.
pub fn read_prices(settings: &FileSettings, zone: &TimeZone) -> Result<PriceSeries, Error> {
    parse_prices(dezent_base::file::read_bytes(&settings.path, MAX_FILE_BYTES)?, settings, zone)
}

/// Like [`read_prices`], for a file that is already in memory.
pub fn parse_prices(
    file: impl AsRef<[u8]>,
    settings: &FileSettings,
    zone: &TimeZone,
) -> Result<PriceSeries, Error> {
    parse(file.as_ref(), settings, zone).map_err(|it| it.advised(advice).in_file(&settings.path))
}

fn parse(bytes: &[u8], settings: &FileSettings, zone: &TimeZone) -> Result<PriceSeries, Error> {
    if json::is_json(bytes) {
        let (title, names, entries) = json::entries(bytes)?;
        let rows: Vec<Row> = entries.rows().collect();
        let table = PriceTable { title, names, survey: Survey::require(&rows)?, rows };
        return series(table, settings.decimal.or(Some(DecimalMark::Point)), settings, zone);
    }
    let format = Format { sheet: settings.sheet.as_deref(), ..Format::default() };
    let file = dated::table(dated::open(bytes, format)?)?;
    let rows: Vec<Row> = file.rows().collect();
    let outline = Outline::find(&rows, None, &mut Notes::default())?;
    series(PriceTable::of(&outline)?, settings.decimal, settings, zone)
}

fn series(
    mut table: PriceTable,
    decimal: Option<DecimalMark>,
    settings: &FileSettings,
    zone: &TimeZone,
) -> Result<PriceSeries, Error> {
    if table.rows.len() > MAX_ROWS || table.names.len() > MAX_COLUMNS {
        return Err(too_large().into());
    }
    table.select_rows(settings.rows.as_deref())?;
    let time_columns = column::times(&table);
    let column = column::prices(&table, &time_columns, settings.column.as_deref())?;
    let unit = settings.unit.map_or_else(|| column::unit(&table, column), Ok)?;
    let prices = number::prices(&table, column, unit, decimal)?;
    if let Some(bounds) = &settings.bounds {
        Reading { table: &table, column, unit, prices: &prices, settings, bounds }.check()?;
    }
    times::place(&table, &time_columns, &prices, settings, zone)
}

/// What settles a question about a price file: mostly a key of `[tariff.file]`.
fn advice(question: &str) -> String {
    match question {
        "timezone" | "stamps" | "date_order" | "sheet" => format!("; set `{question}`"),
        "step" => "; give each price one row, with its start and its end".into(),
        Error::CONTRADICTION => {
            ". If the file has several areas, set `rows` or `sheet` to one of them".into()
        }
        _ => String::new(),
    }
}
