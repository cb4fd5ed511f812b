//! The running agent: its outcomes go to the terminal and to MQTT.

use dezent_client::{Agent, Event, Meter};
use dezent_home::Announcer;
use dezent_home::state::Learning;
use tokio::sync::watch;

use super::Args;
use super::print::Printer;
use crate::failure::CommandResult;

pub(super) async fn run(
    mut agent: Agent<impl Meter>,
    mut learning: Learning,
    announcer: Option<Announcer>,
    args: &Args,
) -> CommandResult {
    let result = until_the_end(&mut agent, &mut learning, announcer, args).await;
    learning.save(&agent).await;
    agent.leave().await;
    result
}

async fn until_the_end(
    agent: &mut Agent<impl Meter>,
    learning: &mut Learning,
    mut announcer: Option<Announcer>,
    args: &Args,
) -> CommandResult {
    let mut end = std::pin::pin!(args.end()?);
    let mut printer = Printer::new(args.json);
    let latest = watch::Sender::new(None);
    let (mut has_joined, mut complaint) = (false, None);
    loop {
        let event = tokio::select! {
            () = &mut end => break,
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
                    let members = agent.seat().members().to_vec();
                    tokio::spawn(announcer.run(joined.group, members, latest.subscribe()));
                }
            }
            _ => {}
        }
    }
    let server = agent.seat().target().address();
    if has_joined {
        Ok(())
    } else {
        Err(anyhow::anyhow!("never joined a group at {server}").into())
    }
}
