//! Logins and statements. Like all calls of the console, they ship with its pages, and are no
//! interface for other programs.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use dezent_trust::Viewer;
use serde_json::json;

use super::answer::{Answer, as_json};
use super::guards::{Anybody, not_logged_in};
use super::{Console, Routes};
use crate::web::Visit;

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/login", get(log_in))
        .route("/logout", post(log_out))
        .route("/session", get(session))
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
