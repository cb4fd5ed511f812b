//! The documents as a table for the accountant.

use dezent_base::spreadsheet_text;

use crate::figures::units;
use crate::{Document, Kind, Means, VatTotal, sepa};

const COLUMNS: [&str; 19] = [
    "date",
    "number",
    "kind",
    "type_code",
    "corrects",
    "account",
    "name",
    "vat_id",
    "first_day",
    "last_day",
    "vat_category",
    "vat_percent",
    "net",
    "vat",
    "gross",
    "currency",
    "payment",
    "due",
    "payment_reference",
];

/// CSV with one row for each document and VAT rate. As on a statement, the member pays a positive
/// amount.
pub fn bookings(documents: &[Document]) -> String {
    let mut table = csv::Writer::from_writer(Vec::new());
    let totals = documents.iter().flat_map(|document| {
        document.content.totals().by_rate.into_iter().map(move |total| row(document, total))
    });
    for row in [COLUMNS.map(String::from)].into_iter().chain(totals) {
        table.write_record(row).expect("memory takes every write");
    }
    let bytes = table.into_inner().expect("memory takes every write");
    String::from_utf8(bytes).expect("only text was written")
}

fn row(document: &Document, VatTotal { vat, net_ct, vat_ct }: VatTotal) -> [String; 19] {
    let Document { number, issued, currency, member, content, payment, .. } = document;
    let amount = |cents: i64| units(content.kind.sign() * cents).to_string();
    let corrects: Vec<&str> = content.corrects.iter().map(|it| it.number.as_str()).collect();
    let kind = match content.kind {
        Kind::Invoice => "invoice",
        Kind::SelfBilled => "self_billed",
    };
    let means = match payment.means {
        Means::Nothing => "none",
        Means::DirectDebit { .. } => "direct_debit",
        Means::Transfer { .. } => "transfer",
        Means::Payout { .. } => "payout",
    };
    [
        issued.to_string(),
        spreadsheet_text(number),
        kind.to_owned(),
        content.type_code().to_owned(),
        spreadsheet_text(&corrects.join(" ")),
        spreadsheet_text(member.id.as_str()),
        spreadsheet_text(member.name.as_str()),
        member.vat_id.as_ref().map(ToString::to_string).unwrap_or_default(),
        content.first_day.to_string(),
        content.last_day.to_string(),
        vat.category().to_owned(),
        vat.rate().map(String::from).unwrap_or_default(),
        amount(net_ct),
        amount(vat_ct),
        amount(net_ct + vat_ct),
        currency.to_string(),
        means.to_owned(),
        payment.reference().map(|_| payment.due.to_string()).unwrap_or_default(),
        spreadsheet_text(&payment.reference().map(sepa::text::id).unwrap_or_default()),
    ]
}
