//! Money that one group has paid in one currency, and another has received in another.

use std::collections::BTreeMap;

use dezent_audit::{Fault, Report};
use dezent_ledger::{Ledger, LedgerError};
use dezent_tariff::Currency;

/// A fault for each two partners in `report` whose books in `ledgers` differ in their currency.
pub async fn audit_currencies(
    ledgers: &mut [Ledger],
    report: &Report,
) -> Result<Vec<Fault>, LedgerError> {
    let mut currencies = BTreeMap::new();
    for ledger in ledgers {
        for group in ledger.read().await?.groups().await? {
            currencies.insert(group.name, Currency::labelled(&group.currency).code());
        }
    }
    let faults = report.partners.iter().filter_map(|[group, other]| {
        let (ours, theirs) = (currencies.get(group)?, currencies.get(other)?);
        let cause = format!(
            "its books are in {ours}, but it has traded with \"{other}\", whose books are in \
             {theirs}, and nothing was converted; correct a wrong label with `relabel_from`, or \
             settle the difference with the other operator"
        );
        (ours != theirs).then(|| Fault::in_group(group, cause))
    });
    Ok(faults.collect())
}
