//! The calls that several of the members' commands share.

use std::io::Write;

use anyhow::Context;
use dezent_market::MemberName;
use dezent_proto::v1;
use dezent_server::{Config, member_file};
use jiff::Timestamp;

use crate::commands::operator::{Admin, answer, local_time};
use crate::failure::{Blame, CommandResult};

/// One group of a running server.
pub(super) struct Desk {
    pub(super) config: Config,
    pub(super) admin: Admin,
    pub(super) group: String,
}

impl Desk {
    /// A gateway's token for all of `members`, or else that of the only one.
    pub(super) async fn print_token(
        &mut self,
        members: Vec<String>,
        is_gateway: bool,
        valid_for_s: u32,
    ) -> CommandResult {
        let group = self.group.clone();
        let request = v1::InviteAgentsRequest { group, members, is_gateway, valid_for_s };
        let invited = answer(self.admin.invite_agents(request)).await?;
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
        answer(self.admin.extend_gateway(request)).await.map(drop)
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
