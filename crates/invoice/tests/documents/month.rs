//! A month with every kind of document and payment. A number says what its document is for.

use dezent_invoice::{
    Content, Details, Document, IssueError, Issuer, Issuing, Item, Kind, Language, Line, Reference,
    Vat,
};
use jiff::civil::date;
use serde_json::{from_value, json};

pub const ODD_NAME: &str = "=1+1 <b>\"Müller\" & 'Söhne'</b>\u{7}\u{ffff} ☀ Жук Ωμέγα ]]>";

pub fn issuer() -> Issuer {
    let issuer = json!({
        "name": "Bürgerenergie Süd & Ost eG", "street": "Am Markt 1", "postcode": "44227",
        "city": "Dortmund", "country": "DE", "email": "post@example.org", "vat_id": "DE123456789",
        "iban": "DE89 3704 0044 0532 0130 00", "creditor_id": "DE98ZZZ09999999999",
    });
    from_value(issuer).unwrap()
}

/// With an address and an account.
pub fn person(name: &str) -> Details {
    let details = json!({
        "full_name": name, "street": "Große Straße 12", "postcode": "50667", "city": "Köln",
        "iban": "AT61 1904 3002 3457 3201",
    });
    from_value(details).unwrap()
}

pub fn with_mandate(details: Details) -> Details {
    Details { mandate: "M-17/a".parse().ok(), mandate_date: Some(date(2026, 3, 4)), ..details }
}

pub fn rate(percent: &str) -> Vat {
    Vat::Rate(percent.parse().unwrap())
}

pub fn flat(item: Item, amount_ct: i64, vat: Vat) -> Line {
    Line { item, energy_wh: None, price_millict: None, amount_ct, vat }
}

pub fn energy(item: Item, wh: i64, price_millict: i64, amount_ct: i64, vat: Vat) -> Line {
    Line { energy_wh: Some(wh), price_millict: Some(price_millict), ..flat(item, amount_ct, vat) }
}

pub fn content(kind: Kind, lines: Vec<Line>) -> Content {
    let (first_day, last_day) = (date(2026, 11, 1), date(2026, 11, 30));
    let meters = vec!["1EMH0012345678".parse().unwrap()];
    Content { kind, first_day, last_day, meters, lines, corrects: Vec::new() }
}

/// 100.00 before VAT.
pub fn purchase(vat: Vat) -> Content {
    let fee = Item::EnergyFee { name: "Netzentgelt".parse().unwrap() };
    let lines = vec![
        energy(Item::Traded { level: 1 }, 120_500, 21_400, 2579, vat),
        energy(Item::Shared { level: 2 }, 30_000, 18_000, 540, vat),
        energy(Item::Reserve, 200_000, 30_000, 6000, vat),
        energy(Item::Replaced, -30_000, 30_000, -900, vat),
        energy(fee, 320_500, 4000, 1282, vat),
        flat(Item::FixedFee, 500, vat),
        flat(Item::Rounding, -1, vat),
    ];
    content(Kind::Invoice, lines)
}

/// At 10 ct/kWh.
pub fn sale(amount_ct: i64, vat: Vat) -> Content {
    let line = energy(Item::Traded { level: 1 }, amount_ct * 100, 10_000, amount_ct, vat);
    content(Kind::SelfBilled, vec![line])
}

fn correction(kind: Kind, amount_ct: i64, vat: Vat) -> Content {
    let (first_day, last_day) = (date(2026, 10, 1), date(2026, 10, 31));
    let line = flat(Item::Correction { month: first_day }, amount_ct, vat);
    let corrects = vec![Reference { number: "OLD-7".to_owned(), issued: date(2026, 11, 3) }];
    Content { first_day, last_day, corrects, ..content(kind, vec![line]) }
}

