//! The files that tell the issuer's bank to collect and to pay.

pub mod text;

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::figures::units;
use crate::xml::{Element, leaf, node};
use crate::{CreditorId, Document, Iban, Means, Party};

/// What the payments of one block of a file have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Batch<'a> {
    due: Date,
    issuer: String,
    iban: &'a Iban,
    creditor_id: Option<&'a CreditorId>,
}

/// Each payment is the document that carries it, and its element.
type Batches<'a> = BTreeMap<Batch<'a>, Vec<(&'a Document, Element)>>;

/// As pain.008.001.08, or None if there is nothing to collect. `run` names the documents as a whole.
pub fn direct_debits(run: &str, documents: &[Document]) -> Option<String> {
    let mut batches = Batches::new();
    for document in payments(documents) {
        if let Means::DirectDebit { from, to, mandate, signed, creditor_id } =
            &document.payment.means
        {
            let mandate = node("MndtRltdInf", [leaf("MndtId", mandate), leaf("DtOfSgntr", signed)]);
            let debit = [
                end_to_end_id(document),
                amount(document),
                mandate.inside("DrctDbtTx"),
                any_bank("DbtrAgt"),
                member("Dbtr", &document.member),
                account("DbtrAcct", from),
                remittance(document),
            ];
            let batch = batches.entry(Batch::of(document, to, Some(creditor_id))).or_default();
            batch.push((document, node("DrctDbtTxInf", debit)));
        }
    }
    file("pain.008.001.08", "CstmrDrctDbtInitn", "DD", run, batches, |batch| {
        let core = leaf("Cd", "CORE").inside("LclInstrm");
        let scheme = leaf("Prtry", "SEPA").inside("SchmeNm");
        let creditor = node("Othr", batch.creditor_id.map(|id| leaf("Id", id))).and([scheme]);
        vec![
            // A mandate's first debit may be marked as recurring too.
            node("PmtTpInf", [service_level(), core, leaf("SeqTp", "RCUR")]),
            leaf("ReqdColltnDt", batch.due),
            leaf("Nm", &batch.issuer).inside("Cdtr"),
            account("CdtrAcct", batch.iban),
            any_bank("CdtrAgt"),
            leaf("ChrgBr", "SLEV"),
            creditor.inside("PrvtId").inside("Id").inside("CdtrSchmeId"),
        ]
    })
}

/// As pain.001.001.09, or None if there is nothing to pay.
pub fn transfers(run: &str, documents: &[Document]) -> Option<String> {
    let mut batches = Batches::new();
    for document in payments(documents) {
        if let Means::Payout { from, to } = &document.payment.means {
            let transfer = [
                end_to_end_id(document),
                amount(document).inside("Amt"),
                member("Cdtr", &document.member),
                account("CdtrAcct", to),
                remittance(document),
            ];
            let batch = batches.entry(Batch::of(document, from, None)).or_default();
            batch.push((document, node("CdtTrfTxInf", transfer)));
        }
    }
    file("pain.001.001.09", "CstmrCdtTrfInitn", "TRF", run, batches, |batch| {
        vec![
            service_level().inside("PmtTpInf"),
            leaf("Dt", batch.due).inside("ReqdExctnDt"),
            leaf("Nm", &batch.issuer).inside("Dbtr"),
            account("DbtrAcct", batch.iban),
            any_bank("DbtrAgt"),
            leaf("ChrgBr", "SLEV"),
        ]
    })
}

impl<'a> Batch<'a> {
    fn of(document: &Document, iban: &'a Iban, creditor_id: Option<&'a CreditorId>) -> Self {
        Self { due: document.payment.due, issuer: text::name(&document.issuer), iban, creditor_id }
    }
}

/// In the order of their numbers, so that the order of `documents` changes no byte.
fn payments(documents: &[Document]) -> Vec<&Document> {
    let mut carriers: Vec<_> =
        documents.iter().filter(|it| it.carries_payment() && it.is_paid_by_sepa()).collect();
    carriers.sort_by_key(|document| &document.number);
    carriers
}

fn file(
    schema: &str,
    message: &'static str,
    method: &str,
    run: &str,
    batches: Batches<'_>,
    shared: impl Fn(&Batch<'_>) -> Vec<Element>,
) -> Option<String> {
    let all: Vec<&Document> = batches.values().flatten().map(|(document, _)| *document).collect();
    let latest = all.iter().max_by_key(|document| document.issued)?;
    // A bank refuses an id that it has seen. So it must not follow from the payments, which are fewer
    // once a member is erased.
    let day = latest.issued.strftime("%Y%m%d");
    let id = format!("{method}-{day}-{:08X}", crc32fast::hash(run.as_bytes()));
    let created = format!("{}T00:00:00", latest.issued);
    let header = node("GrpHdr", [leaf("MsgId", &id), leaf("CreDtTm", created)])
        .and(control_figures(&all))
        .and([leaf("Nm", text::name(&latest.issuer)).inside("InitgPty")]);
    let blocks = (1..).zip(batches).map(|(nth, (batch, payments))| {
        let (documents, elements): (Vec<_>, Vec<_>) = payments.into_iter().unzip();
        node("PmtInf", [leaf("PmtInfId", format!("{id}-{nth}")), leaf("PmtMtd", method)])
            .and(control_figures(&documents))
            .and(shared(&batch))
            .and(elements)
    });
    let namespace = format!("urn:iso:std:iso:20022:tech:xsd:{schema}");
    let root = node(message, [header]).and(blocks).inside("Document");
    Some(root.attribute("xmlns", namespace).to_file())
}

fn control_figures(documents: &[&Document]) -> [Element; 2] {
    let sum_ct = documents.iter().map(|it| it.payment.member_pays_ct().abs()).sum();
    [leaf("NbOfTxs", documents.len()), leaf("CtrlSum", units(sum_ct))]
}

fn end_to_end_id(document: &Document) -> Element {
    leaf("EndToEndId", text::id(&document.number)).inside("PmtId")
}

fn amount(document: &Document) -> Element {
    leaf("InstdAmt", units(document.payment.member_pays_ct().abs())).attribute("Ccy", "EUR")
}

/// With its address, which banks need where one of them is outside the EEA.
fn member(role: &'static str, party: &Party) -> Element {
    let address = [
        leaf("StrtNm", text::spelled(party.street.as_str(), party, 70)),
        leaf("PstCd", text::spelled(party.postcode.as_str(), party, 16)),
        leaf("TwnNm", text::spelled(party.city.as_str(), party, 35)),
        leaf("Ctry", &party.country),
    ];
    node(role, [leaf("Nm", text::name(party)), node("PstlAdr", address)])
}

fn account(role: &'static str, iban: &Iban) -> Element {
    leaf("IBAN", iban).inside("Id").inside(role)
}

/// The IBAN names the bank.
fn any_bank(role: &'static str) -> Element {
    leaf("Id", text::NOT_PROVIDED).inside("Othr").inside("FinInstnId").inside(role)
}

fn service_level() -> Element {
    leaf("Cd", "SEPA").inside("SvcLvl")
}

fn remittance(document: &Document) -> Element {
    leaf("Ustrd", text::remittance(&document.payment)).inside("RmtInf")
}
