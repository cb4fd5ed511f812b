//! A document as an e-invoice: UBL 2.1 under EN 16931. The schema fixes the elements' order.

use rust_decimal::Decimal;

use crate::figures::units;
use crate::xml::{Element, leaf, node};
use crate::{Document, Kind, Line, Means, Party, Reference, Totals, Vat, VatTotal};

const NAMESPACE: &str = "urn:oasis:names:specification:ubl:schema:xsd";

/// Where UBL's two kinds of document differ.
struct Syntax {
    root: &'static str,
    type_code: &'static str,
    line: &'static str,
    quantity: &'static str,
    /// A credit note states what is given back as positive amounts.
    sign: i64,
}

const INVOICE: Syntax = Syntax {
    root: "Invoice",
    type_code: "cbc:InvoiceTypeCode",
    line: "cac:InvoiceLine",
    quantity: "cbc:InvoicedQuantity",
    sign: 1,
};

const CREDIT_NOTE: Syntax = Syntax {
    root: "CreditNote",
    type_code: "cbc:CreditNoteTypeCode",
    line: "cac:CreditNoteLine",
    quantity: "cbc:CreditedQuantity",
    sign: -1,
};

pub fn ubl(document: &Document) -> String {
    let syntax = if document.content.is_credit_note() { CREDIT_NOTE } else { INVOICE };
    EInvoice { document, syntax }.root().to_file()
}

struct EInvoice<'a> {
    document: &'a Document,
    syntax: Syntax,
}

impl EInvoice<'_> {
    fn root(&self) -> Element {
        let Self { document, syntax } = self;
        let Document { number, issued, currency, content, payment, .. } = document;
        let [seller, buyer] = document.seller_and_buyer();
        let totals = content.totals();
        let is_due = document.remainder_ct() != 0 && !content.is_credit_note();
        let period =
            [leaf("cbc:StartDate", content.first_day), leaf("cbc:EndDate", content.last_day)];
        let notes = [document.self_billing_note(), document.outside_vat_note()];
        node(syntax.root, [leaf("cbc:CustomizationID", "urn:cen.eu:en16931:2017")])
            .attribute("xmlns", format!("{NAMESPACE}:{}-2", syntax.root))
            .attribute("xmlns:cac", format!("{NAMESPACE}:CommonAggregateComponents-2"))
            .attribute("xmlns:cbc", format!("{NAMESPACE}:CommonBasicComponents-2"))
            .and([leaf("cbc:ID", number), leaf("cbc:IssueDate", issued)])
            .and(is_due.then(|| leaf("cbc:DueDate", payment.due)))
            .and([leaf(syntax.type_code, content.type_code())])
            .and(notes.into_iter().flatten().map(|note| leaf("cbc:Note", note)))
            .and([leaf("cbc:DocumentCurrencyCode", currency), node("cac:InvoicePeriod", period)])
            .and(content.corrects.iter().map(original))
            .and([
                self.party(seller, self.creditor_id()).inside("cac:AccountingSupplierParty"),
                self.party(buyer, None).inside("cac:AccountingCustomerParty"),
                self.payment_means(),
                leaf("cbc:Note", document.payment_terms()).inside("cac:PaymentTerms"),
                self.tax_total(&totals),
                self.monetary_total(&totals),
            ])
            .and((1..).zip(&content.lines).map(|(position, line)| self.line(position, line)))
    }

    fn amount(&self, name: &'static str, cents: i64) -> Element {
        leaf(name, units(self.syntax.sign * cents)).attribute("currencyID", &self.document.currency)
    }

    fn party(&self, party: &Party, creditor_id: Option<Element>) -> Element {
        let address = [
            leaf("cbc:StreetName", &party.street),
            leaf("cbc:CityName", &party.city),
            leaf("cbc:PostalZone", &party.postcode),
            leaf("cbc:IdentificationCode", &party.country).inside("cac:Country"),
        ];
        // BR-O-02 forbids either party's VAT id outside VAT.
        let vat_id = party.vat_id.as_ref().filter(|_| !self.document.content.is_outside_vat());
        let email = party.email.as_ref().map(|email| leaf("cbc:ElectronicMail", email));
        let ids = [leaf("cbc:ID", &party.id)].into_iter().chain(creditor_id);
        node("cac:Party", ids.map(|id| id.inside("cac:PartyIdentification")))
            .and([node("cac:PostalAddress", address)])
            .and(vat_id.map(|id| node("cac:PartyTaxScheme", [leaf("cbc:CompanyID", id), scheme()])))
            .and([leaf("cbc:RegistrationName", &party.name).inside("cac:PartyLegalEntity")])
            .and(email.map(|email| email.inside("cac:Contact")))
    }

    /// The standard has a place for it only with the seller.
    fn creditor_id(&self) -> Option<Element> {
        let Document { content, payment, .. } = self.document;
        let Means::DirectDebit { creditor_id, .. } = &payment.means else { return None };
        (content.kind == Kind::Invoice && self.document.remainder_ct() != 0)
            .then(|| leaf("cbc:ID", creditor_id).attribute("schemeID", "SEPA"))
    }

    /// The codes are from UNTDID 4461.
    fn payment_means(&self) -> Element {
        let Document { content, payment, .. } = self.document;
        let means = |code| leaf("cbc:PaymentMeansCode", code).inside("cac:PaymentMeans");
        let (code, account) = match &payment.means {
            Means::DirectDebit { from, mandate, .. } if self.document.remainder_ct() != 0 => {
                let account = leaf("cbc:ID", from).inside("cac:PayerFinancialAccount");
                ("59", node("cac:PaymentMandate", [leaf("cbc:ID", mandate), account]))
            }
            Means::Transfer { to } | Means::Payout { to, .. }
                if self.document.remainder_ct() != 0 =>
            {
                let code = if self.document.is_paid_by_sepa() { "58" } else { "30" };
                (code, leaf("cbc:ID", to).inside("cac:PayeeFinancialAccount"))
            }
            // "Clearing between partners".
            _ => return means("97"),
        };
        means(code)
            .and(content.is_credit_note().then(|| leaf("cbc:PaymentDueDate", payment.due)))
            .and(payment.reference().map(|reference| leaf("cbc:PaymentID", reference)))
            .and([account])
    }

    fn tax_total(&self, totals: &Totals) -> Element {
        let subtotal = |&VatTotal { vat, net_ct, vat_ct }| {
            let reason = self.document.outside_vat_note().into_iter().flat_map(|note| {
                [
                    leaf("cbc:TaxExemptionReasonCode", "VATEX-EU-O"),
                    leaf("cbc:TaxExemptionReason", note),
                ]
            });
            let amounts =
                [self.amount("cbc:TaxableAmount", net_ct), self.amount("cbc:TaxAmount", vat_ct)];
            node("cac:TaxSubtotal", amounts)
                .and([category("cac:TaxCategory", vat).and(reason).and([scheme()])])
        };
        node("cac:TaxTotal", [self.amount("cbc:TaxAmount", totals.vat_ct)])
            .and(totals.by_rate.iter().map(subtotal))
    }

    /// What is set off counts as paid, so that no program pays it a second time.
    fn monetary_total(&self, totals: &Totals) -> Element {
        let payable_ct = self.document.content.kind.sign() * self.document.remainder_ct();
        let set_off_ct = totals.gross_ct - payable_ct;
        let sums = [
            self.amount("cbc:LineExtensionAmount", totals.net_ct),
            self.amount("cbc:TaxExclusiveAmount", totals.net_ct),
            self.amount("cbc:TaxInclusiveAmount", totals.gross_ct),
        ];
        node("cac:LegalMonetaryTotal", sums)
            .and((set_off_ct != 0).then(|| self.amount("cbc:PrepaidAmount", set_off_ct)))
            .and([self.amount("cbc:PayableAmount", payable_ct)])
    }

    fn line(&self, position: usize, line: &Line) -> Element {
        let Self { document, syntax } = self;
        let (quantity, unit, price) = quantity_and_price(line, syntax.sign);
        let meters: Vec<&str> = document.content.meters.iter().map(|it| it.as_str()).collect();
        let description = (line.energy_wh.is_some() && !meters.is_empty())
            .then(|| format!("{} {}", document.meters_label(), meters.join(", ")));
        let item = node("cac:Item", description.map(|text| leaf("cbc:Description", text))).and([
            leaf("cbc:Name", document.label(&line.item)),
            category("cac:ClassifiedTaxCategory", line.vat).and([scheme()]),
        ]);
        let price = leaf("cbc:PriceAmount", price).attribute("currencyID", &document.currency);
        node(syntax.line, [leaf("cbc:ID", position)]).and([
            leaf(syntax.quantity, quantity).attribute("unitCode", unit),
            self.amount("cbc:LineExtensionAmount", line.amount_ct),
            item,
            price.inside("cac:Price"),
        ])
    }
}

