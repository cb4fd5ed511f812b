//! What must hold between the model and the statements that dezent prints.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Year;
use super::model::{PRICE_CT, YEAR, name_of};
use crate::common::Expect;

type ByAccount = BTreeMap<u64, Value>;

/// What a statement of `own` bills, by the month that it is for.
fn amounts(statement: &Value, own: i64) -> BTreeMap<i64, i64> {
    let mut amounts = BTreeMap::new();
    for line in statement["lines"].as_array().unwrap() {
        let month = (0..own).find(|month| line["month"] == name_of(*month)).unwrap_or(own);
        *amounts.entry(month).or_default() += line["amount_ct"].as_i64().unwrap();
    }
    amounts
}

impl Year {
    fn statements(&self, month: i64) -> ByAccount {
        let args = format!("statement --json --each-member --month {}", name_of(month));
        let Value::Array(all) = self.office.books(&args).json()["statements"].take() else {
            panic!()
        };
        all.into_iter().map(|it| (it["account"].as_u64().unwrap(), it)).collect()
    }

    #[track_caller]
    fn assert_due(&self, statements: &ByAccount) {
        let month = self.model.next_month;
        let found =
            statements.values().map(|it| (it["member"].as_str().unwrap(), amounts(it, month)));
        let due = self.model.members().map(|it| (it.name.as_str(), it.due(month)));
        let [found, due] =
            [found.collect(), due.collect()].map(|mut all: BTreeMap<_, BTreeMap<_, _>>| {
                all.retain(|_, amounts| !amounts.is_empty());
                all
            });
        assert_eq!(found, due, "the statements of {} against the model", name_of(month));
    }

    pub(super) fn check_open_month(&self) {
        self.assert_due(&self.statements(self.model.next_month));
    }

    /// The month has just been closed, and the model has not closed it yet.
    pub(super) fn check_closed_month(&mut self) {
        let statements = self.statements(self.model.next_month);
        self.assert_due(&statements);
        for statement in statements.values() {
            let number = statement["number"].as_u64().unwrap();
            assert!(self.numbers.insert(number), "number {number} is used twice");
        }
        self.frozen.push(statements);
    }

    /// Only an erasure changes a frozen statement, and takes no more than the name and the meters.
    pub(super) fn check_frozen(&self) {
        for (month, then) in (0..).zip(&self.frozen) {
            let mut then = then.clone();
            for statement in then.values_mut() {
                if !self.model.members().any(|it| statement["member"] == it.name) {
                    (statement["member"], statement["meters"]) = (Value::Null, json!([]));
                }
            }
            assert_eq!(self.statements(month), then, "{}", name_of(month));
        }
    }

    /// Each day of each flat is on the bills of one tenant, once.
    pub(super) fn check_whole_year(&self) {
        self.check_frozen();
        for tenant in self.model.members() {
            let all = self.frozen.iter().flat_map(ByAccount::values);
            let own = all.filter(|statement| statement["member"] == tenant.name);
            let paid: i64 = own.map(|statement| statement["total_ct"].as_i64().unwrap()).sum();
            let metered: i64 = YEAR.filter_map(|day| tenant.kwh_on(day)).sum();
            assert_eq!(paid, metered * PRICE_CT, "{}", tenant.name);
        }
    }
}
