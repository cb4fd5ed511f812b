//! The part of a page that says how the money moves.

use maud::{Markup, html};

use super::{facts, qr};
use crate::{Document, Means, sepa};

pub fn section(document: &Document) -> Markup {
    html! {
        section.payment {
            div {
                h2 { (document.language.pick("Payment", "Zahlung")) }
                @if document.payment.parts.len() > 1 { (set_off(document)) }
                p { (document.payment_terms()) }
                @if document.carries_payment() { (facts(bank_details(document))) }
            }
            @if let Means::Transfer { to } = &document.payment.means {
                @if document.carries_payment() && document.is_paid_by_sepa() {
                    (qr::svg(document, to))
                }
            }
        }
    }
}

fn set_off(document: &Document) -> Markup {
    let Document { language, currency, payment, .. } = document;
    let direction = |member_pays_ct: i64| match member_pays_ct {
        ..0 => language.pick(", in your favour", ", zu Ihren Gunsten"),
        0 => "",
        1.. => language.pick(", to pay", ", zu zahlen"),
    };
    let row = |name: &str, cents: i64| {
        html! { tr { td { (name) (direction(cents)) } td { (language.money(cents.abs(), currency)) } } }
    };
    let this = language.pick("This document", "Dieser Beleg");
    html! {
        table.sums {
            @for part in &payment.parts {
                (row(if part.number == document.number { this } else { &part.number }, part.member_pays_ct))
            }
            (row(language.pick("Balance", "Saldo"), payment.member_pays_ct()))
        }
    }
}

fn bank_details(document: &Document) -> Vec<(&'static str, String)> {
    let Document { language, issuer, payment, .. } = document;
    let reference =
        (language.pick("Reference", "Verwendungszweck"), sepa::text::remittance(payment));
    let yours = language.pick("Your IBAN", "Ihre IBAN");
    match &payment.means {
        Means::Nothing => Vec::new(),
        Means::DirectDebit { from, .. } => vec![(yours, from.grouped()), reference],
        Means::Payout { to, .. } => vec![(yours, to.grouped()), reference],
        Means::Transfer { to } => {
            let payee = (language.pick("Payee", "Empfänger"), issuer.name.to_string());
            vec![payee, ("IBAN", to.grouped()), reference]
        }
    }
}
