//! `dezent member set`. The server changes a membership, and the ledger takes the details.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use dezent_base::MeterId;
use dezent_billing::DetailsChange;
use dezent_market::{MemberName, Watts};
use dezent_proto::v1;
use dezent_server::member_file::{MemberRow, limit, spelled, yes_or_no};
use dezent_tables::counted;
use jiff::tz::TimeZone;

use super::books::BooksArgs;
use super::desk::{Desk, texts};
use super::details::{DetailsArgs, FileArgs};
use crate::failure::{Blame, CommandResult};

/// For a token, this leaves it to the server.
const USUAL_LIFETIME: u32 = 0;

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("by_server").multiple(true).conflicts_with("csv"))]
pub(super) struct Set {
    #[arg(required_unless_present = "csv")]
    name: Option<MemberName>,

    /// Take the details and the buses of many from a members' file. Its other columns and its empty
    /// cells change nothing
    #[arg(long, value_name = "FILE", conflicts_with = "name")]
    csv: Option<PathBuf>,

    #[command(flatten)]
    file: FileArgs,

    /// The most that it may order, or its meters may show, in either direction
    #[arg(long, value_name = "KW", value_parser = limit, group = "by_server")]
    limit_kw: Option<Watts>,

    /// Where it is connected: the name of a bus in the group's network, or "" to forget that
    #[arg(long, value_name = "NAME", group = "by_server")]
    bus: Option<String>,

    /// The id of a metering point; repeat it to give all of them
    #[arg(long, value_name = "ID", group = "by_server")]
    meter: Vec<MeterId>,

    /// When the meters were changed, or will be, such as 2026-07-01 [default: by now]
    #[arg(long, value_name = "TIME", requires = "meter")]
    at: Option<String>,

    /// yes prints a join token, and no revokes all that it has
    #[arg(long, value_name = "yes|no", value_parser = yes_or_no, group = "by_server")]
    agent: Option<bool>,

    /// Let the gateway that trades for this other member trade for it too
    #[arg(long, value_name = "MEMBER", conflicts_with = "agent", group = "by_server")]
    gateway_of: Option<MemberName>,

    #[command(flatten)]
    details: DetailsArgs,
}

impl Set {
    pub(super) async fn run(&self, books: &BooksArgs) -> CommandResult {
        let details = self.details.change()?;
        if let Some(path) = &self.csv {
            return self.set_from_file(path, books, &details).await;
        }
        let is_for_server = self.limit_kw.is_some()
            || self.bus.is_some()
            || !self.meter.is_empty()
            || self.agent.is_some()
            || self.gateway_of.is_some();
        let Some(name) = self.name.as_ref().filter(|_| is_for_server || !details.is_empty()) else {
            return Err(anyhow!("say what to change; `--help` lists the flags")).bad_input();
        };
        if is_for_server {
            self.change_membership(name, Desk::connect(books).await?).await?;
        }
        if !details.is_empty() {
            books.open().await?.set(vec![(None, name.clone(), details)]).await?;
        }
        Ok(())
    }

    /// `defaults` fill the file's empty cells.
    async fn set_from_file(
        &self,
        path: &Path,
        args: &BooksArgs,
        defaults: &DetailsChange,
    ) -> CommandResult {
        let books = args.open_group(None).await?;
        let zone = books.places.config.as_ref().map_or(TimeZone::UTC, |config| config.zone());
        let rows = self.file.read(path, &zone).bad_input()?.members;
        let has_buses = rows.iter().any(|row| row.bus.is_some());
        let has_details = !defaults.is_empty() || rows.iter().any(|row| !row.details.is_empty());
        if !has_buses && !has_details {
            let path = path.display();
            return Err(anyhow!("{path} has no address, bank account or VAT status, and no bus"))
                .bad_input();
        }
        if has_buses {
            set_buses(&rows, Desk::connect(args).await?).await?;
        }
        if has_details {
            books.set_from_rows(rows, args.own.group.as_ref(), defaults).await?;
        }
        Ok(())
    }

    async fn change_membership(&self, name: &MemberName, mut desk: Desk) -> CommandResult {
        if self.agent.is_some() || self.gateway_of.is_some() {
            desk.admin()?;
        }
        if let Some(bus) = &self.bus {
            let member = v1::MemberBus { member: name.to_string(), bus: bus.trim().to_owned() };
            desk.set_buses(desk.group.clone(), vec![member]).await?;
        }
        let change = v1::UpdateMemberRequest {
            limit_w: self.limit_kw.map(|limit| limit.0),
            meters: texts(&self.meter),
            meters_since_unix_s: desk.time("--at", self.at.as_deref())?,
            ..Default::default()
        };
        desk.update(name, change).await?;
        match (self.agent, &self.gateway_of) {
            (Some(true), _) => desk.print_token(texts(&[name]), false, USUAL_LIFETIME).await,
            (Some(false), _) => desk.revoke(name).await,
            (None, Some(peer)) => {
                desk.extend_gateway(&desk.group.clone(), peer, texts(&[name])).await
            }
            (None, None) => Ok(()),
        }
    }
}

async fn set_buses(rows: &[MemberRow], mut desk: Desk) -> CommandResult {
    let mut by_group = BTreeMap::<_, Vec<_>>::new();
    for row in rows {
        let Some(bus) = &row.bus else { continue };
        let known = desk.config.groups.iter().map(|it| &it.name);
        let group = row.group.clone().map(|it| spelled(it, known).to_string());
        let member = v1::MemberBus { member: row.name.to_string(), bus: bus.to_string() };
        by_group.entry(group.unwrap_or_else(|| desk.group.clone())).or_default().push(member);
    }
    for (group, members) in by_group {
        let count = counted(members.len(), "member");
        desk.set_buses(group, members).await?;
        eprintln!("Set the buses of {count}.");
    }
    Ok(())
}
