//! Finding members in all groups, and what is on file about one.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use axum::routing::get;
use dezent_billing::{member_adjustments, member_details};
use dezent_journal::Membership;
use dezent_ledger::Accounts;
use dezent_market::GroupName;
use dezent_trust::Standing;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::writes::Clerk;
use crate::console::answer::{Answer, Refusal, as_json, aside};
use crate::console::guards::{Query, Subject};
use crate::console::{Console, Routes};

const MEMBERS_PER_PAGE: usize = 50;

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/members", get(search))
        .route("/members/one", get(membership))
        .route("/members/books", get(books))
}

/// Each word must be in a member's name, its group's, or one of its meters' ids.
async fn search(State(console): State<Arc<Console>>, _: Clerk, query: Query) -> Answer {
    let text = query.get("find").unwrap_or_default().to_lowercase();
    let from: usize = query.get("from").and_then(|from| from.parse().ok()).unwrap_or(0);
    aside(move || {
        let (roster, grants) = (console.server.members.roster(), console.server.keys.grants.get());
        let mut found = Vec::new();
        for group in console.feeds.keys() {
            for (account, member) in roster.members(group) {
                let Some(name) = &member.name else { continue };
                let mut words = vec![name.as_str(), group.as_str()];
                words.extend(member.meters.all().map(|id| id.as_str()));
                let words = words.join("\n").to_lowercase();
                if text.split_whitespace().all(|word| words.contains(word)) {
                    found.push((words, group, account, member));
                }
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0));
        let last_page = found.len().saturating_sub(1) / MEMBERS_PER_PAGE * MEMBERS_PER_PAGE;
        let (from, now, mut standings) = (from.min(last_page), Timestamp::now(), BTreeMap::new());
        let page = found.iter().skip(from).take(MEMBERS_PER_PAGE).map(|(_, group, account, it)| {
            let of_group =
                standings.entry(group).or_insert_with(|| grants.member_standings(group, now));
            shown(group, it, of_group.get(account).copied())
        });
        let page = Vec::from_iter(page);
        as_json(
            &json!({"members": page, "from": from, "size": MEMBERS_PER_PAGE, "total": found.len()}),
        )
    })
    .await
}

async fn membership(State(console): State<Arc<Console>>, _: Clerk, subject: Subject) -> Answer {
    let found = aside(move || {
        let (server, group) = (&console.server, &subject.feed.group.name);
        let standings = server.keys.grants.get().member_standings(group, Timestamp::now());
        let standing = standings.get(&subject.account).copied();
        Some(shown(group, server.members.roster().get(group, subject.account)?, standing))
    });
    Ok(as_json(&found.await?.ok_or_else(|| Refusal::not_found("There is no such member."))?))
}

/// Apart from the membership, which can be changed while the ledger is away.
async fn books(State(console): State<Arc<Console>>, _: Clerk, subject: Subject) -> Answer {
    let (group, account) = (subject.feed.group.name.clone(), subject.account);
    let read = console.server.books.with(subject.asker, async move |ledger| {
        let details = member_details(ledger, &group, Accounts::One(account)).await?.pop();
        let details = details.map(|it| it.details).unwrap_or_default();
        Ok(json!({"details": details, "adjustments": member_adjustments(ledger, &group, account).await?}))
    });
    Ok(as_json(&read.await?))
}

fn shown(group: &GroupName, member: &Membership, standing: Option<Standing>) -> Value {
    let standing = standing.map(|standing| match standing {
        Standing::Invited => "invited",
        Standing::Enrolled => "enrolled",
        Standing::LockedOut => "locked_out",
    });
    json!({
        "group": group,
        "name": member.name,
        "since": member.since,
        "until": member.until,
        "limit_w": member.limit.map(|limit| limit.0),
        "bus": member.bus,
        "meters": member.meters.present,
        "former_meters": member.meters.former,
        "standing": standing,
    })
}
