//! The running agent: its outcomes go to the terminal and to MQTT.

use dezent_client::{Agent, Event, Meter};
use dezent_home::Announcer;
use dezent_home::forecast::Forecasts;
use dezent_home::state::Learning;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::print::Printer;
use crate::failure::CommandResult;

/// Why a stream is given up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    End,
    /// The orders stand until the next stream replaces them.
    NewMembers,
}

pub(super) async fn run(
    mut agent: Agent<impl Meter>,
    mut learning: Learning,
    mut forecasts: Forecasts,
    announcer: Option<Announcer>,
    as_json: bool,
    stop: impl Future<Output = Stop>,
) -> CommandResult<Stop> {
    let printer = Printer::new(as_json);
    let result = until(stop, &mut agent, &mut learning, &mut forecasts, announcer, printer).await;
    learning.save(&agent).await;
    forecasts.save().await;
    if !matches!(result, Ok(Stop::NewMembers)) {
        agent.leave().await;
    }
    result
}

async fn until(
    stop: impl Future<Output = Stop>,
    agent: &mut Agent<impl Meter>,
    learning: &mut Learning,
    forecasts: &mut Forecasts,
    mut announcer: Option<Announcer>,
    mut printer: Printer,
) -> CommandResult<Stop> {
    let mut stop = std::pin::pin!(stop);
    // It must be gone before the next one starts, or its last will would come after that.
    let mut announcing = JoinSet::new();
    let latest = watch::Sender::new(None);
    let (mut has_joined, mut complaint) = (false, None);
    let stopped = loop {
        let event = tokio::select! {
            stopped = &mut stop => break stopped,
            event = agent.next() => event?,
        };
        // An outage or a bad reading lasts many periods, and is worth one line.
        let mut complain = |text: String| {
            if complaint.replace(text.clone()).as_ref() != Some(&text) {
                tracing::warn!("{text}");
            }
        };
        match event {
            Event::Outcome(outcome) => {
                printer.print(agent.seat().members(), &outcome)?;
                learning.save_if_due(agent);
                if !outcome.is_correction {
                    forecasts.observe(&outcome);
                    latest.send_replace(Some(*outcome));
                }
            }
            Event::Disconnected(error) => {
                complain(format!("{error}; trying again"));
                latest.send_replace(None);
            }
            Event::Refused { member, reason } => {
                let members = agent.seat().members();
                let name = members.get(member).map_or("a member", |name| name.as_str());
                complain(format!("the order was not placed for \"{name}\": {reason}"));
            }
            Event::Joined(joined) => {
                tracing::info!("trading in group \"{}\" on level {}", joined.group, joined.level);
                if !has_joined {
                    tokio::spawn(super::console::offer_link(agent.seat().clone()));
                }
                (has_joined, complaint) = (true, None);
                if let Some(announcer) = announcer.take() {
                    let (seat, latest) = (agent.seat().clone(), latest.subscribe());
                    announcing.spawn(announcer.run(joined, seat, latest, forecasts.subscribe()));
                }
            }
            _ => {}
        }
    };
    let server = agent.seat().target().address();
    if has_joined || stopped == Stop::NewMembers {
        Ok(stopped)
    } else {
        Err(anyhow::anyhow!("never joined a group at {server}").into())
    }
}
