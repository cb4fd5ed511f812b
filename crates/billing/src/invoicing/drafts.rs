//! One group's documents for a closed month, as they would be issued now.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_invoice::{
    Content, Currency, Details, Document, IssueError, Issuer, Issuing, Missing, Reference, VatId,
};
use dezent_ledger::{Accounts, Transaction};
use dezent_market::Account;
use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp, ToSpan};

use super::contents::{billed_parts, document_lines, kind, text, vat};
use super::stored::last_number;
use super::{Lack, document_number};
use crate::books::Books;
use crate::details::present_details;
use crate::sellers::Sellers;
use crate::times::during_membership;
use crate::{BillingError, Month, Part, Result, Statement};

#[derive(Debug, Default)]
pub(super) struct Drafts {
    pub documents: Vec<Drafted>,
    pub lacks: Vec<Lack>,
    /// How many more there would be for members who are erased.
    pub erased: usize,
}

#[derive(Debug)]
pub(super) struct Drafted {
    pub number: i64,
    pub account: Account,
    pub part: Part,
    pub document: Document,
}

/// What a correction names, by member, month and whether it is for sales.
pub(super) type Originals = BTreeMap<(Account, Month, bool), Reference>;

/// What all of a group's documents for a month are made from.
#[derive(Debug)]
struct Desk<'a> {
    books: &'a Books,
    month: Month,
    issuer: &'a Issuer,
    currency: Currency,
    issued: Date,
    due: Date,
    details: BTreeMap<Account, Details>,
    sellers: Sellers,
    originals: Originals,
}

impl Books {
    pub(super) async fn draft_documents(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        issuer: &Issuer,
        due_days: u16,
        now: Timestamp,
    ) -> Result<Drafts> {
        let (group, issued) = (&self.group.name, self.day(now));
        let label = &self.group.currency;
        let currency = dezent_tariff::Currency::labelled(label).code().parse();
        let currency = currency.map_err(|cause| {
            BillingError::Impossible(format!("group \"{group}\" bills in \"{label}\", and {cause}"))
        })?;
        let mut desk = Desk {
            books: self,
            month,
            issuer,
            currency,
            issued,
            due: issued.saturating_add(i64::from(due_days).days()),
            details: present_details(transaction, group, Accounts::All).await?,
            sellers: self.frozen_sellers(transaction, Some(month), Accounts::All).await?,
            originals: Originals::new(),
        };
        let statements = self.all_frozen(transaction, month).await?;
        let parts = statements.iter().flat_map(|statement| &statement.parts);
        for earlier in parts.filter_map(|part| part.month).collect::<BTreeSet<_>>() {
            desk.sellers
                .extend(self.frozen_sellers(transaction, Some(earlier), Accounts::All).await?);
            desk.originals.extend(self.originals(transaction, earlier).await?);
        }
        let (mut drafts, first) = (Drafts::default(), last_number(transaction, group).await? + 1);
        statements.iter().try_for_each(|statement| desk.draft(statement, first, &mut drafts))?;
        Ok(drafts)
    }

    pub(super) fn day(&self, instant: Timestamp) -> Date {
        self.calendar.zone.to_datetime(instant).date()
    }
}

impl Desk<'_> {
    /// `first` is the number of the first of `drafts`.
    fn draft(&self, statement: &Statement, first: i64, drafts: &mut Drafts) -> Result<()> {
        let (group, account) = (&statement.group, Account(statement.account.unwrap_or_default()));
        let one_rate = self.books.closed_month(self.month).map(|closed| closed.vat);
        let parts = billed_parts(statement, one_rate.unwrap_or_default());
        let Some(name) = &statement.member else {
            drafts.erased += parts.len();
            return Ok(());
        };
        let numbers = first + drafts.documents.len() as i64..;
        let mut numbered = Vec::new();
        for (number, (part, lines)) in numbers.clone().zip(&parts) {
            let content = self.content(statement, account, part, lines)?;
            if content.member_pays_ct() != part.total_ct {
                let cause =
                    format!("a statement of group \"{group}\" does not add up; run the audit");
                return Err(dezent_ledger::LedgerError::BadValue(cause).into());
            }
            numbered.push((document_number(group, number), content));
        }
        let mut details = self.details.get(&account).cloned().unwrap_or_default();
        let vat_ids: Vec<_> =
            parts.iter().map(|it| self.vat_id(account, &it.0, &details)).collect();
        details.vat_id = vat_ids.iter().flatten().next().cloned();
        let issuing = Issuing {
            issuer: self.issuer,
            issuer_id: &text(group.as_str())?,
            details: &details,
            member_id: &text(&format!("{group}/{account}"))?,
            member_name: &text(name.as_str())?,
            currency: &self.currency,
            issued: self.issued,
            due: self.due,
        };
        match issuing.issue(numbered) {
            Ok(documents) => {
                let each = numbers.zip(parts).zip(documents.into_iter().zip(vat_ids));
                for ((number, (part, _)), (mut document, vat_id)) in each {
                    document.member.vat_id = vat_id;
                    drafts.documents.push(Drafted { number, account, part, document });
                }
            }
            Err(IssueError::Missing(Missing { issuer, member })) => {
                let lacks = [(None, issuer), (Some((group.clone(), name.clone())), member)];
                let lacks = lacks.into_iter().filter(|(_, fields)| !fields.is_empty());
                drafts.lacks.extend(lacks.map(|(member, fields)| Lack { member, fields }));
            }
            Err(cause) => {
                return Err(BillingError::Impossible(format!(
                    "\"{name}\" gets no document: {cause}"
                )));
            }
        }
        Ok(())
    }

    fn content(
        &self,
        statement: &Statement,
        account: Account,
        part: &Part,
        lines: &[&crate::Line],
    ) -> Result<Content> {
        let during = part.month.map_or(statement.from..statement.to, |it| self.during(account, it));
        let meters = statement.meters.iter().filter(|_| part.month.is_none());
        let original = part.month.and_then(|it| self.originals.get(&(account, it, part.is_sale)));
        Ok(Content {
            kind: kind(part),
            first_day: self.books.day(during.start),
            last_day: self.books.day(during.end - SignedDuration::from_millis(1)),
            meters: meters.map(|meter| text(meter.as_str())).collect::<Result<_>>()?,
            lines: document_lines(part, lines, vat(part, self.issuer.vat_id.is_some()))?,
            corrects: original.cloned().into_iter().collect(),
        })
    }

    /// The member's part of `month`, or all of it if it no longer has one.
    fn during(&self, account: Account, month: Month) -> Range<Timestamp> {
        let whole = self.books.range_of(month);
        let own = self.books.member(account).map(|member| during_membership(member, whole.clone()));
        own.ok().filter(|own| !own.is_empty()).unwrap_or(whole)
    }

    /// As it was frozen for the part's month. A month under one rate for all has frozen none.
    fn vat_id(&self, account: Account, part: &Part, present: &Details) -> Option<VatId> {
        match self.sellers.get(&(account, part.month.unwrap_or(self.month))) {
            Some(seller) => seller.vat_id.as_ref()?.parse().ok(),
            None => present.vat_id.clone(),
        }
    }
}