/// Their product rounds to the line's amount, which recipients check. BR-27 forbids a negative
/// price, so the quantity has the amount's sign.
fn quantity_and_price(line: &Line, sign: i64) -> (Decimal, &'static str, Decimal) {
    let amount = units(line.amount_ct.abs());
    let direction = Decimal::from(if sign * line.amount_ct < 0 { -1 } else { 1 });
    let Some(wh) = line.energy_wh.filter(|wh| *wh != 0) else { return (direction, "C62", amount) };
    let kwh = Decimal::new(wh, 3).abs();
    let stated = line.price_millict.map(|price| Decimal::new(price, 5).abs());
    let gives_amount = |price: &Decimal| {
        price.checked_mul(kwh).is_some_and(|product| (product - amount).abs() < Decimal::new(5, 3))
    };
    let price = stated.filter(gives_amount).unwrap_or_else(|| (amount / kwh).round_dp(10));
    (direction * kwh, "KWH", price.normalize())
}

fn original(Reference { number, issued }: &Reference) -> Element {
    node("cac:InvoiceDocumentReference", [leaf("cbc:ID", number), leaf("cbc:IssueDate", issued)])
        .inside("cac:BillingReference")
}

fn category(name: &'static str, vat: Vat) -> Element {
    node(name, [leaf("cbc:ID", vat.category())]).and(vat.rate().map(|it| leaf("cbc:Percent", it)))
}

fn scheme() -> Element {
    leaf("cbc:ID", "VAT").inside("cac:TaxScheme")
}
