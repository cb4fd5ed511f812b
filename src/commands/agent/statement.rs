//! `dezent agent statement`: a member's own statement, from its group.

use std::io::{self, Write};

use anyhow::anyhow;
use dezent_base::printable;
use dezent_client::{ClientError, Seat, StatementFormat};
use dezent_home::state::{Settings, credentials_in};
use dezent_market::MemberName;

use crate::failure::{Blame, CommandResult, Failure};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The start, such as 2026-01-13 or 2026-01-13T08:15, in the group's time zone. Without
    /// --from and --to, the statement is for the latest month
    #[arg(long, value_name = "TIME")]
    from: Option<String>,

    /// The end, which is not included
    #[arg(long, value_name = "TIME")]
    to: Option<String>,

    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
    Html,
}

/// It takes no lock, so it works while the agent trades.
pub(super) async fn run(asked: &Args, args: &super::Args) -> CommandResult {
    let (seat, member) = one_member(args)?;
    let format = match if args.json { Format::Json } else { asked.format } {
        Format::Table => StatementFormat::Table,
        Format::Csv => StatementFormat::Csv,
        Format::Json => StatementFormat::Json,
        Format::Html => StatementFormat::Html,
    };
    let answer = seat.statement(&member, asked.from.as_deref(), asked.to.as_deref(), format).await;
    let mut out = io::stdout().lock();
    for line in answer.map_err(blame)?.split_terminator('\n') {
        // CSV ends its lines with a carriage return.
        let (line, end) = line.strip_suffix('\r').map_or((line, "\n"), |line| (line, "\r\n"));
        write!(out, "{}{end}", printable(line))?;
    }
    Ok(())
}

pub(super) fn one_member(args: &super::Args) -> CommandResult<(Seat, MemberName)> {
    let home = args.place.home_in_use()?;
    let server = args.place.server.clone().or(Settings::load(home.as_ref()).bad_input()?.server);
    let seat =
        args.place.seat(credentials_in(home.as_ref()).bad_input()?.as_ref(), server.as_ref())?;
    let [member] = seat.members() else {
        return Err(anyhow!("this agent has several members; choose one with --member"))
            .bad_input();
    };
    Ok((seat.clone(), member.clone()))
}

pub(super) fn blame(error: ClientError) -> Failure {
    if error.is_bad_input() { Failure::BadInput(error.into()) } else { Failure::Run(error.into()) }
}
