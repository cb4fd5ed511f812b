//! What the console's pages fetch. It ships with them, and is no interface for other programs.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use dezent_billing::render::{self, Document, Format};
use dezent_market::{Account, MemberName, Period};
use dezent_trust::{Caller, Viewer};
use futures_util::future::try_join_all;
use jiff::Timestamp;
use serde_json::{Value, json};
use tonic::Code;

use super::Console;
use super::feed::Feed;
use super::view::{self, Market};
use crate::ServerError;
use crate::snapshots::SnapshotError;
use crate::web::Visit;

const MEMBERS_LISTED: usize = 200;

/// Each cause is said to the person at the page.
#[derive(Debug)]
pub(super) struct Refusal(StatusCode, String);

#[derive(Debug)]
pub(super) struct Call {
    name: String,
    query: HashMap<String, String>,
    viewer: Viewer,
    /// For a link that is being opened, what the browser is to keep.
    new_pass: Option<String>,
}

/// The member that a call is about.
struct Subject<'a> {
    feed: &'a Arc<Feed>,
    account: Account,
    name: MemberName,
}

impl Call {
    pub(super) fn read(console: &Console, request: &Request) -> Result<Self, Refusal> {
        let (visit, uri) = (Visit::of(request), request.uri());
        if visit.is_cross_site() {
            let cause = "Only the console's own pages may ask.";
            return Err(Refusal::denied(StatusCode::FORBIDDEN, cause));
        }
        let name = uri.path().trim_start_matches("/api/").to_owned();
        let (viewer, new_pass) = if name == "login" {
            let pass = visit.bearer().and_then(|code| console.server.logins.pass(code));
            (pass.as_deref().and_then(|pass| console.holder(pass)), pass)
        } else {
            (console.viewer(&visit), None)
        };
        let viewer = viewer.ok_or_else(|| {
            let what = if name == "login" { "This link" } else { "Your login" };
            match visit.bearer() {
                Some(_) => Refusal::denied(
                    StatusCode::UNAUTHORIZED,
                    &format!("{what} has expired or was logged out, or has been revoked."),
                ),
                // Every first visit begins so, and it is no refusal to count.
                None => Refusal(StatusCode::UNAUTHORIZED, String::new()),
            }
        })?;
        let query = url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
        Ok(Self { name, query: query.into_owned().collect(), viewer, new_pass })
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.query.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// The operator names a member. A member's pass decides alone, whatever the call names.
    fn subject<'a>(&self, console: &'a Console) -> Result<Subject<'a>, Refusal> {
        let roster = console.server.members.roster();
        let find = || {
            let (feed, account) = match &self.viewer {
                Viewer::Member { group, account, .. } => (console.feeds.get(group)?, *account),
                Viewer::Operator => {
                    let feed = console.feeds.get(self.get("group")?)?;
                    let name = self.get("member")?.parse().ok()?;
                    (feed, roster.find(&feed.group.name, &name).ok()?.0)
                }
            };
            let name = roster.get(&feed.group.name, account)?.name.clone()?;
            Some(Subject { feed, account, name })
        };
        find().ok_or_else(|| Refusal(StatusCode::NOT_FOUND, "There is no such member.".into()))
    }
}

pub(super) async fn answer(console: &Arc<Console>, call: Result<Call, Refusal>) -> Response {
    let answered = async {
        let call = call?;
        match (call.name.as_str(), &call.viewer) {
            ("login" | "session", _) => Ok(session(console, call)),
            ("market", Viewer::Operator) => market(console, &call).await,
            ("market", _) => Err(Refusal::denied(StatusCode::FORBIDDEN, "This is the operator's.")),
            ("member", _) => member(console, &call).await,
            ("statement", _) => statement(console, &call).await,
            _ => Err(Refusal(StatusCode::NOT_FOUND, "There is no such call.".into())),
        }
    };
    answered.await.unwrap_or_else(IntoResponse::into_response)
}

/// Showing the pass is all the proof that it takes.
pub(super) async fn log_out(console: &Console, pass: &str) -> Response {
    match console.server.logins.log_out(pass).await {
        Ok(()) => StatusCode::NO_CONTENT.into_response(),
        Err(error) => Refusal::from(error).into_response(),
    }
}

fn session(console: &Console, call: Call) -> Response {
    as_json(&json!({
        "is_operator": call.viewer == Viewer::Operator,
        "pass": call.new_pass,
        "title": console.title,
        "currency": console.server.config.currency,
    }))
}

