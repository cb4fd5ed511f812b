//! Adding one member, or a spreadsheet of them.

use std::collections::BTreeMap;

use anyhow::anyhow;
use axum::routing::post;
use dezent_billing::DetailsChange;
use dezent_journal::{BusName, Roster};
use dezent_market::{Account, GroupName, MemberName};
use dezent_tables::DateOrder;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::jobs::{Lane, Work};
use super::member_edits::meter_ids;
use super::writes::{Form, optional, required};
use crate::admin::buses;
use crate::admin::members::{self, Details};
use crate::console::Routes;
use crate::member_file::{self, Hints, MemberRow, TokenFile, USUAL_LIMIT_KW, limit, spelled};
use crate::office::{Blame, CommandResult, Failure};

#[derive(Debug, Deserialize)]
struct One {
    group: String,
    name: String,
    meters: String,
    since: String,
    limit_kw: String,
    #[serde(default)]
    bus: String,
    has_agent: bool,
}

/// The group, the start and the agent are for cells that the file leaves empty.
#[derive(Debug, Deserialize)]
struct Sheet {
    upload: String,
    group: String,
    since: String,
    has_agent: bool,
    sheet: String,
    date_order: String,
}

#[derive(Debug, Deserialize)]
struct Previewed {
    preview: String,
}

#[derive(Debug, Clone, Default)]
struct Plan {
    new: Vec<(GroupName, MemberRow)>,
    /// Those who are members already. Only their details and buses are taken, as by
    /// `member set --csv`.
    known: BTreeMap<GroupName, BTreeMap<Account, DetailsChange>>,
    moved: BTreeMap<GroupName, Vec<(MemberName, Option<BusName>)>>,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/members/add", post(async |form: Form<One>| form.start(Lane::Roster, add_one)))
        .route("/members/preview", post(async |form: Form<Sheet>| form.start(Lane::Look, preview)))
        .route("/members/take", post(async |form: Form<Previewed>| form.start(Lane::Books, take)))
}

async fn add_one(work: Work, form: One) -> CommandResult<Value> {
    let group = work.console.server.driver.group(&form.group)?.name.clone();
    let row = MemberRow {
        name: required("Name", &form.name, str::parse::<MemberName>)?.normalised(),
        group: None,
        limit: optional("Limit", &form.limit_kw, limit)?,
        bus: optional("Bus", &form.bus, str::parse::<BusName>)?,
        meters: optional("Meters", &form.meters, meter_ids)?.unwrap_or_default(),
        since: work.time("Member from", &form.since)?,
        until: None,
        has_agent: Some(form.has_agent),
        details: DetailsChange::default(),
    };
    let new = [(group.clone(), row)];
    add(&work, &new).await?;
    let token = invite(&work, &new).await?.into_values().flatten().next().map(|(_, token)| token);
    Ok(json!({"group": group, "name": new[0].1.name, "token": token}))
}

async fn preview(work: Work, form: Sheet) -> CommandResult<Value> {
    let (server, upload) = (&work.console.server, work.upload(&form.upload)?);
    let bytes =
        dezent_base::file::read_bytes(&upload.path(&upload.names[0]), member_file::MAX_BYTES);
    let bytes = bytes.map_err(|cause| anyhow!(upload.without_folder(&cause.to_string())))?;
    let hints = Hints {
        sheet: Some(form.sheet.trim()).filter(|name| !name.is_empty()),
        date_order: optional("Order of dates", &form.date_order, str::parse::<DateOrder>)?,
    };
    let file =
        member_file::parse(&bytes, hints, &server.config.zone(), Timestamp::now()).bad_input()?;
    let (since, roster) = (work.time("Members from", &form.since)?, server.members.roster());
    let (mut plan, mut shown) = (Plan::default(), Vec::new());
    for mut row in file.members {
        let named = row.group.take().map(|it| spelled(it, work.console.feeds.keys()));
        let group = named.as_ref().map_or(form.group.as_str(), GroupName::as_str);
        let group = server.driver.group(group)?.name.clone();
        (row.name, row.since) = (row.name.normalised(), row.since.or(since));
        row.has_agent = row.has_agent.or(Some(form.has_agent && !file.names_agents));
        server.networks.check_bus(&group, &row.name, row.bus.as_ref())?;
        let found = roster.find(&group, &row.name).ok();
        let known = found.map(|(account, _)| account);
        let has_moved = found.is_some_and(|(_, member)| row.bus.is_some() && member.bus != row.bus);
        if has_moved {
            plan.moved.entry(group.clone()).or_default().push((row.name.clone(), row.bus.clone()));
        }
        shown.push(json!({
            "group": group, "name": row.name, "meters": row.meters, "since": row.since,
            "until": row.until, "has_agent": row.has_agent, "is_new": known.is_none(),
            "has_details": !row.details.is_empty(), "has_moved": has_moved,
        }));
        match known {
            Some(_) if row.details.is_empty() => {}
            Some(account) => {
                drop(plan.known.entry(group).or_default().insert(account, row.details))
            }
            None => plan.new.push((group, row)),
        }
    }
    // A trial on a copy shows what adding them would be refused for.
    members::add_to(&mut Roster::clone(&roster), members::memberships(memberships(&plan.new)?)?)?;
    work.job.keep(plan);
    Ok(json!({"members": shown, "notes": file.notes}))
}

