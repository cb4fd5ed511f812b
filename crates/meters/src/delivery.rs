//! The meters in one file.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_base::Energy;
use dezent_tables::{Error, listed, quoted};
use jiff::Timestamp;

use crate::{Direction, Profile, Quality};

/// All that one file holds.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Delivery {
    /// In the order of the file. No two have the same id. There is none only in a file that holds
    /// just the community's part of the energy, or just the rest.
    pub meters: Vec<Meter>,
    /// Swiss operators send the metered energy in one file, and its allocation in another.
    pub allocations: Vec<Allocation>,
    /// When the sender says that it made the file, or the newest message in it.
    pub created: Option<Timestamp>,
    /// By metering point. An ordinary table has none.
    pub provenances: BTreeMap<String, Provenance>,
    /// Each series that is not in `meters`, with the reason.
    pub left_out: Vec<String>,
    /// What the file demands of earlier imports, and only the user can see to.
    pub loose_end: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Meter {
    /// The metering point, where the file's structure names one.
    pub id: Option<String>,
    /// What the file calls the meter or its owner.
    pub name: Option<String>,
    pub profile: Profile,
}

/// The official allocation for times whose metered energy is not in the same file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Allocation {
    /// The metering point's id.
    pub meter: String,
    pub direction: Direction,
    /// In order of time, and never overlapping.
    pub shares: Vec<Share>,
}

/// What a consumer got from the community in one interval, or a producer sold to it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Share {
    pub during: Range<Timestamp>,
    pub energy: Energy,
    pub quality: Quality,
    /// When its message was made.
    pub created: Option<Timestamp>,
}

/// What the messages with one point's values say about themselves.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Provenance {
    /// The id of the community that they are for.
    pub community: Option<String>,
    /// For import and export: from which time on the values were made when.
    stretches: [Vec<(Timestamp, Option<Timestamp>)>; 2],
}

impl Share {
    /// Senders round each series by itself, so a part may pass its whole by a watt-hour.
    pub const ROUNDING: Energy = Energy(3_600_000);
}

impl Provenance {
    /// When the newest message with a value that begins `during` that time was made.
    pub fn created(&self, direction: Direction, during: &Range<Timestamp>) -> Option<Timestamp> {
        let stretches = &self.stretches[direction as usize];
        let first = stretches.partition_point(|(from, _)| *from <= during.start).saturating_sub(1);
        let met = stretches[first..].iter().take_while(|(from, _)| *from < during.end);
        met.filter_map(|(_, created)| *created).max()
    }

    /// In order of `start`.
    pub(crate) fn note(&mut self, side: usize, start: Timestamp, created: Option<Timestamp>) {
        if self.stretches[side].last().is_none_or(|(_, last)| *last != created) {
            self.stretches[side].push((start, created));
        }
    }
}

impl Delivery {
    /// Takes the warnings that all of several meters have away from them, to be said once.
    pub fn take_common_warnings(&mut self) -> Vec<String> {
        let [first, _, ..] = &self.meters[..] else { return Vec::new() };
        let mut common = first.profile.warnings.clone();
        common.retain(|it| self.meters.iter().all(|meter| meter.profile.warnings.contains(it)));
        for meter in &mut self.meters {
            meter.profile.warnings.retain(|warning| !common.contains(warning));
        }
        common
    }

    /// The meter with the id or name `wanted`. Without that, the file must have only one.
    pub fn pick(mut self, wanted: Option<&str>) -> Result<Meter, Error> {
        if self.meters.is_empty() {
            return Err(Error::new(
                "the file holds only a part of the metered energy: the community's share, or the \
                 rest. Import it together with the file that has the metered energy",
            ));
        }
        let is_wanted = |meter: &Meter| wanted.is_none_or(|wanted| meter.is_called(wanted));
        let mut found: Vec<Meter> = self.meters.extract_if(.., |meter| is_wanted(meter)).collect();
        let labels = |meters: &[Meter]| listed(meters.iter().filter_map(Meter::label));
        let cause = match (found.len(), wanted.map(quoted)) {
            (1, _) => return Ok(found.remove(0)),
            (count, None) => format!("the file holds {count} meters: {}", labels(&found)),
            (0, Some(wanted)) if labels(&self.meters).is_empty() => {
                let cause = format!("the file names no meters, so {wanted} cannot be picked");
                return Err(Error::new(cause));
            }
            (0, Some(wanted)) => {
                format!("the file has no meter {wanted}, only {}", labels(&self.meters))
            }
            (count, Some(wanted)) => format!("{wanted} has {count} meters: {}", labels(&found)),
        };
        Err(Error::new(cause).ask("meter", "ID"))
    }
}

impl Meter {
    /// Its id, or else its name.
    pub fn label(&self) -> Option<&str> {
        self.id.as_deref().or(self.name.as_deref())
    }

    /// People type ids in groups, and in either case.
    fn is_called(&self, wanted: &str) -> bool {
        let plain = |text: &str| text.split_whitespace().collect::<String>().to_lowercase();
        [&self.id, &self.name].into_iter().flatten().any(|own| plain(own) == plain(wanted))
    }
}
