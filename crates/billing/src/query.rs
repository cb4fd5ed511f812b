//! Statements as people ask for them: frozen for a closed month, and otherwise as the books stand.

use std::ops::Range;

use dezent_ledger::{Accounts, Ledger, OWN_ACCOUNT, Transaction};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use crate::books::Books;
use crate::draft::{self, Draft};
use crate::{Charges, Month, Result, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Whose {
    /// One statement: what all members owe, and where that money goes.
    Group,
    /// One statement. It holds nothing about any other member, so it can be served to this one.
    Member(Account),
    /// One for each member.
    EachMember,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Span {
    /// An open month shows what closing it with these charges would give.
    Month(Month, Charges),
    /// The energy of the quarter hours that begin within it, the running one included.
    Quarters(Range<Timestamp>),
}

pub async fn statements(
    ledger: &mut Ledger,
    group: &GroupName,
    whose: Whose,
    span: Span,
    now: Timestamp,
) -> Result<Vec<Statement>> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    let statements = books.statements(&mut transaction, whose, span, now).await?;
    transaction.commit().await?;
    Ok(statements)
}

impl Books {
    async fn statements(
        &self,
        transaction: &mut Transaction<'_>,
        whose: Whose,
        span: Span,
        now: Timestamp,
    ) -> Result<Vec<Statement>> {
        let range = match span {
            Span::Quarters(range) => range,
            Span::Month(month, charges) if self.closed_month(month).is_none() => {
                let bill =
                    self.bill(transaction, month, charges, self.accounts(whose)?, now).await?;
                return Ok(self.finish(&bill.draft, whose));
            }
            Span::Month(month, charges) => {
                self.check_charges(month, charges)?;
                let account = match whose {
                    Whose::Group => OWN_ACCOUNT,
                    Whose::Member(own) => own,
                    Whose::EachMember => return self.all_frozen(transaction, month).await,
                };
                if let Some(frozen) = self.frozen(transaction, account, month).await? {
                    return Ok(vec![frozen]);
                }
                // The member came later, or was entered later.
                self.range_of(month)
            }
        };
        let tally = self.tally(transaction, range, self.accounts(whose)?, now).await?;
        Ok(self.finish(&Draft::of_energy(tally), whose))
    }

    fn accounts(&self, whose: Whose) -> Result<Accounts> {
        match whose {
            Whose::Member(account) => self.member(account).map(|_| Accounts::One(account)),
            Whose::Group | Whose::EachMember => Ok(Accounts::All),
        }
    }

    fn finish(&self, draft: &Draft, whose: Whose) -> Vec<Statement> {
        match whose {
            Whose::Group => {
                vec![self.named(draft::of_group(self, &draft.tally, &draft.of_members(self)))]
            }
            Whose::Member(account) => vec![self.named(draft.of_member(self, account))],
            Whose::EachMember => {
                let named = draft.of_members(self).into_iter().map(|it| self.named(it));
                named.filter(|statement| statement.member.is_some()).collect()
            }
        }
    }
}
