//! What a call of the console answers, and how it says no.

use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use serde_json::Value;
use tonic::{Code, Status};

use crate::ServerError;
use crate::snapshots::SnapshotError;

pub(super) type Answer = Result<Response, Refusal>;

/// Each cause is said to the person at the page.
#[derive(Debug, Clone)]
pub(super) struct Refusal(pub(super) StatusCode, pub(super) String);

/// Work that grows with the grid stays off the threads that the market runs on.
pub(super) async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    Ok(tokio::task::spawn_blocking(work).await.map_err(ServerError::internal)?)
}

pub(super) fn as_json(value: &Value) -> Response {
    ([(CONTENT_TYPE, "application/json")], value.to_string()).into_response()
}

impl Refusal {
    pub(super) fn bad_input(cause: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, cause.to_string())
    }

    pub(super) fn not_found(cause: &str) -> Self {
        Self(StatusCode::NOT_FOUND, cause.to_owned())
    }

    pub(super) fn denied(code: StatusCode, cause: &str) -> Self {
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

/// A page is told what a gRPC caller would be.
impl From<ServerError> for Refusal {
    fn from(error: ServerError) -> Self {
        let status = Status::from(error);
        let code = match status.code() {
            Code::InvalidArgument => StatusCode::BAD_REQUEST,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::FailedPrecondition => StatusCode::CONFLICT,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self(code, status.message().to_owned())
    }
}
