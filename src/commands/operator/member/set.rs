//! `dezent member set`. The server changes a membership, and the ledger takes the details.

use std::path::PathBuf;

use anyhow::anyhow;
use dezent_base::MeterId;
use dezent_market::{MemberName, Watts};
use dezent_proto::v1;
use dezent_server::member_file::{limit, yes_or_no};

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

    /// Take the details of many from a members' file. Its other columns and its empty cells change
    /// nothing
    #[arg(long, value_name = "FILE", conflicts_with = "name")]
    csv: Option<PathBuf>,

    #[command(flatten)]
    file: FileArgs,

    /// The most that it may order, or its meters may show, in either direction
    #[arg(long, value_name = "KW", value_parser = limit, group = "by_server")]
    limit_kw: Option<Watts>,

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
            let (group, books) = (books.own.group.as_ref(), books.open_group(None).await?);
            return books.set_from_file((path, &self.file), group, &details).await;
        }
        let is_for_server = self.limit_kw.is_some()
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

    async fn change_membership(&self, name: &MemberName, mut desk: Desk) -> CommandResult {
        if self.agent.is_some() || self.gateway_of.is_some() {
            desk.admin()?;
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
