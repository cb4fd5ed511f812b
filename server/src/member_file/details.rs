//! The columns that invoices need.

use dezent_billing::DetailsChange;
use dezent_invoice::Country;
use dezent_tables::Row;
use dezent_tables::cell::is_missing;
use jiff::Timestamp;
use rust_decimal::Decimal;

use super::columns::{Column, Columns, is_in};
use super::values::Dates;

const PLAIN: [(Column, &str); 8] = [
    (Column::FullName, "full_name"),
    (Column::City, "city"),
    (Column::Country, "country"),
    (Column::Email, "email"),
    (Column::Iban, "iban"),
    (Column::Mandate, "mandate"),
    (Column::VatId, "vat_id"),
    (Column::Language, "language"),
];
/// What people write where there is no mandate or no VAT id.
const NONE: &str = "no none nein kein keine keins keines ohne privat private";

/// An empty cell changes nothing.
pub(super) fn details(
    row: Row,
    columns: &Columns,
    dates: &Dates,
    now: Timestamp,
) -> Result<DetailsChange, String> {
    let is_value = |cell: &&str| !is_missing(cell) && !is_in(NONE, &cell.to_lowercase());
    // NO is Norway.
    let cell = |column| {
        columns
            .cell(row, column)
            .filter(|it| is_value(it) || (column, *it) == (Column::Country, "NO"))
    };
    let street = cell(Column::Street).map(|street| match cell(Column::HouseNumber) {
        Some(number) => format!("{street} {number}"),
        None => street.to_owned(),
    });
    let rate = cell(Column::VatPercent).map(percent);
    // A spreadsheet drops the zero that a German postcode may begin with.
    let country = cell(Column::Country).and_then(|cell| cell.parse::<Country>().ok());
    let width = if country.is_some_and(|it| it.as_str() == "DE") { 5 } else { 0 };
    let postcode = cell(Column::Postcode).map(|cell| format!("{cell:0>width$}"));
    let others = [
        ("street", street.as_deref()),
        ("postcode", postcode.as_deref()),
        ("vat_percent", rate.as_deref()),
    ];

    let mut change = DetailsChange::default();
    for (key, text) in PLAIN.map(|(column, key)| (key, cell(column))).into_iter().chain(others) {
        text.map_or(Ok(()), |text| change.put(key, text)).map_err(|it| format!("{key}: {it}"))?;
    }
    if let Some(signed) = cell(Column::MandateDate) {
        let put = dates.day(signed).and_then(|day| change.put_mandate_date(day, now));
        put.map_err(|cause| format!("mandate_date: {cause}"))?;
    }
    Ok(change)
}

/// A spreadsheet keeps 19 % as 0.19, and no VAT is below one percent.
fn percent(cell: &str) -> String {
    match cell.replace(',', ".").parse::<Decimal>() {
        Ok(share) if share.abs() < Decimal::ONE => {
            (share * Decimal::ONE_HUNDRED).round_dp(2).to_string()
        }
        _ => cell.to_owned(),
    }
}
