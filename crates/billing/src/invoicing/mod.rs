//! From a closed month's statements to numbered documents, which are stored and never change.

mod contents;
mod drafts;
mod files;
mod names;
mod stored;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use dezent_invoice::{Document, Field, Issuer};
use dezent_ledger::{Ledger, Transaction};
use dezent_market::{GroupName, MemberName};
use jiff::Timestamp;

pub use self::files::make_folder;
pub(crate) use self::names::document_number;
pub use self::stored::spend_document_numbers;
use self::stored::{batch_of, stored_batch};
pub(crate) use self::stored::{documents_of, invoiced_months};
use crate::books::Books;
use crate::closing::end;
use crate::{BillingError, Month, Result};

#[derive(Debug, Clone)]
pub struct InvoiceRequest {
    /// A month that has its documents needs none.
    pub issuer: Option<Issuer>,
    /// From the day of issue to that of payment.
    pub due_days: u16,
    /// Check and work out everything, and store nothing.
    pub dry_run: bool,
}

#[derive(Debug, Default)]
pub struct Invoiced {
    pub batches: Vec<Batch>,
    /// The groups that have not closed the month.
    pub open: Vec<GroupName>,
    /// Those that had no documents of the month before.
    pub new_for: Vec<GroupName>,
}

/// The documents that were issued together. They share their SEPA files and their bookings.
#[derive(Debug)]
pub struct Batch {
    pub name: String,
    /// False if an earlier call has issued them.
    pub is_new: bool,
    /// By group and number.
    pub documents: Vec<Document>,
    /// How many more there are, or would be, for members who are erased.
    pub erased: usize,
}

/// What a document needs, and nobody has entered.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lack {
    /// None for the issuer.
    pub member: Option<(GroupName, MemberName)>,
    pub fields: Vec<Field>,
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields = self.fields.iter().map(Field::to_string).collect::<Vec<_>>().join(", ");
        match &self.member {
            Some((group, name)) => write!(f, "\"{name}\" in group \"{group}\": {fields}"),
            None => write!(f, "[issuer]: {fields}"),
        }
    }
}

/// Issues the documents of those of `groups` that have closed `month`, or none if anything is
/// lacking. A group that has them already gets the same again, with the rest of their batch.
pub async fn issue_documents(
    ledger: &mut Ledger,
    groups: &[GroupName],
    month: Month,
    request: &InvoiceRequest,
    now: Timestamp,
) -> Result<Invoiced> {
    let mut transaction =
        if request.dry_run { ledger.read().await? } else { ledger.write().await? };
    let issued = issue(&mut transaction, groups.iter().collect(), month, request, now).await;
    end(transaction, issued).await
}

async fn issue(
    transaction: &mut Transaction<'_>,
    groups: BTreeSet<&GroupName>,
    month: Month,
    request: &InvoiceRequest,
    now: Timestamp,
) -> Result<Invoiced> {
    for group in groups.iter().filter(|_| !request.dry_run) {
        transaction.lock_group(group).await?;
    }
    let (mut invoiced, mut earlier, mut due) = (Invoiced::default(), BTreeSet::new(), Vec::new());
    for info in transaction.groups().await?.into_iter().filter(|it| groups.contains(&it.name)) {
        if let Some(batch) = batch_of(transaction, &info.name, month).await? {
            earlier.insert(batch);
            continue;
        }
        let books = Books::of(transaction, info).await?;
        match books.closed_month(month) {
            Some(_) => due.push(books),
            None => invoiced.open.push(books.group.name),
        }
    }
    for name in earlier {
        invoiced.batches.push(stored_batch(transaction, name, month).await?);
    }
    if !due.is_empty() {
        invoiced.new_for = due.iter().map(|books| books.group.name.clone()).collect();
        invoiced.batches.push(new_batch(transaction, &due, month, request, now).await?);
    }
    invoiced.batches.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(invoiced)
}

async fn new_batch(
    transaction: &mut Transaction<'_>,
    groups: &[Books],
    month: Month,
    request: &InvoiceRequest,
    now: Timestamp,
) -> Result<Batch> {
    let issuer = request.issuer.as_ref().ok_or(BillingError::NoIssuer)?;
    let name = names::batch_name(month, groups.iter().map(|books| &books.group.name));
    let mut batch = Batch { name, is_new: true, documents: Vec::new(), erased: 0 };
    let (mut lacks, mut drafted) = (BTreeMap::<_, BTreeSet<Field>>::new(), Vec::new());
    for books in groups {
        books.check_invoicing_order(transaction, month).await?;
        let drafts =
            books.draft_documents(transaction, month, issuer, request.due_days, now).await?;
        for Lack { member, fields } in drafts.lacks {
            lacks.entry(member).or_default().extend(fields);
        }
        batch.erased += drafts.erased;
        drafted.push(drafts.documents);
    }
    if !lacks.is_empty() {
        let lack = |(member, fields)| Lack { member, fields: Vec::from_iter(fields) };
        return Err(BillingError::Lacking(lacks.into_iter().map(lack).collect()));
    }
    for (books, documents) in groups.iter().zip(drafted) {
        if !request.dry_run {
            books.store_documents(transaction, month, &batch.name, &documents, now).await?;
        }
        batch.documents.extend(documents.into_iter().map(|it| it.document));
    }
    Ok(batch)
}