pub fn issue(
    issuer: &Issuer,
    details: &Details,
    currency: &str,
    numbered: Vec<(&str, Content)>,
) -> Result<Vec<Document>, IssueError> {
    let issuing = Issuing {
        issuer,
        issuer_id: &"north".parse().unwrap(),
        details,
        member_id: &"north/7".parse().unwrap(),
        member_name: &"flat 7".parse().unwrap(),
        currency: &currency.parse().unwrap(),
        issued: date(2026, 12, 2),
        due: date(2026, 12, 16),
    };
    issuing.issue(numbered.into_iter().map(|(n, it)| (n.to_owned(), it)).collect())
}

pub fn month(language: Language) -> Vec<Document> {
    let issuer = Issuer { language: Some(language), ..issuer() };
    let euros = |details, numbered| issue(&issuer, &details, "EUR", numbered).unwrap();
    let (full, outside) = (rate("19"), Vat::Outside);
    let business = |name| Details { vat_id: "ATU12345678".parse().ok(), ..person(name) };
    let abroad = Details { country: "Austria".parse().ok(), ..business("Bäckerei Huber GmbH") };
    let far = Details { iban: "TR330006100519786457841326".parse().ok(), ..person("Far") };
    let long = Details { street: "W".repeat(200).parse().ok(), ..person(&"Щ".repeat(200)) };

    let mut credited = purchase(full);
    let reason = "Goodwill: <late> meter & \"co\"".parse().unwrap();
    credited.lines.push(flat(Item::Manual { reason }, -12_000, full));
    let mut two_rates = purchase(full);
    two_rates.lines.push(flat(Item::SurchargesReturned, -150, rate("7")));
    two_rates.lines.push(energy(Item::AboveOrders, 1, 30_000, 0, rate("0")));
    let negative_price = vec![energy(Item::Reserve, 1_234_567, -2000, -2469, outside)];
    let club = Issuer { vat_id: None, name: ODD_NAME.parse().ok(), ..issuer.clone() };

    [
        euros(with_mandate(person("Jörg Weiß")), vec![("debit", purchase(full))]),
        euros(person("Ada Lang"), vec![("transfer", purchase(full))]),
        euros(
            person("Eva Roth"),
            vec![("roof-buys", purchase(full)), ("roof-sells", sale(4000, outside))],
        ),
        euros(abroad, vec![("firm-buys", purchase(full)), ("firm-sells", sale(123_456, full))]),
        euros(business("Farm"), vec![("zero-rated", sale(500, rate("0")))]),
        euros(
            with_mandate(person(ODD_NAME)),
            vec![
                ("odd-credit-note", correction(Kind::Invoice, -1050, rate("16"))),
                ("odd-buys", two_rates),
                ("odd-supplement", correction(Kind::Invoice, 200, full)),
                ("odd-sold-less", correction(Kind::SelfBilled, -300, outside)),
                ("odd-sold-more", correction(Kind::SelfBilled, 100, outside)),
            ],
        ),
        euros(person("Moved"), vec![("refund", correction(Kind::Invoice, -1000, full))]),
        euros(
            with_mandate(person("Overpaid")),
            vec![("reclaimed", correction(Kind::SelfBilled, -41, outside))],
        ),
        euros(person("Credited"), vec![("credited", credited)]),
        euros(
            with_mandate(person("Even")),
            vec![("even-buys", purchase(full)), ("even-sells", sale(11_900, outside))],
        ),
        euros(person("Noon"), vec![("negative-price", content(Kind::SelfBilled, negative_price))]),
        euros(far, vec![("beyond-sepa", sale(700, outside))]),
        euros(long, vec![("long_Süd_0123456789_0123456789_0123456789", sale(800, outside))]),
        issue(&club, &person("Guest"), "EUR", vec![("club", purchase(outside))]).unwrap(),
        issue(
            &issuer,
            &with_mandate(person("Urs")),
            "CHF",
            vec![("francs", purchase(rate("8.1")))],
        )
        .unwrap(),
    ]
    .concat()
}

pub fn document(number: &str, language: Language) -> Document {
    month(language).into_iter().find(|document| document.number == number).unwrap()
}
