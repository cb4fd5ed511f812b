//! Changing one member.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow};
use axum::routing::{MethodRouter, post};
use dezent_base::MeterId;
use dezent_billing::{AdjustRequest, DetailsChange, member_adjustments};
use dezent_journal::BusName;
use dezent_market::{Account, MemberName};
use jiff::Timestamp;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::jobs::{Lane, Work};
use super::writes::{Form, cents, optional, required};
use crate::admin::buses;
use crate::admin::members::{self, Details};
use crate::console::{Console, Routes, qr_code};
use crate::driver::GroupHandle;
use crate::member_file;
use crate::office::{Blame, CommandResult, blamed};

const DETAILS: [(&str, &str); 12] = [
    ("full_name", "Name on invoices"),
    ("street", "Street"),
    ("postcode", "Postcode"),
    ("city", "City"),
    ("country", "Country"),
    ("email", "E-mail"),
    ("iban", "IBAN"),
    ("mandate", "Mandate"),
    ("mandate_date", "Mandate signed"),
    ("vat_id", "VAT id"),
    ("vat_percent", "VAT on its sales"),
    ("language", "Language"),
];

/// A form about one member.
#[derive(Debug, Deserialize)]
struct About<T> {
    group: String,
    member: MemberName,
    #[serde(flatten)]
    fields: T,
}

struct Found {
    group: GroupHandle,
    name: MemberName,
    account: Account,
}

#[derive(Debug, Deserialize)]
struct Nothing {}

#[derive(Debug, Deserialize)]
struct Meters {
    meters: String,
    since: String,
    /// Those that the page showed.
    before: Vec<MeterId>,
}

#[derive(Debug, Deserialize)]
struct Limit {
    limit_kw: String,
}

#[derive(Debug, Deserialize)]
struct Bus {
    bus: String,
}

#[derive(Debug, Deserialize)]
struct End {
    until: String,
}

/// Only the fields that were edited, so that two people can edit different ones.
#[derive(Debug, Deserialize)]
struct Edited {
    details: BTreeMap<String, String>,
}

#[derive(Debug, Deserialize)]
struct Adjust {
    is_credit: bool,
    is_sale: bool,
    amount: String,
    reason: String,
    /// How many of the member's entries the page showed.
    before: usize,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/members/token", edit(Lane::Roster, token))
        .route("/members/link", edit(Lane::Roster, link))
        .route("/members/meters", edit(Lane::Roster, meters))
        .route("/members/limit", edit(Lane::Roster, limit))
        .route("/members/bus", edit(Lane::Roster, bus))
        .route("/members/end", edit(Lane::Roster, end))
        .route("/members/revoke", edit(Lane::Roster, revoke))
        .route("/members/details", edit(Lane::Books, details))
        .route("/members/adjust", edit(Lane::Books, adjust))
}

fn edit<T: DeserializeOwned + Send + 'static>(
    lane: Lane,
    task: impl AsyncFnOnce(Work, Found, T) -> CommandResult<Value> + Copy + Send + Sync + 'static,
) -> MethodRouter<std::sync::Arc<Console>> {
    post(move |form: Form<About<T>>| {
        std::future::ready(form.start(lane, async move |work: Work, about: About<T>| {
            let (server, name) = (&work.console.server, about.member);
            let group = server.driver.group(&about.group)?.clone();
            let account = server.members.roster().find(&group.name, &name)?.0;
            task(work, Found { group, name, account }, about.fields).await
        }))
    })
}

async fn token(work: Work, Found { group, name, .. }: Found, _: Nothing) -> CommandResult<Value> {
    let invited =
        work.admin(
            |server| async move { members::invite(&server, &group, &[name], false, None).await },
        );
    let (tokens, expires) = invited.await?;
    Ok(json!({"token": tokens.first().map(|token| token.reveal()), "expires": expires}))
}

async fn link(work: Work, Found { group, name, .. }: Found, _: Nothing) -> CommandResult<Value> {
    let link =
        work.admin(|server| async move { members::link(&server, &group, &name).await }).await?;
    let qr = qr_code(&link.url).context("the link is too long for a QR code")?;
    Ok(
        json!({"url": link.url, "expires": link.expires, "is_on_loopback": link.is_on_loopback, "qr": qr}),
    )
}

