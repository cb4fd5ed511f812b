//! The live views' calls. With `at`, in Unix milliseconds, they show that period and hold it.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;
use std::sync::Arc;

use axum::extract::State;
use axum::routing::get;
use dezent_market::{Account, GroupName, Period};
use dezent_trust::Caller;
use futures_util::future::try_join_all;
use jiff::Timestamp;
use serde_json::json;

use super::answer::{Answer, Refusal, as_json, aside};
use super::guards::{Operator, Query, Subject};
use super::view::{self, Absences, Found, Market};
use super::{Console, Routes};

pub(super) fn routes() -> Routes {
    Routes::new().route("/market", get(market)).route("/member", get(member))
}

async fn market(State(console): State<Arc<Console>>, _: Operator, query: Query) -> Answer {
    let (at, contracts_from) = (paused_at(&query)?, number(&query, "contracts_from")?);
    let known = |name: &str| {
        let unknown = || Refusal::not_found(&format!("This server runs no group \"{name}\"."));
        console.feeds.get(name).map(|feed| feed.group.name.clone()).ok_or_else(unknown)
    };
    let chosen = query.get("group").map(known).transpose()?;
    let snapshots = console.snapshots.current().await?;
    let reels: Vec<_> = console.feeds.values().map(|it| it.shown(at, true)).collect();
    let reels = try_join_all(reels).await?;
    if at.is_some() && reels.iter().all(|frames| frames.is_empty()) {
        return Err(period_is_gone());
    }
    let members = match &chosen {
        Some(group) => Some(members(&console, group, &query).await?),
        None => None,
    };

    aside(move || {
        let (server, ledger) = (&console.server, console.bookkeeper.status());
        let (roster, grants) = (server.members.roster(), server.keys.grants.get());
        let market =
            Market::new(&server.config.groups, &snapshots, &reels, &roster, Timestamp::now());
        let mut shown = market.overview(&grants, &server.networks);
        shown["ledger"] = json!({"backlog": ledger.backlog, "trouble": ledger.trouble});
        if let Some((group, (found, connected))) = chosen.zip(members) {
            shown["chosen"] = market.group(&group, contracts_from.unwrap_or_default());
            shown["members"] = market.members(&found, &connected, &server.config, &grants);
        }
        as_json(&shown)
    })
    .await
}

/// A page of the members of `chosen`, or of those that are searched for in all groups, and which
/// of them are connected.
async fn members(
    console: &Console,
    chosen: &GroupName,
    query: &Query,
) -> Result<(Found, BTreeSet<(GroupName, Account)>), Refusal> {
    let text = query.get("find").unwrap_or_default().trim().to_owned();
    let groups: Vec<_> =
        console.feeds.keys().filter(|it| !text.is_empty() || *it == chosen).cloned().collect();
    let (roster, from) = (console.server.members.roster(), number(query, "members_from")?);
    let found = aside(move || Found::in_roster(&roster, &groups, &text, from.unwrap_or(0))).await?;

    let mut by_group = BTreeMap::<_, Vec<_>>::new();
    for (group, account) in &found.listed {
        by_group.entry(group.clone()).or_default().push((group.clone(), *account));
    }
    let asked = by_group.into_iter().map(|(group, mut listed)| {
        console.feeds[&group].group.ask(move |hosted, _| {
            listed.retain(|(_, account)| hosted.agents.is_connected(*account));
            listed
        })
    });
    let asked: Vec<_> = asked.collect();
    let connected = try_join_all(asked).await?.into_iter().flatten().collect();
    Ok((found, connected))
}

async fn member(State(console): State<Arc<Console>>, subject: Subject, query: Query) -> Answer {
    let Subject { feed, account, name, asker } = subject;
    let (at, after) = (paused_at(&query)?, number(&query, "after")?.map(Period));
    let (frames, now) = (feed.shown(at, asker == Caller::Operator.into()).await?, Timestamp::now());
    if at.is_some() && frames.is_empty() {
        return Err(period_is_gone());
    }
    let mut shown = view::member(&frames, account, after, now);
    (shown["name"], shown["group"]) = (json!(name), json!(feed.group.name));
    if frames.back().is_none_or(|it| it.announced.outcomes_of(account).next().is_none()) {
        let absence = aside(move || {
            let (roster, grants) =
                (console.server.members.roster(), console.server.keys.grants.get());
            let member = roster.get(&feed.group.name, account)?;
            Some(
                Absences::new(&console.server.config, &grants, &feed.group.name, now)
                    .of(account, member),
            )
        });
        shown["absence"] = json!(absence.await?);
    }
    Ok(as_json(&shown))
}

fn number<T: FromStr>(query: &Query, key: &str) -> Result<Option<T>, Refusal> {
    let read = |text: &str| text.parse().map_err(|_| bad_address(text));
    query.get(key).map(read).transpose()
}

fn paused_at(query: &Query) -> Result<Option<Timestamp>, Refusal> {
    let time = |ms| Timestamp::from_millisecond(ms).map_err(|_| bad_address(ms));
    number(query, "at")?.map(time).transpose()
}

fn bad_address(part: impl std::fmt::Display) -> Refusal {
    Refusal::bad_input(format!("The address has \"{part}\" where a number or a time should be."))
}

fn period_is_gone() -> Refusal {
    Refusal::not_found("The server no longer keeps that period. It is part of the statements.")
}
