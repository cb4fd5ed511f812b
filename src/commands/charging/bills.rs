//! `dezent charging bills`: what drivers paid, and what their stations paid for it.

use anyhow::Context;
use dezent_base::parse_time;
use dezent_charging::protocol::Party;
use dezent_charging::roles::Receipt;
use dezent_charging_service::read_receipts;
use dezent_market::Money;
use jiff::tz::TimeZone;

use super::{ConfigFile, blame};
use crate::failure::{Blame, CommandResult};
use crate::table::{print_figures, print_json};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,

    /// Only stays that ended at this time or later, in the config's time zone
    #[arg(long, value_name = "TIME")]
    from: Option<String>,

    /// Only stays that ended before this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,

    /// Print JSON, with every line of every bill
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let config = args.file.read()?;
    let time = |text: &Option<String>, flag: &'static str| {
        text.as_deref()
            .map(|text| parse_time(text, config.zone()))
            .transpose()
            .context(flag)
            .bad_input()
    };
    let (from, to) = (time(&args.from, "--from")?, time(&args.to, "--to")?);
    let mut receipts = Vec::new();
    for station in config.parties().iter().filter(|party| matches!(party, Party::Station(_))) {
        receipts.extend(read_receipts(&config, station).map_err(blame)?);
    }
    receipts
        .retain(|it| from.is_none_or(|from| it.ended >= from) && to.is_none_or(|to| it.ended < to));
    if args.json {
        return Ok(print_json(&serde_json::json!({ "stays": receipts }))?);
    }
    Ok(print_bills(&receipts, config.zone())?)
}

fn print_bills(receipts: &[Receipt], zone: &TimeZone) -> std::io::Result<()> {
    let head = ["stay", "vehicle", "ended", "in kWh", "out kWh", "bill ct", "market ct", "gap ct"];
    let mut rows = Vec::new();
    let ct =
        |money: Option<Money>| money.map_or("–".to_owned(), |it| format!("{:.2}", it.as_ct()));
    for Receipt { reservation: stay, ended, market_cost } in receipts {
        let Some(bill) = &stay.bill else { continue };
        if stay.awaits_counter {
            eprintln!("warning: {}/{} lacks its charger's last reading", stay.station, stay.number);
        }
        let paid = Money(i128::from(bill.total_ct) * Money::CT.0);
        rows.push([
            format!("{}/{}", stay.station, stay.number),
            stay.vehicle.to_string(),
            zone.to_datetime(*ended).strftime("%Y-%m-%d %H:%M").to_string(),
            format!("{:.3}", bill.charged.as_kwh()),
            format!("{:.3}", bill.discharged.as_kwh()),
            bill.total_ct.to_string(),
            ct(*market_cost),
            ct(market_cost.map(|cost| paid - cost)),
        ]);
    }
    print_figures(head, rows, 3)
}
