//! Whom a gateway trades for, and by which meter ids. The operator may change both while it runs.

use std::time::Duration;

use dezent_client::{Credentials, OwnMembers, Seat};

const ASK_EVERY: Duration = Duration::from_secs(5);

/// A gateway's members, as the server has last named them.
pub(super) struct Register {
    pub(super) members: OwnMembers,
    seat: Seat,
    credentials: Credentials,
    /// Whether `--member` has picked one of the certificate's.
    is_for_one: bool,
}

impl Register {
    /// While the server is away, the members are those of `seat`, without meter ids.
    pub(super) async fn open(seat: Seat, credentials: Credentials, is_for_one: bool) -> Self {
        let members = seat.members().iter().map(|member| (member.clone(), Vec::new())).collect();
        let mut register = Self { members, seat, credentials, is_for_one };
        register.refresh().await;
        register
    }

    /// Resolves once [`Self::members`] has changed.
    pub(super) async fn change(&mut self) {
        loop {
            tokio::time::sleep(ASK_EVERY).await;
            if self.refresh().await {
                return;
            }
        }
    }

    /// The stream of orders reports a server that is away, so this need not.
    async fn refresh(&mut self) -> bool {
        let Ok(mut members) = self.seat.own_members().await else { return false };
        // The agent's other commands go by the names in its file.
        let mut in_file = self.credentials.members();
        in_file.sort();
        if !members.keys().eq(&in_file) {
            self.credentials.renew(self.seat.target().address()).await.ok();
        }
        members.retain(|member, _| !self.is_for_one || self.seat.members().contains(member));
        let has_changed = !members.is_empty() && members != self.members;
        if has_changed {
            self.members = members;
        }
        has_changed
    }
}
