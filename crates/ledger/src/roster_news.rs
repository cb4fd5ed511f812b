//! What the ledger knows of members and a roster does not: it is from a backup, or is new.

use dezent_journal::{Membership, Meters, Roster, RosterError};
use dezent_market::{Account, GroupName};

use crate::{Ledger, LedgerError, Member};

/// Members who have joined, left or been erased. Without them, the next member to join would get
/// somebody else's account, and that one's bills.
#[derive(Debug, Default)]
pub struct RosterNews(Vec<(GroupName, Member)>);

impl RosterNews {
    pub async fn read(
        ledger: &mut Ledger,
        groups: &[GroupName],
        roster: &Roster,
    ) -> Result<Self, LedgerError> {
        let (mut transaction, mut news) = (ledger.read().await?, Self::default());
        for group in groups {
            news.gather(group, transaction.members(group).await?, roster);
        }
        transaction.commit().await.map(|()| news)
    }

    /// The roster may have changed since the news was gathered.
    pub fn add_to(self, roster: &mut Roster) -> Result<(), RosterError> {
        for (group, member) in self.0 {
            let last = roster.members(&group).last().map(|(account, _)| account);
            let next = last.map_or(Account::FIRST_MEMBER, |last| Account(last.0.saturating_add(1)));
            if member.account == next {
                roster.add(&group, membership(member))?;
            } else if let Some(name) =
                roster.get(&group, member.account).and_then(|m| m.name.clone())
            {
                roster.update(&group, &name, |known| {
                    known.until = known.until.or(member.until.map(|until| until.max(known.since)));
                    if member.name.is_none() {
                        (known.name, known.meters, known.limit) = (None, Meters::default(), None);
                    }
                })?;
            }
        }
        Ok(())
    }

    pub(crate) fn gather(&mut self, group: &GroupName, members: Vec<Member>, roster: &Roster) {
        let is_news = |member: &Member| {
            roster.get(group, member.account).is_none_or(|known| {
                let has_left = member.until.is_some() && known.until.is_none();
                known.name.is_some() && (has_left || member.name.is_none())
            })
        };
        self.0.extend(members.into_iter().filter(is_news).map(|member| (group.clone(), member)));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

fn membership(member: Member) -> Membership {
    let mut membership = Membership::erased(member.since);
    (membership.name, membership.until) = (member.name, member.until);
    (membership.meters, membership.limit) = (member.meters, member.limit);
    membership
}
