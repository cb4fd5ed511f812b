//! Where members are connected.

use dezent_journal::BusName;
use dezent_market::{GroupName, MemberName};
use jiff::Timestamp;

use crate::office::changes::What;
use crate::{Result, ServerError, ServerHandle, limits};

/// Sets the buses of all of `members`, or of none. None forgets a member's bus.
pub(crate) async fn set(
    server: &ServerHandle,
    group: &GroupName,
    members: Vec<(MemberName, Option<BusName>)>,
) -> Result<()> {
    if members.len() > limits::MEMBERS_PER_STREAM {
        return Err(ServerError::TooManyMembers);
    }
    for (name, bus) in &members {
        server.networks.check_bus(group, name, bus.as_ref())?;
    }
    let (home, now) = (group.clone(), Timestamp::now());
    let changed = server.members.change(move |roster| {
        let mut changed = Vec::new();
        for (name, bus) in members {
            if roster.find(&home, &name)?.1.bus != bus {
                changed.push(roster.amend(&home, &name, now, |member| member.bus = bus)?);
            }
        }
        Ok::<_, ServerError>(changed)
    });
    let accounts = changed.await?;
    if !accounts.is_empty() {
        server.record(What::BusSet, group, accounts).await;
    }
    Ok(())
}
