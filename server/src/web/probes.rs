//! What is for programs: `/metrics`, `/healthz` and `/readyz`.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};
use dezent_group::State as GroupState;

use super::{Site, Visit};
use crate::snapshots::SnapshotError;
use crate::telemetry;

const GROUPS_NAMED: usize = 20;
const STARTING: &str = "the server is starting";

type Verdict = (StatusCode, String);

pub(super) async fn metrics(State(site): State<Arc<Site>>, request: Request) -> Response {
    if let Some(refusal) = refuse_scrape(&site, request).await {
        return refusal;
    }
    let (console, metrics) = (site.console.get().cloned(), site.metrics.clone());
    let scrape = async move {
        // A hung market still has its counters, which are what shows the hang.
        let snapshots = match &console {
            Some(console) => console.snapshots.current().await.ok(),
            None => None,
        };
        let render = tokio::task::spawn_blocking(move || {
            if let Some((console, snapshots)) = console.zip(snapshots) {
                telemetry::set_standing(&console.server, &snapshots);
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

/// The totals of a small group are somebody's power, so they are the operator's alone.
async fn refuse_scrape(site: &Site, request: Request) -> Option<Response> {
    let Some(token) = site.token.get().cloned() else {
        return Some(verdict(Err(STARTING.to_owned())).into_response());
    };
    let visit = Visit::of(&request);
    let is_open = match site.console.get() {
        Some(console) => console.is_open_to(&visit),
        None => site.address.ip().is_loopback() && visit.is_local(),
    };
    if is_open {
        return None;
    }
    let shown = visit.bearer().unwrap_or_default().to_owned();
    let cause = match tokio::task::spawn_blocking(move || token.accepts(&shown)).await {
        Ok(Ok(true)) => return None,
        Ok(Err(cause)) => format!("the file metrics-token cannot be used: {cause}\n"),
        _ => "the metrics need the bearer token from the operator's file metrics-token\n".into(),
    };
    metrics::counter!("dezent_denied_total").increment(1);
    Some((StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")], cause).into_response())
}

/// Fails only for what a restart would cure. Reading a long journal, or stopping, is no such thing.
pub(super) async fn liveness(State(site): State<Arc<Site>>) -> Verdict {
    if let Some(console) = site.console.get()
        && let Err(hung @ SnapshotError::Hung) = console.snapshots.current().await
    {
        return verdict(Err(hung.to_string()));
    }
    verdict(Ok(()))
}

/// A group without its parent or its ledger still trades, and so is ready.
pub(super) async fn readiness(State(site): State<Arc<Site>>) -> Verdict {
    if site.token.get().is_none() {
        return verdict(Err(STARTING.to_owned()));
    }
    let Some(console) = site.console.get() else { return verdict(Ok(())) };
    let snapshots = match console.snapshots.current().await {
        Ok(snapshots) => snapshots,
        Err(unseen) => return verdict(Err(unseen.to_string())),
    };
    let idle = snapshots.iter().map(|it| &it.status).filter(|it| it.state != GroupState::Trading);
    let causes = idle.take(GROUPS_NAMED).map(|it| format!("group \"{}\" is {}", it.name, it.state));
    let causes = causes.collect::<Vec<_>>().join("\n");
    verdict(if causes.is_empty() { Ok(()) } else { Err(causes) })
}

fn verdict(health: Result<(), String>) -> Verdict {
    match health {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(cause) => (StatusCode::SERVICE_UNAVAILABLE, cause + "\n"),
    }
}
