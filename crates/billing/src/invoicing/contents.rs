//! A part of a statement as the lines of a document. No I/O.

use dezent_invoice::{self as invoice, Kind, Text, Vat};

use crate::parts::is_sale;
use crate::{BillingError, Item, Line, Part, Result, Statement, VatRate};

/// Those that get a document, each with its lines. A month that was closed under `one_rate` for all
/// stays one part.
pub(super) fn billed_parts(statement: &Statement, one_rate: VatRate) -> Vec<(Part, Vec<&Line>)> {
    let Statement { net_ct, vat_ct, total_ct, .. } = *statement;
    let lines = statement.lines.iter().filter(|line| line.item != Item::Rounding);
    let mut parts: Vec<(Part, Vec<&Line>)> = if statement.parts.is_empty() {
        let vat_percent = Some(one_rate);
        let whole = Part { is_sale: false, month: None, net_ct, vat_percent, vat_ct, total_ct };
        vec![(whole, lines.collect())]
    } else {
        let own = |part: &Part| (*part, lines.clone().filter(|line| part.has(line)).collect());
        statement.parts.iter().map(own).collect()
    };
    parts.retain(|(part, lines)| part.net_ct != 0 || lines.iter().any(|it| it.amount_ct != 0));
    parts
}

pub(super) fn kind(part: &Part) -> Kind {
    if part.is_sale { Kind::SelfBilled } else { Kind::Invoice }
}

/// An issuer who has no VAT id and has charged no VAT is outside it, as a private seller is.
pub(super) fn vat(part: &Part, has_vat_id: bool) -> Vat {
    let is_taxed = |rate: &VatRate| part.is_sale || has_vat_id || *rate != VatRate::default();
    let rate = part.vat_percent.filter(is_taxed);
    let rate = rate.and_then(|rate| invoice::VatRate::from_basis_points(rate.basis_points));
    rate.map_or(Vat::Outside, Vat::Rate)
}

/// They add up to the part's net amount.
pub(super) fn document_lines(part: &Part, lines: &[&Line], vat: Vat) -> Result<Vec<invoice::Line>> {
    let sign = kind(part).sign();
    let thousandths = |figure: f64| (figure * 1e3).round() as i64;
    let mut converted = Vec::new();
    for line in lines {
        let item = item(line)?;
        let is_taken_back = {
            use invoice::Item::*;
            matches!(item, Replaced | BelowOrders | AfterEnd)
        };
        // Under one rate for all, what was sold is taken off the invoice.
        let is_opposite = is_sale(line.item, line.amount_exact.0) != part.is_sale;
        let energy_sign = if is_taken_back == is_opposite { 1 } else { -1 };
        let price_sign = if line.item == Item::ExportFee { sign } else { 1 };
        converted.push(invoice::Line {
            item,
            energy_wh: line.kwh.map(|kwh| energy_sign * thousandths(kwh)),
            price_millict: line.price_ct.map(|price| price_sign * thousandths(price)),
            amount_ct: sign * line.amount_ct,
            vat,
        });
    }
    let amount_ct = sign * (part.net_ct - lines.iter().map(|line| line.amount_ct).sum::<i64>());
    let (item, energy_wh, price_millict) = (invoice::Item::Rounding, None, None);
    let rounding = invoice::Line { item, energy_wh, price_millict, amount_ct, vat };
    converted.extend((amount_ct != 0).then_some(rounding));
    Ok(converted)
}

fn item(line: &Line) -> Result<invoice::Item> {
    use Item::*;
    let level = line.level.unwrap_or_default();
    let name = || text(line.name.as_deref().unwrap_or_default());
    Ok(match (line.item, line.month) {
        (Bought | Sold, _) => invoice::Item::Traded { level },
        (SharedBought | SharedSold, _) => invoice::Item::Shared { level },
        (ReserveBought | ReserveSold | Supplied | FedIn, _) => invoice::Item::Reserve,
        (BoughtReplaced | SoldReplaced, _) => invoice::Item::Replaced,
        (ImportAboveOrders | ExportAboveOrders, _) => invoice::Item::AboveOrders,
        (ImportBelowOrders | ExportBelowOrders, _) => invoice::Item::BelowOrders,
        (BoughtAfterEnd | SoldAfterEnd, _) => invoice::Item::AfterEnd,
        (SurchargesReturned, _) => invoice::Item::SurchargesReturned,
        (ImportFee | ExportFee, _) => invoice::Item::EnergyFee { name: name()? },
        (Fee, _) => invoice::Item::FixedFee,
        (Correction, Some(month)) => invoice::Item::Correction { month: month.first_day() },
        (Adjustment, _) => invoice::Item::Manual { reason: name()? },
        (Rounding, _) => invoice::Item::Rounding,
        (Correction | Reserve | OtherGroups | Deals | Surcharges | LateFills, _)
        | (Unmatched | Bridge | Netting | Imbalance, _) => {
            let cause = format!("a member's statement has a line {:?}", line.item);
            return Err(dezent_ledger::LedgerError::BadValue(cause).into());
        }
    })
}

/// A name of only invisible characters must not hold up a month.
pub(super) fn text(text: &str) -> Result<Text> {
    let text = text.parse().or_else(|_| "?".parse());
    text.map_err(|cause: invoice::ValueError| BillingError::Impossible(cause.to_string()))
}
