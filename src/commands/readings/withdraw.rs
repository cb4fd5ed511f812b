//! `dezent readings withdraw`.

use std::io::{self, Write};

use anyhow::anyhow;
use dezent_base::MeterId;
use dezent_billing::{Calendar, WithdrawRequest, Withdrawal, withdraw_readings};
use dezent_market::{GroupName, MemberName};
use dezent_server::office::{Author, blamed, subjects};
use jiff::Timestamp;
use serde_json::json;

use super::NOTHING_WRITTEN;
use crate::commands::statement::When;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::LedgerArgs;
use crate::runtime::block_on;
use crate::table::print_json;

#[derive(Debug, clap::Args)]
#[command(
    group = clap::ArgGroup::new("whose").args(["member", "meter"]).required(true).multiple(true),
    group = clap::ArgGroup::new("time").args(["month", "from", "to"]).required(true).multiple(true),
    mut_arg("month", |month| month.help("A month such as 2026-01")),
)]
pub struct Args {
    #[command(flatten)]
    ledger: LedgerArgs,

    /// Look only among this group's members
    #[arg(long, value_name = "NAME")]
    group: Option<GroupName>,

    /// The member whose readings are wrong; without --meter, those of all its meters go
    #[arg(long, value_name = "NAME")]
    member: Option<MemberName>,

    /// The metering point whose readings are wrong
    #[arg(long, value_name = "ID")]
    meter: Option<MeterId>,

    #[command(flatten)]
    when: When,

    /// Print what would be withdrawn, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let withdrawals = block_on(withdraw(args))?;
    if args.json {
        return Ok(print_json(&json!({"meters": withdrawals, "dry_run": args.dry_run}))?);
    }
    let mut out = io::stdout().lock();
    for Withdrawal { readings, withdrawn, .. } in &withdrawals {
        writeln!(out, "{readings}; {withdrawn} withdrawn")?;
    }
    if args.dry_run {
        writeln!(out, "{NOTHING_WRITTEN}")?;
    }
    Ok(())
}

async fn withdraw(args: &Args) -> CommandResult<Vec<Withdrawal>> {
    let places = args.ledger.places()?;
    let mut ledgers = places.open().await?;
    let mut found = Vec::new();
    for subject in subjects(&mut ledgers, args.group.as_ref(), args.member.as_ref()).await? {
        let ledger = &mut ledgers[subject.ledger];
        let range = args.when.range(&blamed(Calendar::of(ledger, &subject.group).await)?)?;
        let (account, meter) = (subject.account, args.meter.clone());
        let trial = WithdrawRequest { account, meter, range, dry_run: true };
        if !blamed(withdraw_readings(ledger, &subject.group, &trial, Timestamp::now()).await)?
            .is_empty()
        {
            found.push((subject, WithdrawRequest { dry_run: args.dry_run, ..trial }));
        }
    }
    match &found[..] {
        [(subject, request)] => {
            let ledger = &mut ledgers[subject.ledger];
            places.withdraw_readings(ledger, &subject.group, request, &Author::command()).await
        }
        [] => Err(anyhow!("the ledger has no such readings in that time; nothing was withdrawn"))
            .bad_input(),
        [(a, _), (b, _), ..] => {
            let (a, b) = (&a.group, &b.group);
            Err(anyhow!("the groups \"{a}\" and \"{b}\" have readings of that meter; give --group"))
                .bad_input()
        }
    }
}
