//! `dezent member`: from a member's first token to its erasure.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use dezent_base::{MeterId, spreadsheet_text};
use dezent_billing::export_member;
use dezent_market::{Account, MemberName, Watts};
use dezent_proto::v1;
use dezent_server::Config;
use dezent_server::member_file::{self, MemberRow, limit};
use jiff::Timestamp;
use serde_json::json;

use super::{Admin, GroupArgs, TokenArgs, all_members, answer, local_time, standing_word};
use crate::commands::statement::blamed;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::Places;
use crate::runtime::block_on;
use crate::table::{print_json, print_table};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    own: GroupArgs,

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
        #[command(flatten)]
        token: TokenArgs,
    },
    /// List the members, former ones too
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Change a member's connection limit or meters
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

#[derive(Debug, clap::Args)]
struct Add {
    /// The new member's name
    #[arg(required_unless_present = "csv")]
    name: Option<MemberName>,

    /// Add many from a file with the columns name, limit_kw, meters and since; prints a CSV of tokens
    #[arg(long, value_name = "FILE", conflicts_with_all = ["name", "meter"])]
    csv: Option<PathBuf>,

    /// The most that it may order in either direction; 43 kW is a connection of 3 × 63 A
    #[arg(long, value_name = "KW", default_value = "43", value_parser = limit)]
    limit_kw: Watts,

    /// The id of a metering point, for settlement; may repeat
    #[arg(long, value_name = "ID")]
    meter: Vec<MeterId>,

    /// When the membership begins, such as 2026-07-01 [default: this quarter hour]
    #[arg(long, value_name = "TIME")]
    since: Option<String>,

    #[command(flatten)]
    token: TokenArgs,
}

/// One group of a running server.
struct Desk {
    config: Config,
    admin: Admin,
    group: String,
}

pub fn run(args: &Args) -> CommandResult {
    block_on(async {
        let (config, admin) = args.own.server.connect().await?;
        let mut desk = Desk { config, admin, group: args.own.on_wire() };
        let group = desk.group.clone();
        match &args.action {
            Action::Add(add) => desk.add(add).await,
            Action::Token { names, token } => {
                desk.print_token(texts(names), token).await?;
                eprintln!(
                    "Earlier tokens and certificates stay valid. To void them, run `dezent member revoke` first."
                );
                Ok(())
            }
            Action::List { json } => desk.list(*json).await,
            Action::Set { name, limit_kw, meter, at } => {
                let change = v1::UpdateMemberRequest {
                    limit_w: limit_kw.map(|limit| limit.0),
                    meters: texts(meter),
                    meters_since_unix_s: desk.time("--at", at.as_deref())?,
                    ..Default::default()
                };
                desk.update(name, change).await
            }
            Action::End { name, at } => {
                let until_unix_s =
                    desk.time("--at", at.as_deref())?.or(Some(Timestamp::now().as_second()));
                desk.update(name, v1::UpdateMemberRequest { until_unix_s, ..Default::default() })
                    .await
            }
            Action::Revoke { name } => {
                let request = v1::RevokeMemberRequest { group, member: name.to_string() };
                answer(desk.admin.revoke_member(request)).await?;
                super::warn_if_database_is_away(&desk.config).await;
                Ok(())
            }
            Action::Export { name } => desk.export(name).await,
            Action::Erase { name } => {
                let request = v1::EraseMemberRequest { group, member: name.to_string() };
                answer(desk.admin.erase_member(request)).await.map(drop)
            }
        }
    })
}

