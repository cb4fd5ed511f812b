//! Trades a constant power with the credentials that `dezent agent --join` keeps.
//!
//! ```sh
//! cargo run -p dezent-client --example agent -- ~/.local/state/dezent/agent/credentials.json 300
//! ```

use std::error::Error;
use std::io::Write;
use std::path::Path;

use dezent_agent::{LearnerSettings, Trader};
use dezent_client::{Agent, Credentials, Event, Seat};
use dezent_market::NetPower;

#[cfg(not(test))]
fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [file, watts] = &args[..] else { return Err("usage: agent CREDENTIALS WATTS".into()) };
    trade(Path::new(file), NetPower(watts.parse()?), std::io::stdout())
}

/// The tests run this against a real server.
#[tokio::main]
pub async fn trade(
    file: &Path,
    power: NetPower,
    mut out: impl Write,
) -> Result<(), Box<dyn Error>> {
    let credentials = Credentials::load(file)?;
    tokio::spawn(credentials.keep_renewed());

    let seat = Seat::new(credentials.target(), credentials.group(), credentials.members());
    let trader = |member| Trader::new(&LearnerSettings::default(), member as u64);
    // A constant is the simplest `Meter`. Implement that trait for your own device.
    let mut agent = Agent::new(seat, trader, power);
    loop {
        match agent.next().await? {
            Event::Outcome(announced) => {
                for (_, outcome) in &announced.orders {
                    let (traded, rest) = (outcome.traded().watts, outcome.unfilled());
                    writeln!(
                        out,
                        "{}: {traded} traded, {rest} with the reserve",
                        announced.period
                    )?;
                }
            }
            Event::Refused { reason, .. } => eprintln!("refused: {reason}"),
            Event::Disconnected(error) => eprintln!("{error}; trying again"),
            _ => {}
        }
    }
}