async fn take(work: Work, form: Previewed) -> CommandResult<Value> {
    let Plan { new, known: mut changes, moved } = Plan::clone(&*work.preview(&form.preview)?);
    let moves: usize = moved.values().map(Vec::len).sum();
    for (group, members) in moved {
        work.admin(|server| async move { buses::set(&server, &group, members).await }).await?;
    }
    for ((group, row), account) in new.iter().zip(add(&work, &new).await?) {
        if !row.details.is_empty() {
            changes.entry(group.clone()).or_default().insert(account, row.details.clone());
        }
    }
    let (tokens, mut text) = (invite(&work, &new).await?, Vec::new());
    let mut file = TokenFile::new(&mut text, tokens.len())?;
    for (group, own) in &tokens {
        file.add(group.as_str(), own.iter().map(|(name, token)| (name.as_str(), token.clone())))?;
    }
    drop(file);
    // The tokens must reach the operator, whatever becomes of the details.
    let set = async {
        if changes.is_empty() {
            return Ok(0);
        }
        let (places, mut ledgers) = work.open_books().await?;
        Ok(places.set_details(&mut ledgers[0], &changes, &work.author).await?.len())
    };
    let (changed, fault) = match set.await {
        Ok(changed) => (changed, None),
        Err(Failure::Run(cause) | Failure::BadInput(cause)) => (0, Some(format!("{cause:#}"))),
    };
    let tokens = (!tokens.is_empty()).then(|| String::from_utf8_lossy(&text));
    Ok(
        json!({"added": new.len(), "changed": changed, "moved": moves, "fault": fault, "tokens": tokens}),
    )
}

fn memberships(
    new: &[(GroupName, MemberRow)],
) -> CommandResult<Vec<(GroupName, MemberName, Details)>> {
    let usual = limit(USUAL_LIMIT_KW).map_err(anyhow::Error::msg)?;
    let each = new.iter().map(|(group, row)| {
        let MemberRow { name, limit, bus, meters, since, until, .. } = row.clone();
        (group.clone(), name, Details { limit: limit.or(Some(usual)), meters, since, until, bus })
    });
    Ok(each.collect())
}

async fn add(work: &Work, new: &[(GroupName, MemberRow)]) -> CommandResult<Vec<Account>> {
    if new.is_empty() {
        return Ok(Vec::new());
    }
    let new = memberships(new)?;
    work.admin(|server| async move { members::add(&server, new).await }).await
}

/// A token for each who has an agent.
async fn invite(
    work: &Work,
    new: &[(GroupName, MemberRow)],
) -> CommandResult<BTreeMap<GroupName, Vec<(MemberName, String)>>> {
    let (mut traders, mut invited) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    for (group, row) in new.iter().filter(|(_, row)| row.has_agent == Some(true)) {
        traders.entry(group.clone()).or_default().push(row.name.clone());
    }
    for (name, names) in traders {
        let group = work.console.server.driver.group(name.as_str())?.clone();
        let made = work.admin(|server| async move {
            let (tokens, _) = members::invite(&server, &group, &names, false, None).await?;
            Ok(names.into_iter().zip(tokens.iter().map(|token| token.reveal())).collect())
        });
        invited.insert(name, made.await?);
    }
    Ok(invited)
}
