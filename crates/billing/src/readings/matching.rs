//! Which metering point a file is about.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use dezent_market::MeterId;

use super::{Holder, ImportRequest};
use crate::books::{membership, overlap};

/// A shorter id could be any number in a file, so only the file's name can give it.
const SHORTEST_ID_IN_TEXT: usize = 7;
/// Ids may be written in groups, such as `AT 001000 00000`, in the name and in this many lines.
const HEAD_LINES: usize = 30;
const MOST_GROUPS: usize = 12;

/// A metering point, and the memberships that its readings may go to.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Point {
    /// None for a member that has no ids.
    pub meter: Option<MeterId>,
    /// At least one, by place among all holders.
    pub holders: Vec<usize>,
}

pub(super) struct Directory<'a> {
    holders: &'a [Holder],
    /// By their letters and digits in upper case.
    ids: HashMap<String, BTreeSet<&'a MeterId>>,
}

impl<'a> Directory<'a> {
    pub fn new(holders: &'a [Holder]) -> Self {
        let mut ids = HashMap::<_, BTreeSet<_>>::new();
        for id in holders.iter().flat_map(|holder| &holder.member.meters.present) {
            ids.entry(groups(id.as_str()).concat()).or_default().insert(id);
        }
        Self { holders, ids }
    }

    pub fn point_of(&self, file: &Path, request: &ImportRequest) -> Result<Point, String> {
        let text = dezent_meters::text::read(file, dezent_meters::MAX_FILE_BYTES);
        let named = self.named_in(file, &text.map_err(|error| error.to_string())?);
        self.choose(&named, request).map_err(|cause| format!("{}: {cause}", file.display()))
    }

    fn choose(&self, named: &[&MeterId], request: &ImportRequest) -> Result<Point, String> {
        let is_asked =
            |holder: &&Holder| request.member.is_none() || holder.member.name == request.member;
        let member = request.member.as_ref().and_then(|_| self.holders.iter().find(is_asked));
        let meter = match (
            &request.meter,
            named,
            member.map(|holder| &holder.member.meters.present[..]),
        ) {
            (Some(given), [other, ..], _) if !named.contains(&given) => {
                return Err(format!("it names the meter \"{other}\", not \"{given}\""));
            }
            (Some(given), ..) => Some(given),
            (None, [only], _) => Some(*only),
            (None, [first, second, ..], _) => {
                return Err(format!(
                    "it names the meters \"{first}\" and \"{second}\"; import it once for each, \
                     with --meter and with --import or --export"
                ));
            }
            (None, [], Some([])) => None,
            (None, [], Some([only])) => Some(only),
            (None, [], Some(_)) => {
                return Err("it names none of the member's meters; give --meter".to_owned());
            }
            (None, [], None) => {
                return Err("neither its name nor its text has a member's metering-point id; put \
                            the id in the file's name, or give --meter or --member"
                    .to_owned());
            }
        };
        let has_it = |index: &usize| {
            let holder = &self.holders[*index];
            is_asked(&holder)
                && meter.is_none_or(|meter| holder.member.meters.present.contains(meter))
        };
        let holders: Vec<usize> = (0..self.holders.len()).filter(has_it).collect();
        match (meter, &request.member) {
            (Some(id), Some(name)) if holders.is_empty() => {
                Err(format!("the meter \"{id}\" is not one of \"{name}\""))
            }
            (Some(id), None) if holders.is_empty() => {
                Err(format!("no member has the meter \"{id}\""))
            }
            _ => self.check_groups(&holders).map(|()| Point { meter: meter.cloned(), holders }),
        }
    }

    /// A roster keeps a meter to one member at a time, but only within its group.
    fn check_groups(&self, holders: &[usize]) -> Result<(), String> {
        let all = || holders.iter().map(|&index| &self.holders[index]);
        let clash = all().flat_map(|a| all().map(move |b| (a, b))).find(|(a, b)| {
            a.group != b.group
                && !overlap(&membership(&a.member), &membership(&b.member)).is_empty()
        });
        clash.map_or(Ok(()), |(a, b)| {
            Err(format!(
                "its meter is in the groups \"{}\" and \"{}\"; give --group",
                a.group, b.group
            ))
        })
    }

    fn named_in(&self, file: &Path, text: &str) -> Vec<&'a MeterId> {
        let name = groups(&file.file_stem().unwrap_or_default().to_string_lossy());
        let mut named = self.among(&name, MOST_GROUPS, 1);
        // The file of "flat-12-b" is not also that of "flat-12".
        let bare: Vec<String> = named.iter().map(|id| groups(id.as_str()).concat()).collect();
        named.retain(|id| {
            let own = groups(id.as_str()).concat();
            !bare.iter().any(|other| other.len() > own.len() && other.contains(&own))
        });
        for (number, line) in text.lines().enumerate() {
            let most = if number < HEAD_LINES { MOST_GROUPS } else { 1 };
            for cell in line.split([',', ';', '\t', '|']).filter(|c| c.len() >= SHORTEST_ID_IN_TEXT)
            {
                named.append(&mut self.among(&groups(cell), most, SHORTEST_ID_IN_TEXT));
            }
        }
        named.into_iter().collect()
    }

    /// The ids that up to `most` neighbours among `groups` spell.
    fn among(&self, groups: &[String], most: usize, shortest: usize) -> BTreeSet<&'a MeterId> {
        let spelled = (1..=most).flat_map(|count| groups.windows(count)).map(<[String]>::concat);
        let found = spelled.filter(|id| id.len() >= shortest).filter_map(|id| self.ids.get(&id));
        found.flatten().copied().collect()
    }
}

fn groups(text: &str) -> Vec<String> {
    let groups = text.split(|letter: char| !letter.is_alphanumeric());
    groups.filter(|group| !group.is_empty()).map(str::to_uppercase).collect()
}
