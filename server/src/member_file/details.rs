//! The columns that invoices need.

use dezent_billing::DetailsChange;
use dezent_invoice::{Country, Iban};
use dezent_tables::cell::is_missing;
use dezent_tables::{Row, quoted};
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
const YES: &str = "yes y ja j true wahr x ✓ ✔ vorhanden erteilt signed";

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
    if cell(Column::Mandate).is_some_and(|cell| is_in(YES, &cell.to_lowercase())) {
        return Err(
            "mandate: write the mandate's reference, which the bank needs, and not a yes".into()
        );
    }
    let street = cell(Column::Street).map(|street| match cell(Column::HouseNumber) {
        Some(number) => format!("{street} {number}"),
        None => street.to_owned(),
    });
    let rate = cell(Column::VatPercent).map(percent);
    let country = cell(Column::Country).and_then(|cell| cell.parse::<Country>().ok());
    let postcode = cell(Column::Postcode)
        .map(|typed| country.map_or(typed.to_owned(), |country| country.postcode(typed)));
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

/// A message quotes the cell at fault, which may be an IBAN that has slipped into another column.
pub(super) fn without_ibans(cause: String, row: Row) -> String {
    let ibans = row.cells().filter(|cell| cell.parse::<Iban>().is_ok());
    ibans.fold(cause, |cause, iban| cause.replace(&quoted(iban), "an IBAN"))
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
