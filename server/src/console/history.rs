//! What the ledger remembers: a member's history, bills and invoices, and a group's history.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use dezent_billing::render::{self, Document, Format};
use dezent_billing::{
    BillingError, History, Month, group_history, keep_history, member_bill, member_document,
    member_history,
};
use dezent_ledger::{Ledger, LedgerError};
use dezent_trust::Caller;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::answer::{Answer, Refusal, as_json};
use super::guards::{Operator, Query, Subject};
use super::{Console, Routes};
use crate::aside::give_way;
use crate::books::LONGEST_IN_BACKGROUND;
use crate::fair_queue::Asker;
use crate::web::Visit;
use crate::{GroupSpec, ServerError};

/// Periods are summed this often. A page that finds the history outdated does not wait so long.
const KEEP_EVERY: Duration = Duration::from_mins(15);
/// An import changes the books for many seconds, and a database may be down.
const REST: Duration = Duration::from_secs(1);

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/history", get(of_member))
        .route("/group-history", get(of_group))
        .route("/statement", get(statement))
        .route("/invoice", get(invoice))
}

impl Console {
    /// Keeps the tables up to date from which these pages are read.
    pub(crate) async fn keep_history(self: Arc<Self>) {
        let mut complaint = None;
        loop {
            tokio::time::timeout(KEEP_EVERY, self.history_is_outdated.notified()).await.ok();
            let groups: Vec<_> = self.feeds.keys().cloned().collect();
            let kept =
                self.server.books.within(LONGEST_IN_BACKGROUND, give_way, async move |ledger| {
                    keep_history(ledger, &groups, Timestamp::now()).await
                });
            let fault = kept.await.err().map(|error| error.to_string());
            if let Some(cause) = fault.as_ref().filter(|_| fault != complaint) {
                tracing::warn!("the console's history cannot be brought up to date: {cause}");
            }
            complaint = fault;
            tokio::time::sleep(REST).await;
        }
    }

    /// None while the ledger lacks the group or the member, as it does in their first seconds.
    async fn look_up<T: Send + 'static>(
        &self,
        asker: Asker,
        work: impl AsyncFnOnce(&mut Ledger) -> Result<T, BillingError> + Send + 'static,
    ) -> Result<Option<T>, Refusal> {
        let found = self.server.books.with(asker, async move |ledger| match work(ledger).await {
            Err(
                BillingError::NoSuchMember(..) | BillingError::Ledger(LedgerError::NoSuchGroup(_)),
            ) => Ok(None),
            found => found.map(Some),
        });
        match found.await {
            Err(ServerError::LedgerEmpty) => Ok(None),
            found => Ok(found?),
        }
    }

    fn shown(&self, history: Option<History>) -> Value {
        if history.as_ref().is_some_and(|history| !history.is_current) {
            self.history_is_outdated.notify_one();
        }
        json!(history)
    }
}

async fn of_member(State(console): State<Arc<Console>>, subject: Subject, query: Query) -> Answer {
    let (group, account, at) = (subject.feed.group.name.clone(), subject.account, at(&query)?);
    let history = console.look_up(subject.asker, async move |ledger| {
        member_history(ledger, &group, account, at, Timestamp::now()).await
    });
    Ok(as_json(&console.shown(history.await?)))
}

