//! `dezent console`: the operator's link to the web console.

use std::io::Write;

use anyhow::Context;
use dezent_base::printable;
use dezent_market::MemberName;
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

    /// Whom the link is for. The record of changes shows this name beside what that person does
    #[arg(long, value_name = "NAME")]
    name: Option<MemberName>,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let made = block_on(async {
        let (_, mut admin) = args.server.connect().await?;
        let name = args.name.as_ref().map(MemberName::to_string).unwrap_or_default();
        let request = v1::CreateOperatorLinkRequest { log_out_others: args.log_out_others, name };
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

/// Black on white, whatever the terminal's colours are, with two rows to a line.
pub fn print_qr_code(url: &str) -> CommandResult {
    let mut out = std::io::stdout().lock();
    for rows in dezent_server::qr_code(url).context("the link is too long for a QR code")?.chunks(2)
    {
        let block = |x: usize| match (rows[0][x], rows.get(1).is_some_and(|row| row[x])) {
            (true, true) => '█',
            (true, false) => '▀',
            (false, true) => '▄',
            (false, false) => ' ',
        };
        let line: String = (0..rows[0].len()).map(block).collect();
        writeln!(out, "\x1b[30;107m{line}\x1b[0m")?;
    }
    Ok(())
}
