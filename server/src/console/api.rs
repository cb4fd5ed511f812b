//! Logins, and the live views. Like all calls of the console, they ship with its pages, and are no
//! interface for other programs.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use dezent_billing::render::{self, Document, Format};
use dezent_market::Period;
use dezent_trust::Viewer;
use futures_util::future::try_join_all;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::answer::{Answer, Refusal, as_json, aside};
use super::feed::Feed;
use super::guards::{Anybody, Operator, Query, Subject, not_logged_in};
use super::view::{self, Market};
use super::{Console, Routes};
use crate::ServerError;
use crate::web::Visit;

const MEMBERS_LISTED: usize = 200;

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/login", get(log_in))
        .route("/logout", post(log_out))
        .route("/session", get(session))
        .route("/market", get(market))
        .route("/member", get(member))
        .route("/statement", get(statement))
}

/// Exchanges the code of a link for a pass.
async fn log_in(State(console): State<Arc<Console>>, head: Parts) -> Answer {
    let visit = Visit::of_head(&head);
    let pass = visit.bearer().and_then(|code| console.server.logins.pass(code));
    let viewer = pass.as_deref().and_then(|pass| console.holder(pass));
    Ok(welcome(&console, &viewer.ok_or_else(|| not_logged_in(&visit, "This link"))?, pass))
}

/// Showing the pass is all the proof that it takes.
async fn log_out(State(console): State<Arc<Console>>, head: Parts) -> Answer {
    console.server.logins.log_out(Visit::of_head(&head).bearer().unwrap_or_default()).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

async fn session(State(console): State<Arc<Console>>, Anybody(viewer): Anybody) -> Response {
    welcome(&console, &viewer, None)
}

fn welcome(console: &Console, viewer: &Viewer, new_pass: Option<String>) -> Response {
    as_json(&json!({
        "is_operator": *viewer == Viewer::Operator,
        "pass": new_pass,
        "title": console.title,
        "currency": console.server.config.currency,
    }))
}

async fn market(State(console): State<Arc<Console>>, _: Operator, query: Query) -> Answer {
    let snapshots = console.snapshots.current().await?;
    let reels: Vec<_> = console.feeds.values().map(Feed::frames).collect();
    let reels = try_join_all(reels).await?;
    let (roster, ledger) = (console.server.members.roster(), console.bookkeeper.status());

    let mut chosen = None;
    if let Some(feed) = query.get("group").and_then(|name| console.feeds.get(name)) {
        let (roster, group) = (roster.clone(), feed.group.name.clone());
        let text = query.get("find").unwrap_or_default().to_owned();
        let (listed, found) =
            aside(move || view::find_members(&roster, &group, &text, MEMBERS_LISTED)).await?;
        let listed = feed.group.ask(|hosted, _| {
            listed.into_iter().map(|it| (it, hosted.agents.is_connected(it))).collect::<Vec<_>>()
        });
        chosen = Some((feed.group.name.clone(), listed.await?, found));
    }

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

async fn member(Subject { feed, account, name, .. }: Subject, query: Query) -> Answer {
    let after = query.get("after").and_then(|period| period.parse().ok()).map(Period);
    let mut shown = view::member(&feed.frames().await?, account, after, Timestamp::now());
    (shown["name"], shown["group"]) = (json!(name), json!(feed.group.name));
    Ok(as_json(&shown))
}

async fn statement(State(console): State<Arc<Console>>, subject: Subject, query: Query) -> Answer {
    let Subject { feed, account, caller, .. } = subject;
    let group = feed.group.name.clone();
    let edges = ["from", "to"].map(|edge| query.get(edge).unwrap_or_default().to_owned());
    let statement = console.server.books.statement(caller, group, account, edges).await;
    let statement = match statement.map_err(Refusal::from) {
        // A new member reaches the ledger a moment after its first period.
        Err(Refusal(StatusCode::CONFLICT, _)) if query.get("format").is_none() => {
            return Ok(as_json(&Value::Null));
        }
        statement => statement?,
    };
    let (format, kind) = match query.get("format") {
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