async fn meters(work: Work, found: Found, form: Meters) -> CommandResult<Value> {
    let meters = required("Meters", &form.meters, meter_ids)?;
    let since = work.time("From", &form.since)?;
    let roster = work.console.server.members.roster();
    if roster
        .get(&found.group.name, found.account)
        .is_none_or(|it| it.meters.present != form.before)
    {
        return changed_meanwhile("meters");
    }
    update(&work, found, Details { meters, since, ..Details::default() }).await
}

async fn limit(work: Work, found: Found, form: Limit) -> CommandResult<Value> {
    let limit = Some(required("Limit", &form.limit_kw, member_file::limit)?);
    update(&work, found, Details { limit, ..Details::default() }).await
}

async fn bus(work: Work, Found { group, name, .. }: Found, form: Bus) -> CommandResult<Value> {
    let members = vec![(name, optional("Bus", &form.bus, str::parse::<BusName>)?)];
    work.admin(|server| async move { buses::set(&server, &group.name, members).await }).await?;
    Ok(Value::Null)
}

async fn end(work: Work, found: Found, form: End) -> CommandResult<Value> {
    let now = Timestamp::from_second(Timestamp::now().as_second())?;
    let until = work.time("Ends", &form.until)?.or(Some(now));
    update(&work, found, Details { until, ..Details::default() }).await
}

async fn update(work: &Work, found: Found, details: Details) -> CommandResult<Value> {
    let Found { group, name, .. } = found;
    work.admin(|server| async move { members::update(&server, &group, name, details).await })
        .await?;
    Ok(Value::Null)
}

async fn revoke(work: Work, Found { group, name, .. }: Found, _: Nothing) -> CommandResult<Value> {
    work.admin(|server| async move { members::revoke(&server, &group, name).await }).await?;
    Ok(Value::Null)
}

async fn details(work: Work, found: Found, form: Edited) -> CommandResult<Value> {
    let mut change = DetailsChange::default();
    for (key, label) in DETAILS {
        if let Some(text) = form.details.get(key) {
            let put = member_file::put_typed(&mut change, key, text, Timestamp::now());
            put.map_err(|cause| anyhow!("{label}: {cause}")).bad_input()?;
        }
    }
    let changes = [(found.group.name, [(found.account, change)].into())].into();
    let (places, mut ledgers) = work.open_books().await?;
    places.set_details(&mut ledgers[0], &changes, &work.author).await?;
    Ok(Value::Null)
}

async fn adjust(work: Work, found: Found, form: Adjust) -> CommandResult<Value> {
    let (group, account) = (&found.group.name, found.account);
    let amount_ct = i64::from(required("Amount", &form.amount, cents)?);
    let amount_ct = if form.is_credit { -amount_ct } else { amount_ct };
    let (places, mut ledgers) = work.open_books().await?;
    // This also stops a repeat after a restart, when the first request's key is forgotten.
    if blamed(member_adjustments(&mut ledgers[0], group, account).await)?.len() != form.before {
        return changed_meanwhile("credits and charges");
    }
    let request = AdjustRequest { account, amount_ct, is_sale: form.is_sale, reason: form.reason };
    Ok(json!(places.adjust(&mut ledgers[0], group, &request, &work.author).await?))
}

fn changed_meanwhile(what: &str) -> CommandResult<Value> {
    Err(anyhow!("this member's {what} have changed meanwhile; look at them, and then try again"))
        .bad_input()
}

/// Commas or semicolons part them, because an id may be written with spaces.
pub(super) fn meter_ids(text: &str) -> Result<Vec<MeterId>, String> {
    let ids = text.split([',', ';']).map(str::trim).filter(|id| !id.is_empty());
    let ids: Result<Vec<MeterId>, _> = ids.map(str::parse).collect();
    let ids = ids.map_err(|cause| cause.to_string())?;
    Some(ids).filter(|ids| !ids.is_empty()).ok_or_else(|| "there is no id".into())
}

impl Work {
    pub(super) fn time(&self, label: &str, text: &str) -> CommandResult<Option<Timestamp>> {
        optional(label, text, |text| member_file::time(text, &self.console.server.config.zone()))
    }
}
