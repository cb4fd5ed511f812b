//! `dezent group`: the other groups that this server's groups deal with.

use std::io::Write;

use anyhow::anyhow;
use dezent_market::GroupName;
use dezent_net::Guest;
use dezent_proto::v1;
use dezent_server::KeyFolder;

use super::{GroupArgs, TokenArgs, answer, invitation, local_time, parse_token, standing_word};
use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult};
use crate::runtime::{block_on, server_failure};
use crate::table::print_table;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    own: GroupArgs,

    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Print a one-time join token for a child or a peer
    Add {
        /// The other group's name
        name: GroupName,
        /// A group below the child; may repeat. Names like NAME/… need no mention
        #[arg(long, value_name = "NAME")]
        subtree: Vec<GroupName>,
        /// It is a peer, which trades over a [[tie]] and sends no leftovers here
        #[arg(long, conflicts_with = "subtree")]
        peer: bool,
        #[command(flatten)]
        token: TokenArgs,
    },
    /// Get this server's certificate from the group that printed the token
    Join { token: String },
    /// Let a child speak for more groups below it
    Extend {
        /// The child's name
        name: GroupName,
        /// The groups below it
        #[arg(required = true)]
        subtree: Vec<GroupName>,
    },
    /// List the children and peers that have a token or a certificate
    List,
    /// Void a group's tokens and certificates, and end its link
    Revoke { name: GroupName },
}

pub fn run(Args { own, action }: &Args) -> CommandResult {
    let group = own.on_wire();
    let texts = |names: &[GroupName]| names.iter().map(GroupName::to_string).collect();
    block_on(async {
        match action {
            Action::Add { name, subtree, peer, token } => {
                let (config, mut admin) = own.server.connect().await?;
                let (name, subtree, valid_for_s) =
                    (name.to_string(), texts(subtree), token.seconds());
                let request =
                    v1::InviteGroupRequest { group, name, is_peer: *peer, subtree, valid_for_s };
                let invited = answer(admin.invite_group(request)).await?;
                writeln!(std::io::stdout().lock(), "{}", invited.token)?;
                let until = local_time(invited.expires_unix_s, &config);
                eprintln!(
                    "Use it once, before {until}, with `dezent init --join` or `dezent group join`."
                );
                Ok(())
            }
            Action::Join { token } => join(own, token).await,
            Action::Extend { name, subtree } => {
                let (name, subtree) = (name.to_string(), texts(subtree));
                let request = v1::ExtendSubtreeRequest { group, name, subtree };
                answer(own.server.connect().await?.1.extend_subtree(request)).await.map(drop)
            }
            Action::List => list(own).await,
            Action::Revoke { name } => {
                let request = v1::RevokeGroupRequest { group, name: name.to_string() };
                let (config, mut admin) = own.server.connect().await?;
                answer(admin.revoke_group(request)).await?;
                super::warn_if_database_is_away(&config).await;
                Ok(())
            }
        }
    })
}

async fn join(own: &GroupArgs, token: &str) -> CommandResult {
    let (config, token) = (read_config(&own.server.config)?, parse_token(token)?);
    if let Guest::Child(name) | Guest::Peer(name) = invitation(&token).await?.guest {
        if !config.runs(&name) {
            return Err(anyhow!(
                "this server runs no group \"{name}\", which the token is for; add its [[group]] \
                 to the config, or ask for a token under the right name"
            ))
            .bad_input();
        } else if own.group.as_ref().is_some_and(|own| *own != name) {
            return Err(anyhow!("--group: the token is for \"{name}\"")).bad_input();
        }
    }
    let joined = KeyFolder::of(&config.state).join(&token).await.map_err(server_failure)?;
    if let Some((holder, other)) = joined.holder_group().zip(joined.group()) {
        eprintln!("\"{holder}\" has a certificate from \"{other}\".");
        if !config.dials().any(|dial| dial.is_with(&joined)) {
            let address = &token.address;
            eprintln!(
                "To make that its parent, give its [[group]] parent = \"{other}\" and parent_address = \"{address}\". For a peer, add a [[tie]] with that address. Then restart."
            );
        }
    }
    Ok(())
}

async fn list(own: &GroupArgs) -> CommandResult {
    let status = answer(own.server.connect().await?.1.get_status(v1::GetStatusRequest {})).await?;
    let is_wanted =
        |group: &&v1::GroupStatus| own.group.as_ref().is_none_or(|own| own.as_str() == group.name);
    if let Some(own) = &own.group
        && !status.groups.iter().any(|group| is_wanted(&group))
    {
        return Err(anyhow!("this server runs no group \"{own}\"")).bad_input();
    }
    let rows = status.groups.iter().filter(is_wanted).flat_map(|group| {
        group.neighbours.iter().map(|other| {
            let kind =
                format!("{} of {}", if other.is_peer { "peer" } else { "child" }, group.name);
            let standing = standing_word(other.standing()).to_owned();
            [other.name.clone(), kind, standing, other.subtree.join(", ")]
        })
    });
    Ok(print_table(["GROUP", "IS", "STANDING", "SUBTREE"], rows)?)
}
