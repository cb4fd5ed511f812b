//! `dezent member`: from a member's first token to its erasure.

mod add;
mod desk;

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::anyhow;
use dezent_base::MeterId;
use dezent_billing::export_member;
use dezent_market::{Account, MemberName, Watts};
use dezent_proto::v1;
use dezent_server::RehearsalAdmin;
use dezent_server::member_file::{limit, yes_or_no};
use jiff::Timestamp;
use serde_json::json;

use self::add::Add;
use self::desk::{Desk, Office, texts};
use super::{GroupArgs, TokenArgs, answer, local_time, standing_word};
use crate::commands::statement::blamed;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::Places;
use crate::runtime::{block_on, server_failure};
use crate::table::{print_json, print_table};

/// For a token, this leaves it to the server.
const USUAL_LIFETIME: u32 = 0;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    own: GroupArgs,

    /// The books of `simulate --state`, instead of a running server
    #[arg(long, global = true, value_name = "DIR", conflicts_with = "config")]
    state: Option<PathBuf>,

    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Open an account, and print its one-time join token
    Add(Add),
    /// Print a new join token; for several members, one token for their gateway
    Token {
        #[arg(required = true)]
        names: Vec<MemberName>,
        /// Make it a gateway's, which can get more members later, also for a single name
        #[arg(long)]
        gateway: bool,
        #[command(flatten)]
        token: TokenArgs,
    },
    /// List the members, former ones too
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Change a member's connection limit, its meters, or who trades for it
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Set {
        name: MemberName,
        /// The most that it may order, or its meters may show, in either direction
        #[arg(long, value_name = "KW", value_parser = limit, group = "change")]
        limit_kw: Option<Watts>,
        /// The id of a metering point; repeat it to give all of them
        #[arg(long, value_name = "ID", group = "change")]
        meter: Vec<MeterId>,
        /// When the meters were changed, or will be, such as 2026-07-01 [default: by now]
        #[arg(long, value_name = "TIME", requires = "meter")]
        at: Option<String>,
        /// yes prints a join token, and no revokes all that it has
        #[arg(long, value_name = "yes|no", value_parser = yes_or_no, group = "change")]
        agent: Option<bool>,
        /// Let the gateway that trades for this other member trade for it too
        #[arg(long, value_name = "MEMBER", conflicts_with = "agent", group = "change")]
        gateway_of: Option<MemberName>,
    },
    /// Void a member's tokens and certificates, and end its stream
    Revoke { name: MemberName },
    /// End a membership; a new tenant is then added as a new member
    End {
        name: MemberName,
        /// When it ends, such as 2026-07-01 [default: now]
        #[arg(long, value_name = "TIME")]
        at: Option<String>,
    },
    /// Print everything that the ledger holds about a member, as JSON
    Export { name: MemberName },
    /// Remove a former member's name, meter ids and load detail for good
    Erase { name: MemberName },
}

pub fn run(args: &Args) -> CommandResult {
    block_on(async {
        let (config, office) = if let Some(state) = &args.state {
            let books = RehearsalAdmin::open(state).map_err(server_failure)?;
            (books.config(), Office::Rehearsal(books.into()))
        } else {
            let (config, admin) = args.own.server.connect().await?;
            (config, Office::Server(admin))
        };
        let mut desk = Desk { config, office, group: args.own.on_wire() };
        let group = desk.group.clone();
        match &args.action {
            Action::Add(add) => desk.add(add).await,
            Action::Token { names, gateway, token } => {
                let is_gateway = *gateway || names.len() > 1;
                desk.print_token(texts(names), is_gateway, token.seconds()).await?;
                eprintln!(
                    "Earlier tokens and certificates stay valid. To void them, run `dezent member revoke` first."
                );
                Ok(())
            }
            Action::List { json } => desk.list(*json).await,
            Action::Set { name, limit_kw, meter, at, agent, gateway_of } => {
                if agent.is_some() || gateway_of.is_some() {
                    desk.admin()?;
                }
                let change = v1::UpdateMemberRequest {
                    limit_w: limit_kw.map(|limit| limit.0),
                    meters: texts(meter),
                    meters_since_unix_s: desk.time("--at", at.as_deref())?,
                    ..Default::default()
                };
                desk.update(name, change).await?;
                match (agent, gateway_of) {
                    (Some(true), _) => {
                        desk.print_token(texts(&[name]), false, USUAL_LIFETIME).await
                    }
                    (Some(false), _) => desk.revoke(name).await,
                    (None, Some(peer)) => desk.extend_gateway(&group, peer, texts(&[name])).await,
                    (None, None) => Ok(()),
                }
            }
            Action::End { name, at } => {
                let until_unix_s =
                    desk.time("--at", at.as_deref())?.or(Some(Timestamp::now().as_second()));
                desk.update(name, v1::UpdateMemberRequest { until_unix_s, ..Default::default() })
                    .await
            }
            Action::Revoke { name } => desk.revoke(name).await,
            Action::Export { name } => desk.export(name).await,
            Action::Erase { name } => {
                let request = v1::EraseMemberRequest { group, member: name.to_string() };
                answer(desk.admin()?.erase_member(request)).await.map(drop)
            }
        }
    })
}

