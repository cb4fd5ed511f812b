//! The record of changes, with the names that the roster has today.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::get;
use serde_json::{Value, json};

use super::writes::Clerk;
use crate::ServerError;
use crate::console::answer::{Answer, as_json, aside};
use crate::console::guards::Query;
use crate::console::{Console, Routes};
use crate::office::changes::{self, Change};

const NAMES_SHOWN: usize = 3;

pub(super) fn routes() -> Routes {
    Routes::new().route("/changes", get(page))
}

async fn page(State(console): State<Arc<Console>>, _: Clerk, query: Query) -> Answer {
    let before = query.get("before").and_then(|offset| offset.parse().ok());
    let roster = console.server.members.roster();
    let page = aside(move || changes::read(&console.server.config.state, before)).await?;
    let page = page.map_err(ServerError::internal)?;
    let shown = |Change { at, by, what, group, accounts }: Change| -> Value {
        let names = accounts.iter().take(NAMES_SHOWN);
        let names = Vec::from_iter(names.map(|&it| roster.get(&group, it)?.name.as_ref()));
        json!({"at": at, "by": by, "what": what, "group": group, "names": names, "members": accounts.len()})
    };
    let changes = Vec::from_iter(page.changes.into_iter().map(|change| change.map(shown)));
    Ok(as_json(&json!({"changes": changes, "earlier": page.earlier})))
}
