//! One member's statement and invoices for a month.

use dezent_invoice::{Document, html, ubl};
use dezent_ledger::{Ledger, values};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

use super::span::outer_days;
use crate::invoicing::documents_of;
use crate::tree::Tree;
use crate::{Batch, Charges, Month, Result, Span, Statement, Whose};

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MemberBill {
    pub month: Month,
    /// As in a [`super::History`].
    pub days: [Date; 2],
    /// None for an open month, until [`super::keep_history`] has seen the latest changes.
    pub statement: Option<Statement>,
    /// Those of all months, the latest first.
    pub invoices: Vec<ListedDocument>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct ListedDocument {
    pub number: String,
    pub title: String,
    pub month: Month,
    /// The member pays a positive amount.
    pub total_ct: i64,
}

/// Without `month`, it is for the membership's latest.
pub async fn member_bill(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    month: Option<Month>,
    now: Timestamp,
) -> Result<MemberBill> {
    let mut transaction = ledger.read().await?;
    let (tree, place) = Tree::above(&mut transaction, group).await?;
    let books = &tree.groups[place];
    let mut days = outer_days(books, &books.time_of(books.member(account)?, now));
    let sql = "SELECT max(month) FROM statements WHERE group_name = $1 AND account = $2";
    // A former member may still get a correction.
    let billed: Option<Month> = transaction.cell(sql, values![group, account]).await?;
    days[1] = billed.map_or(days[1], |month| month.first_day().max(days[1]));
    let month = month.unwrap_or(Month::of_day(days[1]));

    let mut statement = books.frozen(&mut transaction, account, month).await?;
    if statement.is_none() && books.has_current_matches(&mut transaction).await? {
        let (whose, span) = (Whose::Member(account), Span::Month(month, Charges::default()));
        statement = tree.statements(&mut transaction, &[place], whose, &span, now).await?.pop();
    }
    let listed = |document: &Document| ListedDocument {
        number: document.number.clone(),
        title: document.title().to_string(),
        month: Month::of_day(document.content.first_day),
        total_ct: document.content.totals().gross_ct * document.content.kind.sign(),
    };
    let documents = documents_of(&mut transaction, group, account).await?;
    transaction.commit().await?;
    Ok(MemberBill {
        month,
        days,
        statement,
        invoices: documents.iter().rev().map(listed).collect(),
    })
}

/// The name and the content of one of the member's own invoices, as a page or else as UBL.
pub async fn member_document(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    number: &str,
    as_page: bool,
) -> Result<Option<(String, String)>> {
    let mut transaction = ledger.read().await?;
    let documents = documents_of(&mut transaction, group, account).await?;
    transaction.commit().await?;
    Ok(documents.iter().find(|it| it.number == number).map(|document| {
        let (extension, text) =
            if as_page { ("html", html(document)) } else { ("xml", ubl(document)) };
        (format!("{}.{extension}", Batch::file_stem(document)), text)
    }))
}
