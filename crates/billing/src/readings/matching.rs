//! Which metering point a file is about.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dezent_base::MeterId;
use dezent_journal::meter_key;

use super::holder::Holder;
use super::mentions::mentions;
use super::request::ImportRequest;
use crate::times::{membership, overlap};

/// A metering point, and the memberships that its readings may go to.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Point {
    /// The id's [`meter_key`]. None for a member that has no ids.
    pub key: Option<String>,
    /// At least one, by place among all holders.
    pub holders: Vec<usize>,
}

pub(super) struct Directory<'a> {
    holders: &'a [Holder],
    /// By key: one spelling, and the places of all who have or had it.
    ids: BTreeMap<String, (&'a MeterId, BTreeSet<usize>)>,
}

impl<'a> Directory<'a> {
    pub fn new(holders: &'a [Holder]) -> Self {
        let mut ids = BTreeMap::new();
        for (place, holder) in holders.iter().enumerate() {
            for id in holder.member.meters.all() {
                let (_, places) =
                    ids.entry(meter_key(id.as_str())).or_insert((id, BTreeSet::new()));
                places.insert(place);
            }
        }
        Self { holders, ids }
    }

    pub fn point_of(&self, file: &Path, request: &ImportRequest) -> Result<Point, String> {
        let bytes = dezent_base::file::read_bytes(file, dezent_meters::MAX_FILE_BYTES);
        let bytes = bytes.map_err(|it| it.to_string())?;
        let decoded = dezent_tables::text::decode(&bytes, request.options.encoding);
        let (text, _) = decoded.map_err(|it| it.in_file(file).to_string())?;
        let stem = file.file_stem().unwrap_or_default();
        let named = mentions(&self.ids, &stem.to_string_lossy(), &text);
        let folder = file.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
        let of_folder = mentions(&self.ids, &folder, "");
        if let (Some(own), Some(other), None) = (named.first(), of_folder.first(), &request.meter)
            && named.is_disjoint(&of_folder)
        {
            let (file, own, other) = (file.display(), self.ids[*own].0, self.ids[*other].0);
            return Err(format!(
                "{file}: it names the meter \"{own}\", and its folder \"{other}\"; give --meter"
            ));
        }
        let named: Vec<&MeterId> = named.into_iter().map(|key| self.ids[key].0).collect();
        self.choose(&named, request).map_err(|cause| format!("{}: {cause}", file.display()))
    }

    fn choose(&self, named: &[&MeterId], request: &ImportRequest) -> Result<Point, String> {
        let key = |id: &MeterId| meter_key(id.as_str());
        let is_asked = |holder: &Holder| Some(holder.member.account) == request.member;
        let asked = self.holders.iter().position(is_asked);
        let own: Option<BTreeSet<&MeterId>> =
            asked.map(|place| self.holders[place].member.meters.all().collect());
        let meter = match (&request.meter, named, own) {
            (Some(given), [other, ..], _) if named.iter().all(|id| key(id) != key(given)) => {
                return Err(format!("it names the meter \"{other}\", not \"{given}\""));
            }
            (Some(given), ..) => given,
            (None, [only], _) => *only,
            (None, [first, second, ..], _) => {
                return Err(format!(
                    "it names the meters \"{first}\" and \"{second}\"; import it once for each, \
                     with --meter and with --import or --export"
                ));
            }
            (None, [], Some(own)) => match own.first() {
                None => return Ok(Point { key: None, holders: Vec::from_iter(asked) }),
                Some(only) if own.len() == 1 => *only,
                Some(_) => return Err("it names none of the member's meters; give --meter".into()),
            },
            (None, [], None) => {
                return Err("neither its name nor its text clearly has a member's metering-point \
                            id; name the file after the id, or give --meter or --member"
                    .to_owned());
            }
        };
        let all = self.ids.get(&key(meter)).into_iter().flat_map(|(_, places)| places).copied();
        let holders: Vec<usize> = all.filter(|place| asked.is_none_or(|it| it == *place)).collect();
        match asked.and_then(|place| self.holders[place].member.name.as_ref()) {
            Some(name) if holders.is_empty() => {
                Err(format!("the meter \"{meter}\" is not one of \"{name}\""))
            }
            None if holders.is_empty() => Err(format!("no member has the meter \"{meter}\"")),
            _ => self.check_groups(&holders).map(|()| Point { key: Some(key(meter)), holders }),
        }
    }

    /// A roster keeps a meter to one member at a time, but only within its group.
    fn check_groups(&self, holders: &[usize]) -> Result<(), String> {
        let all = || holders.iter().map(|&index| &self.holders[index]);
        let clash = all().flat_map(|a| all().map(move |b| (a, b))).find(|(a, b)| {
            a.group != b.group
                && !overlap(&membership(&a.member), &membership(&b.member)).is_empty()
        });
        let Some((a, b)) = clash else { return Ok(()) };
        Err(format!("its meter is in the groups \"{}\" and \"{}\"; give --group", a.group, b.group))
    }

    /// All who have or had the meter, whether the request names them or not.
    pub fn all_holders(&self, point: &Point) -> Vec<usize> {
        let known = point.key.as_ref().and_then(|key| self.ids.get(key));
        known.map_or_else(|| point.holders.clone(), |(_, all)| all.iter().copied().collect())
    }
}
