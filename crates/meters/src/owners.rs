//! Sorts a file's series by the meter that they belong to.

use std::collections::{HashMap, HashSet};

use dezent_tables::dated::When;
use dezent_tables::{Error, quoted};

use crate::Options;
use crate::meaning::{Owner, OwnerKind, reads_as_one};
use crate::sheet::{Series, extent};

/// Tariffs and phases are numbered up to this.
const MOST_PARTS: usize = 4;

/// The series of one meter.
#[derive(Debug)]
pub struct Owned<'a> {
    pub owner: &'a Owner,
    pub series: Vec<&'a Series>,
}

/// The meters, in the order of the file. There are none if all of `series` are one meter's.
pub fn split<'a>(
    series: &'a [Series],
    options: &Options,
    left_out: &mut Vec<String>,
) -> Result<Vec<Owned<'a>>, Error> {
    let (mut meters, mut places, mut others) = (Vec::<Owned>::new(), HashMap::new(), Vec::new());
    for series in series {
        let Some(owner) = series.owner.as_ref().filter(|owner| owner.kind != OwnerKind::Sum) else {
            others.push(series);
            continue;
        };
        let place = *places.entry(owner.key()).or_insert(meters.len());
        if place == meters.len() {
            meters.push(Owned { owner, series: Vec::new() });
        }
        meters[place].series.push(series);
    }
    let unread: Vec<Owned> =
        meters.extract_if(.., |meter| !meter.series.iter().any(is_energy)).collect();
    // A file is one of many meters even if only one of them has electricity.
    let certain = meters.iter().chain(&unread).filter(|it| it.owner.is_certain()).count();
    let are_several = match certain {
        _ if meters.is_empty() => false,
        2.. => !replace_each_other(&meters),
        _ => {
            are_named(&meters, &others, options) && !reads_as_one(&Vec::from_iter(series), options)
        }
    };
    if !are_several {
        return Ok(Vec::new());
    }
    if let Some(nameless) = meters.iter().find(|it| it.owner.kind == OwnerKind::Blank) {
        let line = nameless.series[0].times.first().map_or(0, |timed| timed.line());
        return Err(Error::new("the row does not name its meter, as others do").at_line(line));
    }
    let unread = unread.into_iter().flat_map(|meter| meter.series);
    left_out.extend(others.into_iter().chain(unread).map(why_left_out));
    for meter in meters.extract_if(.., |meter| !has_values(meter, options)) {
        let name = meter.owner.id.as_deref().or(meter.owner.name.as_deref()).unwrap_or_default();
        left_out.push(format!("{}: it has too few values", quoted(name)));
    }
    if meters.is_empty() { Err(Error::new("no meter has values")) } else { Ok(meters) }
}

fn is_energy(series: &&Series) -> bool {
    !series.label.other_quantity && !series.label.share
}

/// One stamp alone does not show how long its interval is.
fn has_values(meter: &Owned, options: &Options) -> bool {
    meter.series.iter().copied().filter(is_energy).any(|series| {
        let mut filled = series.filled();
        let has_length = |when| options.step.is_some() || !matches!(when, When::At(_));
        filled.next().is_some_and(|first| has_length(first.when()) || filled.next().is_some())
    })
}

fn why_left_out(series: &Series) -> String {
    let reason = match &series.owner {
        _ if series.label.other_quantity => "it is not electrical energy",
        Some(Owner { kind: OwnerKind::Sum, .. }) => "it is a sum",
        _ if series.label.share => "it is a share of other series",
        _ => "it names no meter",
    };
    format!("{}: {reason}", quoted(&series.name))
}

/// Whether each meter begins where another has ended.
fn replace_each_other(meters: &[Owned]) -> bool {
    if meters.iter().any(|it| it.owner.kind == OwnerKind::Point) {
        return false;
    }
    let mut extents: Vec<_> = meters.iter().filter_map(|it| extent(it.series.clone())).collect();
    extents.sort_by_key(|extent| *extent.start());
    extents.len() == meters.len() && extents.windows(2).all(|pair| pair[0].end() < pair[1].start())
}

/// Whether plain names are those of meters. Two may also be words for the two directions.
fn are_named(meters: &[Owned], others: &[&Series], options: &Options) -> bool {
    let count = |kind| meters.iter().filter(|it| it.owner.kind == kind).count();
    let named = meters.len() - count(OwnerKind::Numbered);
    let all = || meters.iter().flat_map(|meter| &meter.series).copied().filter(is_energy);
    let flows: Vec<_> =
        all().filter_map(|it| Some(it.label.flow.or(it.title.flow)?.direction)).collect();
    let share_direction = flows.iter().collect::<HashSet<_>>().len() < flows.len();
    let have_ids = meters.iter().all(|it| it.owner.id.is_some() || it.owner.is_certain());
    let are_no_directions =
        meters.len() > 2 || share_direction || have_ids || options.direction.is_some();
    (named >= 2 || meters.len() > MOST_PARTS)
        && are_no_directions
        && !others.iter().any(|series| series.owner.is_none() && is_energy(series))
}
