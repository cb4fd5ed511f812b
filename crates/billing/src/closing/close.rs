//! Closing one tree's month: which groups, whether they are ready, and their statements.

use std::collections::{BTreeMap, BTreeSet};

use dezent_ledger::{Accounts, OWN_ACCOUNT, Transaction};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use super::bill::Bill;
use super::charges::Charges;
use super::frozen::{Seat, last_number};
use super::readiness::Excuses;
use crate::books::Books;
use crate::readings::first_impossible;
use crate::tree::{ByGroup, Tree};
use crate::{BillingError, Missing, Month, Result, Statement, draft};

#[derive(Debug, Clone, Default)]
pub struct CloseRequest {
    /// For the groups that are named. One that closes along with them takes those charges too,
    /// unless it has had others.
    pub charges: Charges,
    /// The groups that get another fee than that.
    pub own_fees_ct: BTreeMap<GroupName, u32>,
    /// Close although something is missing. It then comes as a correction.
    pub accept_unsettled: bool,
    /// Check and work out everything, and write nothing.
    pub dry_run: bool,
    /// The groups whose journal has periods of the month that the ledger lacks. Only the caller
    /// sees both.
    pub behind: BTreeSet<GroupName>,
    /// What a dry run has given. Nothing is closed unless every member's amounts are still those.
    pub previewed: Option<Vec<Statement>>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Closing {
    /// Of the groups that were named, in name order.
    pub statements: Vec<Statement>,
    /// The groups that closed along with them.
    pub along: Vec<GroupName>,
    /// Those that were named, and began after the month. They have nothing to close.
    pub too_new: Vec<GroupName>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Close<'a> {
    pub named: &'a [GroupName],
    pub month: Month,
    pub request: &'a CloseRequest,
    pub now: Timestamp,
}

impl Close<'_> {
    /// Adds to `closing`. All that keeps the tree from closing comes as one error.
    pub async fn of_tree(
        self,
        transaction: &mut Transaction<'_>,
        mut tree: Tree,
        closing: &mut Closing,
    ) -> Result<()> {
        let (month, mut refusals) = (self.month, Vec::new());
        for books in tree.groups.iter().filter(|books| self.is_named(books)) {
            if let Some(statement) = books.frozen(transaction, OWN_ACCOUNT, month).await? {
                refusals.extend(books.check_charges(month, self.charges(books)).err());
                closing.statements.push(statement);
            }
        }
        let (due, too_new) = self.due(transaction, &tree, &mut refusals).await?;
        refuse(&mut refusals)?;
        closing.too_new.extend(too_new.iter().filter(|it| self.named.contains(it)).cloned());
        // The month's call must be the same before its close as after.
        tree.groups.retain(|books| !too_new.contains(&books.group.name));
        let placed = due.into_iter().filter_map(|(name, it)| Some((tree.place(&name)?, it)));
        let bills =
            tree.bills(transaction, month, &placed.collect(), Accounts::All, self.now).await?;
        let excuses = Excuses::among(bills.values());
        for (&place, bill) in &bills {
            refusals.extend(self.hindrance(transaction, &tree, place, bill, excuses).await?);
        }
        refuse(&mut refusals)?;

        let places: Vec<usize> = bills.keys().copied().collect();
        let digests = tree.digests(transaction, month, &places).await?;
        let is_priced = bills.values().all(|bill| bill.draft.tally.is_priced());
        for ((place, bill), digest) in bills.into_iter().zip(digests.into_values()) {
            let books = &tree.groups[place];
            let seat = Seat {
                parent: tree.parent_in(place, month).map(|parent| &tree.groups[parent].group.name),
                terms: tree.terms_in(place, month),
                checked: digest.filter(|_| is_priced).unwrap_or_default(),
            };
            let statement = self.issue(transaction, books, &bill, seat).await?;
            match self.is_named(books) {
                true => closing.statements.push(books.named(statement)),
                false => closing.along.push(statement.group),
            }
        }
        Ok(())
    }

    fn is_named(self, books: &Books) -> bool {
        self.named.contains(&books.group.name)
    }

    fn charges(self, books: &Books) -> Charges {
        self.with_own_fee(books, self.request.charges)
    }

