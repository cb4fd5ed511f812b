//! `dezent charging payments`: what the mechanism's prices come to for each party.

use dezent_charging::decimal::Decimal;
use dezent_charging_service::read_payments;
use serde_json::json;

use super::{ConfigFile, blame};
use crate::failure::CommandResult;
use crate::table::{print_figures, print_json};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let payments = read_payments(&args.file.read()?).map_err(blame)?;
    let all = payments.months.iter().flat_map(|(month, parties)| {
        parties.iter().map(move |(party, payment)| (month, party, payment))
    });
    if args.json {
        let rows = all.map(|(month, party, it)| {
            json!({
                "month": month, "party": party, "kwh": it.energy().as_kwh(),
                "value_ct": it.value.written(), "due_ct": it.due.written(),
            })
        });
        return Ok(print_json(&json!({ "payments": rows.collect::<Vec<_>>() }))?);
    }
    let rows = all.map(|(month, party, it)| {
        let [value, due] = [it.value, it.due].map(|money| format!("{:.2}", money.as_ct()));
        [month.clone(), party.to_string(), format!("{:.3}", it.energy().as_kwh()), value, due]
    });
    Ok(print_figures(["month", "party", "kWh", "value ct", "due ct"], rows, 2)?)
}
