//! The guard in front of every write, and the reading of what a form has sent.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use dezent_trust::Viewer;
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::de::DeserializeOwned;

use super::jobs::Ticket;
use crate::console::Console;
use crate::console::answer::{Refusal, aside};
use crate::console::guards::not_logged_in;
use crate::office::{Author, Blame, CommandResult};
use crate::web::Visit;

/// Enough for answers about each file of the largest upload.
const MAX_FORM_BYTES: usize = 4 << 20;
const SENT_WITHIN: Duration = Duration::from_secs(300);
const MAX_KEY_BYTES: usize = 64;

/// The operator, with a login. A browser sends that only where the console's own script puts it
/// into a header, so another site's page cannot act in its name.
#[derive(Debug)]
pub(super) struct Clerk {
    /// When the login began, which tells it from the others.
    pub(super) login: Timestamp,
    pub(super) author: Author,
}

/// A form that the operator has sent. Its `Idempotency-Key` names the job that it starts, so the
/// same request starts nothing when it comes again.
#[derive(Debug)]
pub(super) struct Form<T> {
    pub(super) console: Arc<Console>,
    pub(super) author: Author,
    pub(super) ticket: Ticket,
    pub(super) path: String,
    pub(super) fields: T,
}

impl FromRequestParts<Arc<Console>> for Clerk {
    type Rejection = Refusal;

    async fn from_request_parts(head: &mut Parts, console: &Arc<Console>) -> Result<Self, Refusal> {
        let visit = Visit::of_head(head);
        let login = visit.bearer().and_then(|pass| console.server.logins.login(pass));
        let login = login.ok_or_else(|| not_logged_in(&visit, "Your login"))?;
        if login.viewer != Viewer::Operator {
            return Err(Refusal::denied(StatusCode::FORBIDDEN, "This is the operator's."));
        }
        let author = Author::Console { name: login.name, login: login.began };
        Ok(Self { login: login.began, author })
    }
}

impl<T: DeserializeOwned + Send + 'static> FromRequest<Arc<Console>> for Form<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, console: &Arc<Console>) -> Result<Self, Refusal> {
        let (mut head, body) = request.into_parts();
        let Clerk { login, author } = Clerk::from_request_parts(&mut head, console).await?;
        let key = head.headers.get("idempotency-key").and_then(|key| key.to_str().ok());
        let key = key.filter(|key| (1..=MAX_KEY_BYTES).contains(&key.len()));
        let key = key.ok_or_else(|| Refusal::bad_input("A write needs an Idempotency-Key."))?;
        let bytes = receive(&head, body, MAX_FORM_BYTES).await?;
        let fields = aside(move || serde_json::from_slice(&bytes)).await?;
        Ok(Self {
            console: console.clone(),
            author,
            ticket: Ticket { login, key: key.to_owned() },
            path: head.uri.path().to_owned(),
            fields: fields.map_err(Refusal::bad_input)?,
        })
    }
}

/// A body that says it is too long is refused unread.
pub(super) async fn receive(head: &Parts, body: Body, most: usize) -> Result<Bytes, Refusal> {
    let too_long = |lead: &str| {
        let cause = format!("{lead} larger than {} MiB, the limit.", most >> 20);
        Refusal(StatusCode::PAYLOAD_TOO_LARGE, cause)
    };
    let length = head.headers.get("content-length").and_then(|it| it.to_str().ok()?.parse().ok());
    if length.is_some_and(|length: usize| length > most) {
        return Err(too_long("It is"));
    }
    match tokio::time::timeout(SENT_WITHIN, to_bytes(body, most)).await {
        Ok(bytes) => bytes.map_err(|_| too_long("It broke off, or is")),
        Err(_) => Err(Refusal(StatusCode::REQUEST_TIMEOUT, "It took too long to arrive.".into())),
    }
}

/// None for an empty field. A fault names the field.
pub(super) fn optional<T, E: Display>(
    label: &str,
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> CommandResult<Option<T>> {
    let value = Some(text.trim()).filter(|text| !text.is_empty()).map(parse).transpose();
    value.map_err(|cause| anyhow!("{label}: {cause}")).bad_input()
}

pub(super) fn required<T, E: Display>(
    label: &str,
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> CommandResult<T> {
    optional(label, text, parse)?.ok_or_else(|| anyhow!("{label}: this is needed")).bad_input()
}

/// An amount in the currency, with a decimal point or comma. Three decimals are refused: `1,500`
/// and `1.500` are a thousand times apart depending on who wrote them.
pub(super) fn cents(text: &str) -> Result<u32, &'static str> {
    let amount = Decimal::from_str_exact(&text.replace(',', ".")).ok().filter(|it| it.scale() <= 2);
    let cents = amount.and_then(|it| it.checked_mul(Decimal::ONE_HUNDRED)?.try_into().ok());
    cents.ok_or("write an amount without a sign and with at most two decimals, such as 12.50")
}

#[cfg(test)]
mod tests {
    use super::cents;

    #[test]
    fn an_amount_is_read_with_either_mark_unless_it_is_ambiguous() {
        assert_eq!(["12", "12.5", "12,50", "0,07"].map(cents), [1_200, 1_250, 1_250, 7].map(Ok));
        for text in ["1.500", "1,500", "1.500,00", "-3", "1e3", "zwölf", "99999999999"] {
            assert!(cents(text).is_err(), "{text}");
        }
    }
}
