//! Where, and as whom, the agent speaks to the market.

use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use dezent_client::{Address, Credentials, Seat, Target};
use dezent_home::state::AgentFolder;
use dezent_market::{GroupName, MemberName};

use crate::failure::{Blame, CommandResult};

#[derive(Debug, clap::Args)]
pub(super) struct Place {
    /// The agent's directory [default: $XDG_STATE_HOME/dezent/agent, or the same in ~/.local/state]
    #[arg(long, global = true, value_name = "DIR")]
    state: Option<PathBuf>,

    /// Where the home group listens [default: as in the token, or else 127.0.0.1:7450]
    #[arg(long, global = true, value_name = "HOST:PORT")]
    pub server: Option<Address>,

    /// Without a token: the home group, if the server runs several
    #[arg(long, global = true, value_name = "NAME")]
    group: Option<GroupName>,

    /// The member to trade for: without a token, or as one of a gateway's
    #[arg(long, global = true, value_name = "NAME")]
    pub member: Option<MemberName>,

    /// Without a token: speak to another machine, unencrypted and with no proof of who it is
    #[arg(long, global = true)]
    insecure_plain_text: bool,
}

impl Place {
    pub(super) fn home(&self) -> CommandResult<AgentFolder> {
        self.state
            .clone()
            .map_or_else(AgentFolder::usual, |path| Ok(AgentFolder::at(path)))
            .bad_input()
    }

    /// The directory of an agent that is not joining now. One that is told whom to trade for in
    /// plain text has none unless it names one, so that any number of those can run.
    pub(super) fn home_in_use(&self) -> CommandResult<Option<AgentFolder>> {
        match (&self.state, &self.member, &self.server) {
            (None, Some(_), Some(_)) => Ok(None),
            (None, Some(_), None) => Ok(AgentFolder::usual().ok().filter(AgentFolder::has_joined)),
            _ => self.home().map(Some),
        }
    }

    /// `server` is from the flag or the settings.
    pub(super) fn seat(
        &self,
        credentials: Option<&Credentials>,
        server: Option<&Address>,
    ) -> CommandResult<Seat> {
        match credentials {
            Some(credentials) => self.certified(credentials, server).bad_input(),
            None => self.in_plain_text(server).bad_input(),
        }
    }

    /// Those of a token's `members` that the flags leave.
    pub(super) fn choose(
        &self,
        group: Option<&GroupName>,
        members: Vec<MemberName>,
    ) -> anyhow::Result<Vec<MemberName>> {
        ensure!(
            !members.is_empty(),
            "these credentials are not a member's; ask for a member's token"
        );
        let is_own_group = self.group.is_none() || self.group.as_ref() == group;
        ensure!(is_own_group, "--group: the token was for another");
        let Some(member) = &self.member else { return Ok(members) };
        let found =
            [member.clone(), member.normalised()].into_iter().find(|it| members.contains(it));
        Ok(vec![found.ok_or_else(|| anyhow!("--member: the token was not for \"{member}\""))?])
    }

    fn certified(&self, own: &Credentials, server: Option<&Address>) -> anyhow::Result<Seat> {
        let group = own.group();
        let members = self.choose(group.as_ref(), own.members())?;
        let target = server.map_or_else(|| own.target(), |moved| own.target_at(moved.clone()));
        Ok(Seat::new(target, group, members))
    }

    fn in_plain_text(&self, server: Option<&Address>) -> anyhow::Result<Seat> {
        let member = self.member.clone().ok_or_else(|| {
            anyhow!(
                "this agent has not joined a group; give --join TOKEN, or the --state that has \
                 joined, or --member NAME for a server that takes plain text"
            )
        })?;
        let server = server.cloned().map_or_else(|| Address::DEFAULT.parse(), Ok)?;
        ensure!(
            server.is_loopback() || self.insecure_plain_text,
            "--server: plain text is for this machine only; join {server} with --join TOKEN, or \
             give --insecure-plain-text"
        );
        Ok(Seat::new(Target::plain_text(server), self.group.clone(), vec![member]))
    }
}
