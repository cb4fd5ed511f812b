//! A membership that readings can go to.

use std::ops::Range;

use dezent_base::MeterId;
use dezent_journal::meter_key;
use dezent_ledger::{Ledger, Member};
use dezent_market::GroupName;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::connection::Connection;
use super::request::ImportRequest;
use crate::Result;
use crate::books::Books;
use crate::tenure::tenure;
use crate::times::{Times, encloses, membership};

#[derive(Debug)]
pub(super) struct Holder {
    /// Its place among the ledgers.
    pub ledger: usize,
    pub group: GroupName,
    pub zone: TimeZone,
    /// That of stamps for which a file gives none.
    pub stamp_zone: Option<TimeZone>,
    /// Closed time that is never settled, because its rule bills only while the group trades.
    pub never_settled: Times,
    /// A rehearsal takes readings from the future too.
    pub is_rehearsed: bool,
    pub connection: Connection,
    pub member: Member,
}

/// A holder's right to a meter's readings of some time.
#[derive(Debug, Default)]
pub(super) struct Claim {
    pub is_presumed: bool,
    /// As the member's list spells it.
    pub meter: String,
    /// The member's other meters, one to a line.
    pub beside: String,
}

impl Holder {
    /// The members of all groups, or of the one that `request` names.
    pub async fn all(ledgers: &mut [Ledger], request: &ImportRequest) -> Result<Vec<Self>> {
        let mut holders = Vec::new();
        for (index, ledger) in ledgers.iter_mut().enumerate() {
            let mut transaction = ledger.read().await?;
            let mut groups = transaction.groups().await?;
            groups.retain(|group| request.group.as_ref().is_none_or(|only| *only == group.name));
            for group in groups {
                let books = Books::open(&mut transaction, &group.name).await?;
                let before_trade = Timestamp::MIN..books.calendar.recorded.start;
                let never_settled =
                    Times::from(before_trade).within(&books.closed_while_trading().collect());
                let given = request.options.timezone.as_ref().or(request.zones.get(&group.name));
                let stamp_zone = given.or(group.is_zone_set.then_some(&books.calendar.zone));
                holders.extend(books.members.into_iter().map(|member| Self {
                    ledger: index,
                    group: group.name.clone(),
                    zone: books.calendar.zone.clone(),
                    stamp_zone: stamp_zone.cloned(),
                    never_settled: never_settled.clone(),
                    is_rehearsed: books.calendar.is_rehearsal,
                    connection: Connection::of(&member, group.level),
                    member,
                }));
            }
            transaction.commit().await?;
        }
        Ok(holders)
    }

    /// To the meter with this `key`. Time in which the tenant or the meter changes is nobody's.
    pub fn claim(&self, key: Option<&str>, during: &Range<Timestamp>) -> Option<Claim> {
        if !encloses(&membership(&self.member), during) {
            return None;
        }
        let Some(key) = key else { return Some(Claim::default()) };
        let tenure = tenure(&self.member.meters, |id| meter_key(id.as_str()) == key, during)?;
        let others = tenure.list.iter().filter(|id| *id != tenure.id).map(MeterId::as_str);
        Some(Claim {
            is_presumed: tenure.is_presumed,
            meter: tenure.id.to_string(),
            beside: others.collect::<Vec<_>>().join("\n"),
        })
    }

    /// The instants at which a claim can begin or end.
    pub fn changes(&self) -> impl Iterator<Item = Timestamp> {
        let Range { start, end } = membership(&self.member);
        self.member.meters.former.iter().map(|former| former.until).chain([start, end])
    }

    pub fn connection_named(&self) -> String {
        let name = self.member.name.as_ref().map_or("", |name| name.as_str());
        format!("the {} connection of \"{name}\"", self.connection)
    }
}
