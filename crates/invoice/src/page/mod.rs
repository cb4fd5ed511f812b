//! A document as one HTML page that needs no other file.

mod payment;
mod qr;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use rust_decimal::Decimal;

use crate::{Content, Document, Kind, Line, Party, Reference, VatTotal};

const STYLE: &str = include_str!("page.css");

pub fn html(document: &Document) -> String {
    let Document { number, language, issuer, member, content, .. } = document;
    let seller = language.pick("Seller", "Lieferant");
    let buyer = language.pick("Buyer", "Leistungsempfänger");
    let (issuers_role, members_role) = match content.kind {
        Kind::Invoice => (seller, buyer),
        Kind::SelfBilled => (buyer, seller),
    };
    let notes = [document.outside_vat_note(), document.self_billing_note()];
    let page = html! {
        (DOCTYPE) html lang=(language) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'";
                // Phones would turn amounts and ids into links to call.
                meta name="format-detection" content="telephone=no";
                title { (document.title()) " " (number) }
                style { "\n" (PreEscaped(STYLE)) }
            } "\n"
            body { main {
                header {
                    h1 { (document.title()) } "\n"
                    (address(document, members_role, member)) "\n"
                    (address(document, issuers_role, issuer)) "\n"
                    (facts(about(document))) "\n"
                }
                (lines(document)) "\n"
                (sums(document)) "\n"
                @for note in notes.into_iter().flatten() { p.note { (note) } "\n" }
                (payment::section(document))
            } }
        } "\n"
    };
    page.into_string()
}

fn address(document: &Document, role: &str, party: &Party) -> Markup {
    let Document { language, issuer, member, .. } = document;
    html! {
        section {
            h2 { (role) }
            p {
                strong { bdi { (party.name) } } br;
                bdi { (party.street) } br;
                bdi { (party.postcode) } " " bdi { (party.city) }
                @if issuer.country != member.country { br; (party.country.name(*language)) }
            }
        }
    }
}

/// Ids stand here and not with the addresses, which show in an envelope's window.
fn about(document: &Document) -> Vec<(&'static str, String)> {
    let Document { number, issued, language, issuer, member, content, .. } = document;
    let Content { first_day, last_day, meters, corrects, .. } = content;
    let [seller, buyer] = document.seller_and_buyer();
    let period = format!("{} – {}", language.date(*first_day), language.date(*last_day));
    let original = |Reference { number, issued }: &Reference| {
        format!("{number} {} {}", language.pick("of", "vom"), language.date(*issued))
    };
    let originals: Vec<String> = corrects.iter().map(original).collect();
    let meters: Vec<&str> = meters.iter().map(|meter| meter.as_str()).collect();
    let vat_id = |party: &Party| {
        let shown = party.vat_id.as_ref().filter(|_| !content.is_outside_vat());
        shown.map(ToString::to_string).unwrap_or_default()
    };
    let email = issuer.email.as_ref().map(ToString::to_string).unwrap_or_default();
    let mut facts = vec![
        (language.pick("Number", "Nummer"), number.clone()),
        (language.pick("Date", "Datum"), language.date(*issued)),
        (language.pick("Corrects", "Korrigiert"), originals.join(", ")),
        (language.pick("Period of supply", "Lieferzeitraum"), period),
        (language.pick("Member", "Mitglied"), member.id.to_string()),
        (document.meters_label(), meters.join(", ")),
        (language.pick("Seller's VAT id", "USt-IdNr. Lieferant"), vat_id(seller)),
        (language.pick("Buyer's VAT id", "USt-IdNr. Empfänger"), vat_id(buyer)),
        (language.pick("Questions to", "Fragen an"), email),
    ];
    facts.retain(|(_, fact)| !fact.is_empty());
    facts
}

fn facts(facts: Vec<(&str, String)>) -> Markup {
    html! { dl { @for (name, fact) in facts { dt { (name) } dd { (fact) } } } }
}

fn lines(document: &Document) -> Markup {
    let Document { language, currency, content, .. } = document;
    let has_rates = content.totals().by_rate.len() > 1;
    let price_unit =
        if currency.is_euro() { "ct/kWh".to_owned() } else { format!("{currency}/kWh") };
    // Not every currency has a well-known name for its hundredth.
    let price_scale = if currency.is_euro() { 3 } else { 5 };
    let figure = |value: Option<i64>, scale: u32, unit: &str| {
        // Without trailing zeros, because 30.000 kWh looks like thirty thousand to many.
        let number = value.map(|it| language.number(Decimal::new(it, scale).normalize()));
        number.map(|number| format!("{number}\u{a0}{unit}"))
    };
    let row = |Line { item, energy_wh, price_millict, amount_ct, vat }: &Line| {
        html! { tr {
            td {
                bdi { (document.label(item)) }
                @if let Some(rate) = vat.rate().filter(|_| has_rates) {
                    " (" (language.percent(rate)) ")"
                }
            }
            td { (figure(*energy_wh, 3, "kWh").unwrap_or_default()) }
            td { (figure(*price_millict, price_scale, &price_unit).unwrap_or_default()) }
            td { (language.money(*amount_ct, currency)) }
        } }
    };
    let headings = language.pick(
        ["Item", "Quantity", "Mean price", "Amount"],
        ["Position", "Menge", "Mittlerer Preis", "Betrag"],
    );
    html! {
        table.lines {
            thead { tr { @for heading in headings { th scope="col" { (heading) } } } } "\n"
            tbody { @for line in &content.lines { (row(line)) "\n" } }
        }
    }
}

fn sums(document: &Document) -> Markup {
    let Document { language, currency, content, .. } = document;
    let totals = content.totals();
    let mut rows = Vec::new();
    if !content.is_outside_vat() {
        rows.push((language.pick("Net", "Netto").to_owned(), totals.net_ct));
    }
    for &VatTotal { vat, net_ct, vat_ct } in &totals.by_rate {
        let Some(rate) = vat.rate() else { continue };
        let (rate, net) = (language.percent(rate), language.money(net_ct, currency));
        let label = language
            .pick(format!("VAT, {rate} of {net}"), format!("Umsatzsteuer, {rate} auf {net}"));
        rows.push((label, vat_ct));
    }
    let total = match content.member_pays_ct() {
        ..0 => language.pick("Total, in your favour", "Gesamt, zu Ihren Gunsten"),
        0.. => language.pick("Total", "Gesamt"),
    };
    rows.push((total.to_owned(), totals.gross_ct));
    html! {
        table.sums {
            @for (label, cents) in rows {
                tr { td { (label) } td { (language.money(cents, currency)) } }
            }
        }
    }
}