impl Desk {
    async fn add(&mut self, add: &Add) -> CommandResult {
        let from_flags = v1::Member {
            name: add.name.as_ref().map(MemberName::to_string).unwrap_or_default(),
            limit_w: Some(add.limit_kw.0),
            meters: texts(&add.meter),
            since_unix_s: self.time("--since", add.since.as_deref())?,
            until_unix_s: None,
        };
        let members = match &add.csv {
            Some(file) => self.members_in(file, &from_flags).bad_input()?,
            None => vec![from_flags],
        };
        let names: Vec<_> = members.iter().map(|member| member.name.clone()).collect();
        let request = v1::AddMembersRequest { group: self.group.clone(), members };
        answer(self.admin.add_members(request)).await?;
        if add.csv.is_none() {
            return self.print_token(names, &add.token).await;
        }
        let tokens = self.invite(names.clone(), false, &add.token).await?;
        let mut out = csv::Writer::from_writer(std::io::stdout().lock());
        out.write_record(["name", "token"])?;
        for (name, token) in names.iter().zip(tokens) {
            out.write_record([spreadsheet_text(name), token])?;
        }
        Ok(out.flush()?)
    }

    /// Empty cells take their value from `defaults`.
    fn members_in(&self, file: &Path, defaults: &v1::Member) -> anyhow::Result<Vec<v1::Member>> {
        let bytes = dezent_base::file::read_bytes(file, member_file::MAX_BYTES)?;
        let rows =
            member_file::parse(&bytes, &self.config.zone()).map_err(|it| it.in_file(file))?;
        let member = |MemberRow { name, limit, meters, since }| v1::Member {
            name: name.to_string(),
            limit_w: limit.map(|limit| limit.0).or(defaults.limit_w),
            meters: meters.map_or_else(|| defaults.meters.clone(), |meters| texts(&meters)),
            since_unix_s: since.map(Timestamp::as_second).or(defaults.since_unix_s),
            until_unix_s: None,
        };
        Ok(rows.into_iter().map(member).collect())
    }

    async fn print_token(&mut self, names: Vec<String>, token: &TokenArgs) -> CommandResult {
        let tokens = self.invite(names, true, token).await?;
        Ok(writeln!(std::io::stdout().lock(), "{}", tokens.concat())?)
    }

    async fn invite(
        &mut self,
        members: Vec<String>,
        is_gateway: bool,
        token: &TokenArgs,
    ) -> CommandResult<Vec<String>> {
        let (group, valid_for_s) = (self.group.clone(), token.seconds());
        let request = v1::InviteAgentsRequest { group, members, is_gateway, valid_for_s };
        let invited = answer(self.admin.invite_agents(request)).await?;
        let until = local_time(invited.expires_unix_s, &self.config);
        eprintln!(
            "A token works once, before {until}, with `dezent agent --join`. Hand it over privately."
        );
        Ok(invited.tokens)
    }

    async fn update(
        &mut self,
        name: &MemberName,
        change: v1::UpdateMemberRequest,
    ) -> CommandResult {
        let (group, member) = (self.group.clone(), name.to_string());
        let request = v1::UpdateMemberRequest { group, member, ..change };
        answer(self.admin.update_member(request)).await.map(drop)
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
        let places = Places { ledgers, state_dirs, config: Some(self.config.clone()) };
        let mut ledger = places.open().await?.remove(0);
        let (group, mut out) = (self.group.parse()?, BufWriter::new(std::io::stdout().lock()));
        blamed(export_member(&mut ledger, &group, account.bad_input()?, &mut out).await)?;
        Ok(out.flush()?)
    }

    /// Also learns the group's name, if the flag was left out.
    async fn members(&mut self) -> CommandResult<Vec<v1::MemberStatus>> {
        let (group, members) = all_members(&mut self.admin, self.group.clone()).await?;
        self.group = group;
        Ok(members)
    }

    fn time(&self, flag: &'static str, text: Option<&str>) -> CommandResult<Option<i64>> {
        let time = text.map(|text| member_file::time(text, &self.config.zone())).transpose();
        let time = time.map_err(anyhow::Error::msg).context(flag).bad_input()?;
        Ok(time.map(Timestamp::as_second))
    }
}

fn texts(names: &[impl ToString]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}
