//! `dezent console`: the operator's link to the web console.

use std::io::Write;

use anyhow::Context;
use dezent_base::printable;
use dezent_proto::v1;
use jiff::Timestamp;

use super::{ServerArgs, answer};
use crate::failure::CommandResult;
use crate::runtime::block_on;
use crate::table::print_json;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    server: ServerArgs,

    /// First end every login that was made with an earlier link of the operator's
    #[arg(long)]
    log_out_others: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let made = block_on(async {
        let (_, mut admin) = args.server.connect().await?;
        let request = v1::CreateOperatorLinkRequest { log_out_others: args.log_out_others };
        answer(admin.create_operator_link(request)).await
    })?;
    print_link(&made.link.context("the server sent no link")?, args.json)
}

pub fn print_link(link: &v1::ConsoleLink, as_json: bool) -> CommandResult {
    if as_json {
        let expires = Timestamp::from_second(link.expires_unix_s)?;
        return Ok(print_json(&serde_json::json!({"url": link.url, "expires": expires}))?);
    }
    Ok(writeln!(std::io::stdout(), "{}", printable(&link.url))?)
}
