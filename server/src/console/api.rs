//! Logins and statements. Like all calls of the console, they ship with its pages, and are no
//! interface for other programs.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use dezent_billing::render::{self, Document, Format};
use dezent_trust::Viewer;
use serde_json::{Value, json};

use super::answer::{Answer, Refusal, as_json};
use super::guards::{Anybody, Query, Subject, not_logged_in};
use super::{Console, Routes};
use crate::ServerError;
use crate::web::Visit;

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/login", get(log_in))
        .route("/logout", post(log_out))
        .route("/session", get(session))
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