impl Desk {
    async fn revoke(&mut self, name: &MemberName) -> CommandResult {
        let request =
            v1::RevokeMemberRequest { group: self.group.clone(), member: name.to_string() };
        answer(self.admin()?.revoke_member(request)).await?;
        super::warn_if_database_is_away(&self.config).await;
        Ok(())
    }

    async fn list(&mut self, as_json: bool) -> CommandResult {
        let listed = self.members().await?;
        let members = listed.iter().filter_map(|status| Some((status, status.member.as_ref()?)));
        if as_json {
            let time =
                |unix_s: Option<i64>| unix_s.and_then(|unix_s| Timestamp::from_second(unix_s).ok());
            let members = members.map(|(status, member)| {
                json!({
                    "account": status.account,
                    "name": Some(&member.name).filter(|name| !name.is_empty()),
                    "standing": standing_word(status.standing()),
                    "is_connected": status.is_connected,
                    "limit_w": member.limit_w,
                    "meters": member.meters,
                    "since": time(member.since_unix_s),
                    "until": time(member.until_unix_s),
                })
            });
            return Ok(print_json(
                &json!({"group": self.group, "members": members.collect::<Vec<_>>()}),
            )?);
        }
        let time = |unix_s: Option<i64>| {
            unix_s.map_or("-".to_owned(), |unix_s| local_time(unix_s, &self.config))
        };
        let rows = members.map(|(status, member)| {
            [
                if member.name.is_empty() { "(erased)".to_owned() } else { member.name.clone() },
                if status.is_connected { "connected" } else { standing_word(status.standing()) }
                    .to_owned(),
                member.limit_w.map_or("-".to_owned(), |watts| format!("{} kW", watts as f64 / 1e3)),
                time(member.since_unix_s),
                time(member.until_unix_s),
                member.meters.join(" "),
            ]
        });
        Ok(print_table(["MEMBER", "STANDING", "LIMIT", "SINCE", "UNTIL", "METERS"], rows)?)
    }

    async fn export(&mut self, name: &MemberName) -> CommandResult {
        let members = self.members().await?;
        let spelled = |name: &MemberName| {
            let is_it = |member: &v1::Member| member.name == name.as_str();
            members.iter().find(|status| status.member.as_ref().is_some_and(is_it))
        };
        let account =
            spelled(name).or_else(|| spelled(&name.normalised())).map(|it| Account(it.account));
        let account =
            account.ok_or_else(|| anyhow!("group \"{}\" has no member \"{name}\"", self.group));
        let (ledgers, state_dirs) = (vec![self.config.ledger()], vec![self.config.state.clone()]);
        let config = matches!(self.office, Office::Server(_)).then(|| self.config.clone());
        let places = Places { ledgers, state_dirs, config };
        let mut ledger = places.open().await?.remove(0);
        let (group, mut out) = (self.group.parse()?, BufWriter::new(std::io::stdout().lock()));
        blamed(export_member(&mut ledger, &group, account.bad_input()?, &mut out).await)?;
        Ok(out.flush()?)
    }
}