    fn with_own_fee(self, books: &Books, charges: Charges) -> Charges {
        let own = self.request.own_fees_ct.get(&books.group.name).copied();
        Charges { fee_ct: own.or(charges.fee_ct), ..charges }
    }

    /// The groups that close now, with their charges, and those that began after the month. A new
    /// group above older ones closes too, since it makes matches among their members.
    async fn due(
        self,
        transaction: &mut Transaction<'_>,
        tree: &Tree,
        refusals: &mut Vec<BillingError>,
    ) -> Result<(BTreeMap<GroupName, Charges>, BTreeSet<GroupName>)> {
        let (month, mut calls) = (self.month, ByGroup::new());
        for (place, books) in tree.groups.iter().enumerate() {
            if self.is_named(books) && books.closed_month(month).is_none() {
                calls.entry(tree.root_in(place, month)).or_insert(books);
            }
        }
        let (mut due, mut too_new) = (BTreeMap::new(), BTreeSet::new());
        for (root, named) in calls {
            let (places, mut needed) = (tree.under(root, month), BTreeSet::new());
            for &place in &places {
                match tree.groups[place].check_turn(transaction, month, self.now).await {
                    Ok(()) => needed.extend(tree.lineage(place)),
                    Err(BillingError::MonthBeforeTrade { .. }) => {}
                    Err(refusal) if refusal.is_bad_request() => refusals.push(refusal),
                    Err(fault) => return Err(fault),
                }
            }
            for place in places {
                let books = &tree.groups[place];
                let charges = match self.is_named(books) {
                    true => self.request.charges,
                    false => books.charges_along_with(named, month, self.request.charges),
                };
                if needed.contains(&place) {
                    due.insert(books.group.name.clone(), self.with_own_fee(books, charges));
                } else {
                    too_new.insert(books.group.name.clone());
                }
            }
        }
        Ok((due, too_new))
    }

    async fn hindrance(
        self,
        transaction: &mut Transaction<'_>,
        tree: &Tree,
        place: usize,
        bill: &Bill,
        excuses: Excuses,
    ) -> Result<Option<BillingError>> {
        let (books, top, month) = (&tree.groups[place], tree.top(place), self.month);
        let group = books.group.name.clone();
        if books.terms.contradict(&top.terms) {
            return Ok(Some(BillingError::OtherTerms { group, top: top.group.name.clone() }));
        }
        // Readings from before imports were checked may hold anything.
        let until_its_end = Timestamp::MIN..bill.draft.tally.range.end;
        if let Some(cause) = first_impossible(transaction, books, until_its_end).await? {
            return Ok(Some(BillingError::Impossible(cause)));
        }
        if self.request.accept_unsettled {
            return Ok(None);
        }
        let mut missing =
            Vec::from_iter(self.request.behind.contains(&group).then_some(Missing::Periods));
        missing.extend(books.missing(transaction, bill, excuses).await?);
        Ok((!missing.is_empty()).then_some(BillingError::NotReady { group, month, missing }))
    }

    /// Numbers and freezes the members' statements, and returns the group's.
    async fn issue(
        self,
        transaction: &mut Transaction<'_>,
        books: &Books,
        bill: &Bill,
        seat: Seat<'_>,
    ) -> Result<Statement> {
        let mut numbers = last_number(transaction, &books.group.name).await? + 1..;
        let mut statements = bill.draft.of_members(books);
        // Erased members get no number: there is nobody to send a statement to.
        let has_addressee =
            |it: &&mut Statement| it.account.is_some_and(|it| books.member(Account(it)).is_ok());
        statements.iter_mut().filter(has_addressee).for_each(|it| it.number = numbers.next());
        let mut of_group = draft::of_group(books, &bill.draft.tally, &statements);
        if !self.request.dry_run {
            statements.retain(|statement| statement.number.is_some());
            for statement in statements.iter_mut().chain([&mut of_group]) {
                (statement.closed, statement.provisional) = (Some(self.now), false);
            }
            statements.push(of_group.clone());
            books.freeze(transaction, bill, seat, statements, self.now).await?;
        }
        Ok(of_group)
    }
}

fn refuse(refusals: &mut Vec<BillingError>) -> Result<()> {
    refusals
        .is_empty()
        .then_some(())
        .ok_or_else(|| BillingError::NoneClosed(std::mem::take(refusals)))
}
