//! `dezent agent forecast`: the coming day's prices, for a home without a broker.

use std::io::{self, Write};

use dezent_agent::QuarterPrices;
use dezent_home::forecast::{Forecasts, announced_tariff, rates};
use dezent_market::Side;
use jiff::Timestamp;

use super::statement::{blame, one_member};
use crate::failure::CommandResult;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Print what feeding in will earn, instead of what buying will cost
    #[arg(long)]
    sell: bool,
}

/// It takes no lock, and reads what the trading agent has last saved.
pub(super) async fn run(asked: &Args, args: &super::Args) -> CommandResult {
    let (seat, _) = one_member(args)?;
    let tariff = announced_tariff(&seat).await.map_err(blame)?;
    let forecasters =
        Forecasts::load(args.place.home_in_use()?.as_ref(), seat.members()).subscribe();
    let ahead = QuarterPrices::of_tariff(&tariff, Timestamp::now());
    let forecast = forecasters.borrow()[0].forecast(&ahead);
    let side = if asked.sell { Side::Sell } else { Side::Buy };
    Ok(writeln!(io::stdout(), "{}", rates(&forecast, side))?)
}
