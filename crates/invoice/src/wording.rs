//! What a document says in words, on its page and in its e-invoice alike.

use crate::{Document, Item, Kind, Means};

impl Document {
    /// German law keeps "Gutschrift" for self-billing, so a credit note must not be called that.
    pub fn title(&self) -> &'static str {
        let (english, german) = match (self.content.kind, self.content.corrects.is_empty()) {
            (Kind::Invoice, true) => ("Invoice", "Rechnung"),
            (Kind::Invoice, false) if self.content.is_credit_note() => {
                ("Credit note", "Rechnungskorrektur")
            }
            (Kind::Invoice, false) => ("Supplementary invoice", "Rechnungskorrektur"),
            (Kind::SelfBilled, true) => ("Self-billed invoice", "Gutschrift"),
            (Kind::SelfBilled, false) => ("Self-billed correction", "Korrektur zur Gutschrift"),
        };
        self.language.pick(english, german)
    }

    pub(crate) fn label(&self, item: &Item) -> String {
        let language = self.language;
        let is_sale = self.content.kind == Kind::SelfBilled;
        let (english, german) = match item {
            Item::Traded { level } => {
                let words = language
                    .pick("Electricity traded locally, level", "Lokal gehandelter Strom, Ebene");
                return format!("{words}\u{a0}{level}");
            }
            Item::Shared { level } => {
                let words = language.pick("Shared electricity, level", "Geteilter Strom, Ebene");
                return format!("{words}\u{a0}{level}");
            }
            Item::Correction { month } => {
                let words = language.pick("Electricity: correction for", "Strom: Korrektur für");
                return format!("{words} {}", language.month(*month));
            }
            Item::EnergyFee { name: text } | Item::Manual { reason: text } => {
                return text.to_string();
            }
            Item::Reserve if is_sale => ("Electricity fed in to the reserve", "Überschussstrom"),
            Item::Reserve => ("Electricity from the reserve", "Reststrom"),
            Item::Replaced if is_sale => (
                "Taken back: shared, and so not sold to the reserve",
                "Abzug: geteilt und daher kein Überschussstrom",
            ),
            Item::Replaced => (
                "Taken back: shared, and so not bought from the reserve",
                "Abzug: geteilt und daher kein Reststrom",
            ),
            Item::AboveOrders if is_sale => {
                ("Meter: more fed in than ordered", "Zähler: mehr eingespeist als angeboten")
            }
            Item::AboveOrders => {
                ("Meter: more used than ordered", "Zähler: mehr bezogen als bestellt")
            }
            Item::BelowOrders if is_sale => {
                ("Meter: less fed in than ordered", "Zähler: weniger eingespeist als angeboten")
            }
            Item::BelowOrders => {
                ("Meter: less used than ordered", "Zähler: weniger bezogen als bestellt")
            }
            Item::AfterEnd => (
                "Taken back: traded after the membership's end",
                "Abzug: nach dem Ende der Mitgliedschaft gehandelt",
            ),
            Item::SurchargesReturned => ("Surcharges returned", "Erstattete Aufschläge"),
            Item::FixedFee => ("Fixed fee", "Grundpreis"),
            Item::Rounding => ("Rounding", "Rundung"),
        };
        language.pick(english, german).to_owned()
    }

    pub(crate) fn self_billing_note(&self) -> Option<&'static str> {
        (self.content.kind == Kind::SelfBilled).then_some(self.language.pick(
            "Self-billing: the buyer issues this document on behalf of the seller. Please object \
             without delay if it is wrong.",
            "Gutschrift: Der Leistungsempfänger stellt diesen Beleg für den Lieferanten aus. Bitte \
             widersprechen Sie unverzüglich, falls er nicht stimmt.",
        ))
    }

    pub(crate) fn outside_vat_note(&self) -> Option<&'static str> {
        self.content.is_outside_vat().then_some(self.language.pick(
            "No VAT is charged: the seller is not a taxable person, or is exempt as a small \
             business.",
            "Es wird keine Umsatzsteuer ausgewiesen: Der Lieferant ist kein Unternehmer oder als \
             Kleinunternehmer steuerbefreit.",
        ))
    }

    pub(crate) fn meters_label(&self) -> &'static str {
        self.language
            .pick(if self.content.meters.len() == 1 { "Meter" } else { "Meters" }, "Zähler")
    }

    /// What happens with the money. For a direct debit, this is the notice that SEPA demands.
    pub(crate) fn payment_terms(&self) -> String {
        let language = self.language;
        let Some(reference) = self.payment.reference() else {
            return language.pick("Nothing is to be paid.", "Es ist nichts zu zahlen.").to_owned();
        };
        let amount = language.money(self.payment.member_pays_ct().abs(), &self.currency);
        let due = language.date(self.payment.due);
        match &self.payment.means {
            Means::DirectDebit { mandate, creditor_id, .. } if self.carries_payment() => language.pick(
                format!(
                    "We will collect {amount} from your account by SEPA direct debit on {due}, or on \
                     the next banking day, under mandate {mandate} and creditor id {creditor_id}. \
                     Please do not transfer it."
                ),
                format!(
                    "Wir ziehen {amount} am {due} oder am nächsten Bankarbeitstag per \
                     SEPA-Lastschrift von Ihrem Konto ein, mit der Mandatsreferenz {mandate} und der \
                     Gläubiger-ID {creditor_id}. Bitte überweisen Sie nicht."
                ),
            ),
            Means::Transfer { .. } if self.carries_payment() => language.pick(
                format!("Please transfer {amount} by {due}."),
                format!("Bitte überweisen Sie {amount} bis zum {due}."),
            ),
            Means::Payout { .. } if self.carries_payment() => language.pick(
                format!("We will transfer {amount} to your account on {due}."),
                format!("Wir überweisen {amount} am {due} auf Ihr Konto."),
            ),
            _ => language.pick(
                format!("This document is settled together with {reference}, in one payment."),
                format!("Dieser Beleg wird mit {reference} verrechnet und in einer Zahlung beglichen."),
            ),
        }
    }
}
