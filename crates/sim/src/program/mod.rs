//! A learner in a program of its own, in lockstep: a line of JSON each way per period.
//!
//! `docs/reference/learners.md` describes the lines.

mod lines;
mod process;

use dezent_agent::Strategy;
use dezent_market::{Order, OrderError, Period, Rules};
use dezent_scenario::Scenario;
use jiff::Timestamp;

use self::lines::{Batch, Greeting, Need, Past, RuleValues};
use self::process::Process;
pub use self::process::{Program, ProgramError};
use crate::home::Home;
use crate::market::Market;
use crate::outcomes::Outcomes;

/// An answer's line may be this long, for each order and once more.
const BYTES_PER_ORDER: u64 = 256;

/// A running program, which plays the agents that have no trader.
#[derive(Debug)]
pub(crate) struct Player {
    process: Process,
    /// Goes out ahead of the first batch.
    unsent: Vec<u8>,
}

impl Player {
    pub(crate) fn start(
        program: &Program,
        scenario: &Scenario,
        rules: &Rules,
        seed: u64,
    ) -> Result<Self, ProgramError> {
        let mut unsent = Vec::new();
        lines::write(&Greeting::new(scenario, rules, seed), &mut unsent);
        Ok(Self { process: Process::start(program)?, unsent })
    }

    /// Sends a [`report`], and gets a strategy for each member with power to trade.
    pub(crate) fn ask(
        &mut self,
        report: Batch,
        new_rules: Option<&Rules>,
        homes: &[Home],
    ) -> Result<Vec<Strategy>, ProgramError> {
        let orders = homes.iter().flat_map(|home| {
            (0..home.powers.len()).filter(|&seat| home.is_played(seat)).filter_map(|seat| {
                let (side, watts) = home.powers[seat].to_trade()?;
                Some(Need::new(home.members.start + seat, side, watts))
            })
        });
        let rules = new_rules.map(RuleValues::of);
        self.exchange(&Batch { rules, orders: orders.collect(), ..report })
    }

    /// Places the orders that [`Self::ask`] got `strategies` for. An error names its member.
    pub(crate) fn order(
        homes: &mut [Home],
        strategies: Vec<Strategy>,
    ) -> Result<(), (usize, OrderError)> {
        let mut strategies = strategies.into_iter();
        for home in homes {
            for seat in 0..home.powers.len() {
                if !home.is_played(seat) {
                    continue;
                }
                let order = home.powers[seat].to_trade().and_then(|(side, watts)| {
                    let Strategy { opening, concession } = strategies.next()?;
                    Some(Order::firm(side, watts, opening, concession))
                });
                home.firm_orders[seat] =
                    order.transpose().map_err(|error| (home.members.start + seat, error))?;
            }
        }
        Ok(())
    }

    pub(crate) fn finish(mut self, report: &Batch) -> Result<(), ProgramError> {
        self.exchange(report)?;
        self.process.finish()
    }

    fn exchange(&mut self, batch: &Batch) -> Result<Vec<Strategy>, ProgramError> {
        let mut request = std::mem::take(&mut self.unsent);
        lines::write(batch, &mut request);
        let most_bytes = BYTES_PER_ORDER * (batch.orders.len() as u64 + 1);
        self.process.exchange(request, most_bytes, |line| lines::read(line, batch.orders.len()))
    }
}

/// What came of the program's firm orders before `period`. It asks for no new ones.
pub(crate) fn report(
    period: Period,
    start: Timestamp,
    homes: &[Home],
    markets: &[Market],
    rules: &Rules,
) -> Batch {
    let (mut room, mut past) = (Outcomes::default(), Vec::new());
    for home in homes {
        let played = home.outcomes(markets, &mut room).filter(|(member, outcome)| {
            home.is_played(member - home.members.start) && outcome.order().is_firm()
        });
        past.extend(played.map(|(member, outcome)| Past::new(member, outcome, rules)));
    }
    Batch { period: period.0, start, rules: None, outcomes: past, orders: Vec::new() }
}
