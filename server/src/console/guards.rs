//! Who is asking. A handler names whom it serves by the extractor that it takes.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use dezent_market::{Account, MemberName};
use dezent_trust::{Caller, Viewer};

use super::Console;
use super::answer::Refusal;
use super::feed::Feed;
use crate::fair_queue::Asker;
use crate::web::Visit;

/// The operator or a member.
#[derive(Debug)]
pub(super) struct Anybody(pub(super) Viewer);

/// Somebody who may see everything. Writing takes more.
#[derive(Debug)]
pub(super) struct Operator;

/// The member that a call is about. The operator names it with `group` and `member`. A member's
/// pass decides alone, whatever the call names.
#[derive(Debug)]
pub(super) struct Subject {
    pub(super) feed: Arc<Feed>,
    pub(super) account: Account,
    pub(super) name: MemberName,
    /// Whose turn a look at the ledger takes.
    pub(super) asker: Asker,
}

/// What follows the `?`.
#[derive(Debug)]
pub(super) struct Query(HashMap<String, String>);

pub(super) async fn private_only(
    State(console): State<Arc<Console>>,
    request: Request,
    next: Next,
) -> Response {
    if Visit::of(&request).is_private() {
        next.run(request).await
    } else if console.url.scheme() == "https" {
        Redirect::temporary(console.url.as_str()).into_response()
    } else {
        (StatusCode::FORBIDDEN, "beyond loopback the console needs https\n").into_response()
    }
}

pub(super) async fn own_pages_only(request: Request, next: Next) -> Response {
    if Visit::of(&request).is_cross_site() {
        let cause = "Only the console's own pages may ask.";
        return Refusal::denied(StatusCode::FORBIDDEN, cause).into_response();
    }
    next.run(request).await
}

pub(super) fn not_logged_in(visit: &Visit<'_>, what: &str) -> Refusal {
    match visit.bearer() {
        Some(_) => Refusal::denied(
            StatusCode::UNAUTHORIZED,
            &format!("{what} has expired or was logged out, or has been revoked."),
        ),
        // Every first visit begins so, and it is no refusal to count.
        None => Refusal(StatusCode::UNAUTHORIZED, String::new()),
    }
}

fn viewer(head: &Parts, console: &Console) -> Result<Viewer, Refusal> {
    let visit = Visit::of_head(head);
    console.viewer(&visit).ok_or_else(|| not_logged_in(&visit, "Your login"))
}

impl FromRequestParts<Arc<Console>> for Anybody {
    type Rejection = Refusal;

    async fn from_request_parts(head: &mut Parts, console: &Arc<Console>) -> Result<Self, Refusal> {
        viewer(head, console).map(Self)
    }
}

impl FromRequestParts<Arc<Console>> for Operator {
    type Rejection = Refusal;

    async fn from_request_parts(head: &mut Parts, console: &Arc<Console>) -> Result<Self, Refusal> {
        match viewer(head, console)? {
            Viewer::Operator => Ok(Self),
            _ => Err(Refusal::denied(StatusCode::FORBIDDEN, "This is the operator's.")),
        }
    }
}

impl FromRequestParts<Arc<Console>> for Subject {
    type Rejection = Refusal;

    async fn from_request_parts(head: &mut Parts, console: &Arc<Console>) -> Result<Self, Refusal> {
        let (viewer, query) = (viewer(head, console)?, Query::of(head));
        let roster = console.server.members.roster();
        let find = || {
            let (feed, account, asker) = match &viewer {
                Viewer::Member { group, account, key } => {
                    let caller = key.map_or(Caller::TrustedPlainText, Caller::Key);
                    (console.feeds.get(group)?, *account, caller.into())
                }
                Viewer::Guest { group, account, .. } => {
                    (console.feeds.get(group)?, *account, Asker::Guest(group.clone(), *account))
                }
                Viewer::Operator => {
                    let feed = console.feeds.get(query.get("group")?)?;
                    let name = query.get("member")?.parse().ok()?;
                    (feed, roster.find(&feed.group.name, &name).ok()?.0, Caller::Operator.into())
                }
            };
            let name = roster.get(&feed.group.name, account)?.name.clone()?;
            Some(Self { feed: feed.clone(), account, name, asker })
        };
        find().ok_or_else(|| Refusal::not_found("There is no such member."))
    }
}

impl Query {
    fn of(head: &Parts) -> Self {
        let query = head.uri.query().unwrap_or_default();
        Self(url::form_urlencoded::parse(query.as_bytes()).into_owned().collect())
    }

    /// None also for an empty value.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }
}

impl<S: Sync> FromRequestParts<S> for Query {
    type Rejection = Infallible;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::of(head))
    }
}
