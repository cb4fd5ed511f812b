//! An operator's day: `init`, `check`, `status`, `console`, `confirm-time`, members, groups and plans.

pub mod check;
pub mod console;
mod edits;
mod grid;
pub mod group;
pub mod init;
pub mod member;
pub mod plan;
pub mod status;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow};
use dezent_base::parse_duration;
use dezent_market::GroupName;
use dezent_net::{Credentials, Invitation};
use dezent_proto::v1::admin_service_client::AdminServiceClient;
use dezent_proto::v1::{self, Standing};
use dezent_server::{Config, KeyFolder, ServerError};
use dezent_trust::Token;
use jiff::Timestamp;
use tonic::transport::Channel;
use tonic::{Code, Response, Status};

use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult, Failure};
use crate::runtime::server_failure;

/// A command that follows `dezent serve &` in a script waits this long for the server.
const SERVER_STARTS_WITHIN: Duration = Duration::from_secs(5);
const ANSWER_WITHIN: Duration = Duration::from_secs(90);

type Admin = AdminServiceClient<Channel>;

#[derive(Debug, clap::Args)]
pub struct ServerArgs {
    /// The server's config
    #[arg(long, global = true, value_name = "FILE", default_value = "dezent.toml")]
    config: PathBuf,
}

#[derive(Debug, clap::Args)]
pub struct GroupArgs {
    #[command(flatten)]
    server: ServerArgs,

    /// Which of the server's groups, if it runs several
    #[arg(long, global = true, value_name = "NAME")]
    group: Option<GroupName>,
}

#[derive(Debug, clap::Args)]
struct TokenArgs {
    /// How long the token can be used
    #[arg(long, value_name = "D", default_value = "7d", value_parser = parse_duration)]
    valid_for: Duration,
}

impl ServerArgs {
    /// Dials the running server with the operator's credentials from its state directory.
    async fn connect(&self) -> CommandResult<(Config, Admin)> {
        let config = read_config(&self.config)?;
        let file = KeyFolder::of(&config.state).operator_file();
        let dial = async || anyhow::Ok(Credentials::load(&file)?.target().dial().await?);
        let started = tokio::time::Instant::now();
        loop {
            match dial().await {
                Ok(channel) => return Ok((config, Admin::new(channel))),
                Err(_) if started.elapsed() < SERVER_STARTS_WITHIN => {
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                Err(error) => {
                    let config = self.config.display();
                    return Err(error).context(format!(
                        "this needs a running server; start `dezent serve --config {config}`"
                    ))?;
                }
            }
        }
    }
}

impl GroupArgs {
    fn on_wire(&self) -> String {
        self.group.as_ref().map(GroupName::to_string).unwrap_or_default()
    }
}

impl TokenArgs {
    fn seconds(&self) -> u32 {
        u32::try_from(self.valid_for.as_secs().max(1)).unwrap_or(u32::MAX)
    }
}

pub fn confirm_time(args: &ServerArgs) -> CommandResult {
    crate::runtime::block_on(async {
        let (_, mut admin) = args.connect().await?;
        answer(admin.confirm_time(v1::ConfirmTimeRequest {})).await.map(drop)
    })
}

async fn answer<T>(call: impl Future<Output = Result<Response<T>, Status>>) -> CommandResult<T> {
    let reply = dezent_net::answer_within(ANSWER_WITHIN, call).await;
    reply.map(Response::into_inner).map_err(|status| {
        let error = anyhow!(dezent_net::describe(&status));
        match status.code() {
            Code::InvalidArgument | Code::NotFound | Code::FailedPrecondition => {
                Failure::BadInput(error)
            }
            _ => Failure::Run(error),
        }
    })
}

/// With the group's name, which `group` may leave out.
async fn all_members(
    admin: &mut Admin,
    group: String,
) -> CommandResult<(String, Vec<v1::MemberStatus>)> {
    let mut members: Vec<v1::MemberStatus> = Vec::new();
    loop {
        let after_account = members.last().map_or(0, |last| last.account);
        let request = v1::ListMembersRequest { group: group.clone(), after_account };
        let page = answer(admin.list_members(request)).await?;
        if page.members.is_empty() {
            return Ok((page.group, members));
        }
        members.extend(page.members);
    }
}

/// Not by clap, which would print a token that it cannot parse.
fn parse_token(text: &str) -> CommandResult<Token> {
    text.parse::<Token>().bad_input()
}

/// What a token for a group is for. It stays unused.
async fn invitation(token: &Token) -> CommandResult<Invitation> {
    if !token.is_for_group {
        return Err(server_failure(ServerError::AgentsToken));
    }
    Invitation::of(token).await.map_err(|error| server_failure(error.into()))
}

fn local_time(unix_s: i64, config: &Config) -> String {
    let time = Timestamp::from_second(unix_s).unwrap_or(Timestamp::MAX);
    config.zone().to_datetime(time).strftime("%F %R").to_string()
}

fn standing_word(standing: Standing) -> &'static str {
    match standing {
        Standing::Unspecified => "no token",
        Standing::Invited => "invited",
        Standing::Enrolled => "enrolled",
        Standing::LockedOut => "locked out",
    }
}

/// The ledger is what carries a revocation over a restore of the state directory.
async fn warn_if_database_is_away(config: &Config) {
    const ANSWER_WITHIN: std::time::Duration = std::time::Duration::from_secs(3);
    if config.database.is_none() {
        return;
    }
    let look =
        async { dezent_ledger::Ledger::open_as_it_is(&config.ledger()).await?.close().await };
    if !matches!(tokio::time::timeout(ANSWER_WITHIN, look).await, Ok(Ok(()))) {
        eprintln!(
            "Revoked, but the database does not answer. Until it does, restoring an older backup \
             would undo this, so make a new one with `dezent backup`."
        );
    }
}
