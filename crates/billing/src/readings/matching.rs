//! Which members' metering points a file is about. No I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dezent_base::MeterId;
use dezent_journal::meter_key;
use dezent_tables::quoted;

use super::holder::Holder;
use super::mentions::{in_name, in_text, stranger};
use super::request::ImportRequest;
use super::spelling::known_as;
use crate::times::{membership, overlap};

/// A metering point, and the memberships that its readings may go to.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Point {
    /// The id's [`meter_key`]. None for a member that has no ids.
    pub key: Option<String>,
    /// At least one, by place among all holders.
    pub holders: Vec<usize>,
}

/// Why a metering point in a file is not booked.
#[derive(Debug)]
pub(super) enum Miss {
    /// It is nobody's, or the request is for another.
    NotWanted(String),
    /// Only the operator can say whose it is.
    Unclear(String),
}

pub(super) struct Directory<'a> {
    pub holders: &'a [Holder],
    request: &'a ImportRequest,
    /// The place of the member that the request names.
    asked: Option<usize>,
    /// By key: one spelling, and the places of all who have or had it.
    ids: BTreeMap<String, (&'a MeterId, BTreeSet<usize>)>,
}

impl<'a> Directory<'a> {
    pub fn new(holders: &'a [Holder], request: &'a ImportRequest) -> Self {
        let mut ids = BTreeMap::new();
        for (place, holder) in holders.iter().enumerate() {
            for id in holder.member.meters.all() {
                let (_, places) =
                    ids.entry(meter_key(id.as_str())).or_insert((id, BTreeSet::new()));
                places.insert(place);
            }
        }
        let asked = holders.iter().position(|it| Some(it.member.account) == request.member);
        Self { holders, request, asked, ids }
    }

    /// For an ordinary table of one meter: from the request, the file's name and its sheets' `texts`.
    pub fn point_of(&self, file: &Path, texts: &[String]) -> Result<Point, String> {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let mut named = in_name(&self.ids, &stem);
        named.extend(texts.iter().flat_map(|text| in_text(&self.ids, text)));
        let folder = file.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
        let of_folder = in_name(&self.ids, &folder);
        if let (Some(own), Some(other)) = (named.first(), of_folder.first())
            && self.request.meter.is_none()
            && named.is_disjoint(&of_folder)
        {
            let (own, other) = (self.ids[*own].0, self.ids[*other].0);
            return Err(format!(
                "it names the meter \"{own}\", and its folder \"{other}\"; give --meter"
            ));
        }
        let point =
            self.choose(&named.into_iter().map(|key| self.ids[key].0).collect::<Vec<_>>())?;
        let presumed = point.key.as_ref().filter(|_| self.request.meter.is_none());
        let other = presumed.and_then(|key| stranger(key, texts));
        if let Some((own, other)) = self.id_of(&point).zip(other) {
            let other = quoted(&other);
            return Err(format!(
                "it names the meter {other}, not \"{own}\"; if it is that meter's all the same, give --meter"
            ));
        }
        Ok(point)
    }

    /// For a point that a file's structure names. No request makes it another's, except that a
    /// member without ids may have the point of a file that `is_alone`, if nobody else has it.
    pub fn point_named(&self, id: &str, is_alone: bool) -> Result<Point, Miss> {
        let key = self.key(id);
        if let Some(given) = &self.request.meter
            && self.key(given.as_str()) != key
        {
            let cause = format!("it names the meter {}, not \"{given}\"", quoted(id));
            return Err(Miss::NotWanted(cause));
        }
        let is_free = is_alone && self.request.meter.is_none() && !self.ids.contains_key(&key);
        match self.asked {
            Some(place) if is_free && self.holders[place].member.meters.all().next().is_none() => {
                Ok(Point { key: None, holders: vec![place] })
            }
            _ => self.point_with(id),
        }
    }

    /// As the members' list spells it.
    pub fn id_of(&self, point: &Point) -> Option<&'a MeterId> {
        Some(self.ids.get(point.key.as_ref()?)?.0)
    }

    fn key(&self, id: &str) -> String {
        let key = meter_key(id);
        known_as(&self.ids, &key).map_or(key, str::to_owned)
    }

    fn choose(&self, named: &[&MeterId]) -> Result<Point, String> {
        let key = |id: &MeterId| self.key(id.as_str());
        let own: Option<BTreeSet<&MeterId>> =
            self.asked.map(|place| self.holders[place].member.meters.all().collect());
        let meter = match (&self.request.meter, named, own) {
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
                None => return Ok(Point { key: None, holders: Vec::from_iter(self.asked) }),
                Some(only) if own.len() == 1 => *only,
                Some(_) => return Err("it names none of the member's meters; give --meter".into()),
            },
            (None, [], None) => {
                return Err("neither its name nor its text clearly has a member's metering-point \
                            id; name the file after the id, or give --meter or --member"
                    .to_owned());
            }
        };
        self.point_with(meter.as_str()).map_err(|(Miss::NotWanted(it) | Miss::Unclear(it))| it)
    }

    fn point_with(&self, id: &str) -> Result<Point, Miss> {
        let (key, meter) = (self.key(id), quoted(id));
        let all = self.ids.get(&key).into_iter().flat_map(|(_, places)| places).copied();
        let holders: Vec<usize> = all.filter(|at| self.asked.is_none_or(|it| it == *at)).collect();
        if holders.is_empty() {
            let asked = self.asked.and_then(|place| self.holders[place].member.name.as_ref());
            return Err(Miss::NotWanted(match (asked, &self.request.group) {
                (Some(name), _) => format!("the meter {meter} is not one of \"{name}\""),
                (None, Some(group)) => format!("no member has the meter {meter} in \"{group}\""),
                (None, None) => format!("no member has the meter {meter}"),
            }));
        }
        self.check_groups(&holders).map_err(Miss::Unclear)?;
        Ok(Point { key: Some(key), holders })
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