/// Unless it is asked for `alone`, a group includes those of this server that lie below it. The
/// highest group is the default.
async fn of_group(State(console): State<Arc<Console>>, _: Operator, query: Query) -> Answer {
    let mut specs: Vec<_> = console.server.config.groups.iter().collect();
    specs.sort_by_key(|spec| (Reverse(spec.level), &spec.name));
    let asked =
        specs.iter().find(|it| query.get("group").is_none_or(|name| it.name.as_str() == name));
    let mut all =
        vec![asked.ok_or_else(|| Refusal::not_found("There is no such group."))?.name.clone()];
    // A parent comes before its children.
    for spec in specs.iter().filter(|_| query.get("alone").is_none()) {
        all.extend(spec.parent.as_ref().filter(|it| all.contains(it)).map(|_| spec.name.clone()));
    }
    let parents: BTreeSet<_> = specs.iter().filter_map(|spec| spec.parent.as_ref()).collect();
    let listed =
        |it: &&GroupSpec| json!({"name": it.name, "has_children": parents.contains(&it.name)});
    let (groups, at): (Vec<_>, _) = (specs.iter().map(listed).collect(), at(&query)?);
    let history = console.look_up(Caller::Operator.into(), async move |ledger| {
        group_history(ledger, (&all[0], &all[1..]), at, Timestamp::now()).await
    });
    let history = console.shown(history.await?);
    Ok(as_json(&json!({"groups": groups, "history": history})))
}

async fn statement(State(console): State<Arc<Console>>, subject: Subject, query: Query) -> Answer {
    let (group, account) = (subject.feed.group.name.clone(), subject.account);
    let month: Option<Month> = at(&query)?;
    let bill = console.look_up(subject.asker, async move |ledger| {
        member_bill(ledger, &group, account, month, Timestamp::now()).await
    });
    let bill = bill.await?;
    if bill.as_ref().is_some_and(|bill| bill.statement.is_none()) {
        console.history_is_outdated.notify_one();
    }
    let (format, extension) = match query.get("format") {
        Some("csv") => (Format::Csv, "csv"),
        Some("html") => (Format::Html, "html"),
        Some(_) => return Err(Refusal::bad_input("A statement comes as html or csv.")),
        None => {
            let Some(bill) = bill else { return Ok(as_json(&Value::Null)) };
            let mut shown = json!(bill);
            shown["document"] = json!(bill.statement.as_ref().map(Document::of_statement));
            return Ok(as_json(&shown));
        }
    };
    let Some((month, statement)) = bill.and_then(|bill| Some((bill.month, bill.statement?))) else {
        let cause = "This statement is being worked out. Try again in a moment.";
        return Err(Refusal(StatusCode::SERVICE_UNAVAILABLE, cause.into()));
    };
    let mut text = Vec::new();
    render::statements(&[statement], format, &mut text).map_err(ServerError::internal)?;
    Ok(download(&format!("statement-{month}.{extension}"), text))
}

async fn invoice(
    State(console): State<Arc<Console>>,
    subject: Subject,
    query: Query,
    head: Parts,
) -> Answer {
    if Visit::of_head(&head).bearer().is_none() {
        let cause = "An invoice has an address and a bank account, so log in first: `dezent console` \
            prints a link.";
        return Err(Refusal::denied(StatusCode::UNAUTHORIZED, cause));
    }
    let (group, account) = (subject.feed.group.name.clone(), subject.account);
    let number = query.get("number").unwrap_or_default().to_owned();
    let as_page = match query.get("format") {
        Some("html") | None => true,
        Some("xml") => false,
        Some(_) => return Err(Refusal::bad_input("An invoice comes as html or xml.")),
    };
    let file = console.look_up(subject.asker, async move |ledger| {
        member_document(ledger, &group, account, &number, as_page).await
    });
    let file = file.await?.flatten();
    let (name, text) = file.ok_or_else(|| Refusal::not_found("There is no such invoice."))?;
    Ok(download(&name, text.into()))
}

fn at<T: FromStr<Err: ToString>>(query: &Query) -> Result<Option<T>, Refusal> {
    query.get("at").map(str::parse).transpose().map_err(Refusal::bad_input)
}

/// A file that a browser saves, and never shows as one of the console's pages.
fn download(name: &str, content: Vec<u8>) -> Response {
    let plain: String =
        name.chars().filter(|it| it.is_ascii_alphanumeric() || "-_.".contains(*it)).collect();
    let disposition = format!("attachment; filename=\"{plain}\"");
    let headers = [(CONTENT_TYPE, "application/octet-stream"), (CONTENT_DISPOSITION, &disposition)];
    (headers, content).into_response()
}
