//! Statements as people ask for them: frozen for a closed month, and otherwise as the books stand.

use std::ops::Range;

use dezent_ledger::{Accounts, Ledger, OWN_ACCOUNT, Transaction};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use crate::books::Books;
use crate::draft::{self, Draft};
use crate::tree::{ByGroup, Tree};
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

/// In the order of `groups`. Ask for a tree's groups at once, because they are worked out together.
pub async fn statements(
    ledger: &mut Ledger,
    groups: &[GroupName],
    whose: Whose,
    span: Span,
    now: Timestamp,
) -> Result<Vec<Statement>> {
    let (mut transaction, mut statements) = (ledger.read().await?, Vec::new());
    for names in Tree::names_around(&mut transaction, groups).await? {
        let tree = Tree::open(&mut transaction, &names).await?;
        let places: Vec<_> = groups.iter().filter_map(|group| tree.place(group)).collect();
        statements.extend(tree.statements(&mut transaction, &places, whose, &span, now).await?);
    }
    transaction.commit().await?;
    statements.sort_by_cached_key(|it| groups.iter().position(|group| *group == it.group));
    Ok(statements)
}

impl Tree {
    pub(crate) async fn statements(
        &self,
        transaction: &mut Transaction<'_>,
        places: &[usize],
        whose: Whose,
        span: &Span,
        now: Timestamp,
    ) -> Result<Vec<Statement>> {
        let (mut statements, mut accounts) = (Vec::new(), Accounts::All);
        let (mut open, mut ranges) = (ByGroup::new(), ByGroup::new());
        for &place in places {
            let books = &self.groups[place];
            match *span {
                Span::Quarters(ref range) => drop(ranges.insert(place, range.clone())),
                Span::Month(month, charges) if books.closed_month(month).is_none() => {
                    open.insert(place, charges);
                }
                Span::Month(month, charges) => {
                    books.check_charges(month, charges)?;
                    if let Some(frozen) = books.as_closed(transaction, whose, month).await? {
                        statements.extend(frozen);
                        continue;
                    }
                    // The member came later, or was entered later.
                    ranges.insert(place, books.range_of(month));
                }
            }
            accounts = books.accounts(whose)?;
        }
        if let Span::Month(month, _) = *span {
            for (place, bill) in self.bills(transaction, month, &open, accounts, now).await? {
                statements.extend(self.groups[place].finish(&bill.draft, whose));
            }
        }
        for (place, tally) in self.tallies(transaction, ranges, accounts, now).await? {
            statements.extend(self.groups[place].finish(&Draft::of_energy(tally), whose));
        }
        Ok(statements)
    }
}

impl Books {
    async fn as_closed(
        &self,
        transaction: &mut Transaction<'_>,
        whose: Whose,
        month: Month,
    ) -> Result<Option<Vec<Statement>>> {
        let account = match whose {
            Whose::Group => OWN_ACCOUNT,
            Whose::Member(own) => own,
            Whose::EachMember => return self.all_frozen(transaction, month).await.map(Some),
        };
        Ok(self.frozen(transaction, account, month).await?.map(|frozen| vec![frozen]))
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
