//! The calls that several of the members' commands share.

use std::io::Write;

use anyhow::{Context, anyhow};
use dezent_ledger::Location;
use dezent_market::MemberName;
use dezent_proto::v1;
use dezent_server::office::Places;
use dezent_server::{Config, RehearsalAdmin, member_file};
use jiff::Timestamp;

use super::books::BooksArgs;
use crate::commands::operator::{Admin, all_members, answer, local_time};
use crate::failure::{Blame, CommandResult};
use crate::runtime::server_failure;

/// Who answers.
pub(super) enum Office {
    Server(Admin),
    Rehearsal(Box<RehearsalAdmin>),
}

/// One group of a running server, or of a rehearsal.
pub(super) struct Desk {
    pub(super) config: Config,
    pub(super) office: Office,
    pub(super) group: String,
}

impl Desk {
    pub(super) async fn connect(args: &BooksArgs) -> CommandResult<Self> {
        let (config, office) = match (&args.state, &args.database) {
            (Some(state), _) => {
                let books = RehearsalAdmin::open(state).map_err(server_failure)?;
                (books.config(), Office::Rehearsal(books.into()))
            }
            (None, Some(_)) => {
                return Err(anyhow!("--database: this needs a running server; give its --config"))
                    .bad_input();
            }
            (None, None) => {
                let (config, admin) = args.own.server.connect().await?;
                (config, Office::Server(admin))
            }
        };
        Ok(Self { config, office, group: args.own.on_wire() })
    }

    pub(super) fn admin(&mut self) -> CommandResult<&mut Admin> {
        match &mut self.office {
            Office::Server(admin) => Ok(admin),
            Office::Rehearsal(_) => Err(anyhow!(
                "a rehearsal has no tokens, agents, buses or erasures; this needs a server"
            ))
            .bad_input(),
        }
    }

    /// Returns how many were added.
    pub(super) async fn add_members(&mut self, members: Vec<v1::Member>) -> CommandResult<usize> {
        let request = v1::AddMembersRequest { group: self.group.clone(), members };
        let added = match &mut self.office {
            Office::Server(admin) => answer(admin.add_members(request)).await?,
            Office::Rehearsal(books) => answer(async { books.add_members(&request) }).await?,
        };
        self.tell_rehearsed_ledger().await.map(|()| added.accounts.len())
    }

    pub(super) async fn update(
        &mut self,
        name: &MemberName,
        change: v1::UpdateMemberRequest,
    ) -> CommandResult {
        let (group, member) = (self.group.clone(), name.to_string());
        let request = v1::UpdateMemberRequest { group, member, ..change };
        match &mut self.office {
            Office::Server(admin) => answer(admin.update_member(request)).await?,
            Office::Rehearsal(books) => answer(async { books.update_member(&request) }).await?,
        };
        self.tell_rehearsed_ledger().await
    }

    pub(super) async fn set_buses(
        &mut self,
        group: String,
        members: Vec<v1::MemberBus>,
    ) -> CommandResult {
        answer(self.admin()?.set_buses(v1::SetBusesRequest { group, members })).await.map(drop)
    }

    /// Also learns the group's name, if the flag was left out.
    pub(super) async fn members(&mut self) -> CommandResult<Vec<v1::MemberStatus>> {
        let members;
        (self.group, members) = match &mut self.office {
            Office::Server(admin) => all_members(admin, self.group.clone()).await?,
            Office::Rehearsal(books) => {
                let listed = answer(async { books.list_members(&self.group) }).await?;
                (listed.group, listed.members)
            }
        };
        Ok(members)
    }

    /// Opening a ledger brings it up to the roster. One that has moved learns it with the next
    /// command that names it.
    async fn tell_rehearsed_ledger(&self) -> CommandResult {
        let state = &self.config.state;
        if matches!(self.office, Office::Rehearsal(_)) && Location::sqlite_path(state).exists() {
            let (ledgers, state_dirs) = (vec![self.config.ledger()], vec![state.clone()]);
            Places { ledgers, state_dirs, config: None }.open().await?.remove(0).close().await?;
        }
        Ok(())
    }

    /// A gateway's token for all of `members`, or else that of the only one.
    pub(super) async fn print_token(
        &mut self,
        members: Vec<String>,
        is_gateway: bool,
        valid_for_s: u32,
    ) -> CommandResult {
        let group = self.group.clone();
        let request = v1::InviteAgentsRequest { group, members, is_gateway, valid_for_s };
        let invited = answer(self.admin()?.invite_agents(request)).await?;
        self.explain_tokens(invited.expires_unix_s);
        Ok(writeln!(std::io::stdout().lock(), "{}", invited.tokens.concat())?)
    }

    pub(super) fn explain_tokens(&self, expires_unix_s: i64) {
        let until = local_time(expires_unix_s, &self.config);
        eprintln!(
            "A token works once, before {until}, with `dezent agent --join`. Hand it over privately."
        );
    }

    pub(super) async fn extend_gateway(
        &mut self,
        group: &str,
        peer: &MemberName,
        members: Vec<String>,
    ) -> CommandResult {
        let (group, gateway_of) = (group.to_owned(), peer.to_string());
        let request = v1::ExtendGatewayRequest { group, gateway_of, members };
        answer(self.admin()?.extend_gateway(request)).await.map(drop)
    }

    pub(super) fn time(
        &self,
        flag: &'static str,
        text: Option<&str>,
    ) -> CommandResult<Option<i64>> {
        let time = text.map(|text| member_file::time(text, &self.config.zone())).transpose();
        let time = time.map_err(anyhow::Error::msg).context(flag).bad_input()?;
        Ok(time.map(Timestamp::as_second))
    }
}

pub(super) fn texts(names: &[impl ToString]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}
