//! What needs no login: `/metrics`, `/healthz` and `/readyz`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};
use dezent_group::State as GroupState;

use super::{Site, Visit};
use crate::lookout::Unseen;
use crate::telemetry;

const GROUPS_NAMED: usize = 20;

type Verdict = (StatusCode, String);

pub(super) async fn metrics(State(site): State<Arc<Site>>, request: Request) -> Response {
    if site.address.ip().is_loopback() && Visit::of(&request).may_be_rebound() {
        let refusal = "a port on loopback does not answer to public names; use 127.0.0.1\n";
        return (StatusCode::FORBIDDEN, refusal).into_response();
    }
    let (console, metrics) = (site.console.get().cloned(), site.metrics.clone());
    let scrape = async move {
        // A hung market still has its counters, which are what shows the hang.
        let sights = match &console {
            Some(console) => console.lookout.look().await.ok(),
            None => None,
        };
        let render = tokio::task::spawn_blocking(move || {
            if let Some((console, sights)) = console.zip(sights) {
                telemetry::set_standing(&console.server, &sights);
            }
            Bytes::from(metrics.render())
        });
        render.await.unwrap_or_default()
    };
    let headers = [
        (CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, site.scraped.get_or(scrape).await.unwrap_or_default()).into_response()
}

/// Fails only for what a restart would cure. Reading a long journal, or stopping, is no such thing.
pub(super) async fn liveness(State(site): State<Arc<Site>>) -> Verdict {
    if let Some(console) = site.console.get()
        && let Err(hung @ Unseen::Hung) = console.lookout.look().await
    {
        return verdict(Err(hung.to_string()));
    }
    verdict(Ok(()))
}

/// A group without its parent or its ledger still trades, and so is ready.
pub(super) async fn readiness(State(site): State<Arc<Site>>) -> Verdict {
    if !site.has_started.load(Ordering::Relaxed) {
        return verdict(Err("the server is starting".to_owned()));
    }
    let Some(console) = site.console.get() else { return verdict(Ok(())) };
    verdict(console.lookout.look().await.map_err(|unseen| unseen.to_string()).and_then(|sights| {
        let idle = sights.iter().map(|it| &it.status).filter(|it| it.state != GroupState::Trading);
        let causes =
            idle.take(GROUPS_NAMED).map(|it| format!("group \"{}\" is {}", it.name, it.state));
        let causes = causes.collect::<Vec<_>>().join("\n");
        if causes.is_empty() { Ok(()) } else { Err(causes) }
    }))
}

fn verdict(health: Result<(), String>) -> Verdict {
    match health {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(cause) => (StatusCode::SERVICE_UNAVAILABLE, cause + "\n"),
    }
}