async fn market(console: &Arc<Console>, call: &Call) -> Result<Response, Refusal> {
    let snapshots = console.snapshots.current().await?;
    let reels: Vec<_> = console.feeds.values().map(Feed::frames).collect();
    let reels = try_join_all(reels).await?;
    let (roster, ledger) = (console.server.members.roster(), console.bookkeeper.status());

    let mut chosen = None;
    if let Some(feed) = call.get("group").and_then(|name| console.feeds.get(name)) {
        let (roster, group) = (roster.clone(), feed.group.name.clone());
        let text = call.get("find").unwrap_or_default().to_owned();
        let (listed, found) =
            aside(move || view::find_members(&roster, &group, &text, MEMBERS_LISTED)).await?;
        let listed = feed.group.ask(|hosted, _| {
            listed.into_iter().map(|it| (it, hosted.agents.is_connected(it))).collect::<Vec<_>>()
        });
        chosen = Some((feed.group.name.clone(), listed.await?, found));
    }

    let console = console.clone();
    aside(move || {
        let server = &console.server;
        let market =
            Market::new(&server.config.groups, &snapshots, &reels, &roster, Timestamp::now());
        let mut shown = market.overview(&server.keys.grants.get());
        shown["ledger"] = json!({"backlog": ledger.backlog, "trouble": ledger.trouble});
        if let Some((group, listed, found)) = chosen {
            shown["chosen"] = market.group(&group, &listed, found);
        }
        as_json(&shown)
    })
    .await
}

async fn member(console: &Console, call: &Call) -> Result<Response, Refusal> {
    let Subject { feed, account, name } = call.subject(console)?;
    let after = call.get("after").and_then(|period| period.parse().ok()).map(Period);
    let mut shown = view::member(&feed.frames().await?, account, after, Timestamp::now());
    (shown["name"], shown["group"]) = (json!(name), json!(feed.group.name));
    Ok(as_json(&shown))
}

async fn statement(console: &Console, call: &Call) -> Result<Response, Refusal> {
    let Subject { feed, account, .. } = call.subject(console)?;
    let caller = match call.viewer {
        Viewer::Operator => Caller::Operator,
        Viewer::Member { key, .. } => key.map_or(Caller::TrustedPlainText, Caller::Key),
    };
    let group = feed.group.name.clone();
    let edges = ["from", "to"].map(|edge| call.get(edge).unwrap_or_default().to_owned());
    let statement = console.server.books.statement(caller, group, account, edges).await;
    let statement = match statement.map_err(tonic::Status::from) {
        Ok(statement) => statement,
        // A new member reaches the ledger a moment after its first period.
        Err(status)
            if status.code() == Code::FailedPrecondition && call.get("format").is_none() =>
        {
            return Ok(as_json(&Value::Null));
        }
        Err(status) => {
            let is_bad = status.code() == Code::InvalidArgument;
            let code =
                if is_bad { StatusCode::BAD_REQUEST } else { StatusCode::SERVICE_UNAVAILABLE };
            return Err(Refusal(code, status.message().to_owned()));
        }
    };
    let (format, kind) = match call.get("format") {
        Some("csv") => (Format::Csv, "text/csv; charset=utf-8"),
        Some("html") => (Format::Html, "text/html; charset=utf-8"),
        _ => {
            let document = Document::of_statement(&statement);
            return Ok(as_json(&json!({"statement": statement, "document": document})));
        }
    };
    let mut text = Vec::new();
    render::statements(&[statement], format, &mut text).map_err(ServerError::internal)?;
    Ok(([(CONTENT_TYPE, kind)], text).into_response())
}

/// Work that grows with the grid stays off the threads that the market runs on.
async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Refusal> {
    Ok(tokio::task::spawn_blocking(work).await.map_err(ServerError::internal)?)
}

fn as_json(value: &Value) -> Response {
    ([(CONTENT_TYPE, "application/json")], value.to_string()).into_response()
}

impl Refusal {
    fn denied(code: StatusCode, cause: &str) -> Self {
        metrics::counter!("dezent_denied_total").increment(1);
        Self(code, cause.to_owned())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let challenge =
            (self.0 == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
        (self.0, challenge, self.1).into_response()
    }
}

impl From<SnapshotError> for Refusal {
    fn from(unseen: SnapshotError) -> Self {
        Self(StatusCode::SERVICE_UNAVAILABLE, unseen.to_string())
    }
}

impl From<ServerError> for Refusal {
    fn from(error: ServerError) -> Self {
        Self(StatusCode::SERVICE_UNAVAILABLE, tonic::Status::from(error).message().to_owned())
    }
}
