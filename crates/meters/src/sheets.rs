//! Makes one set of series of a workbook's sheets. They may continue each other, or each hold a
//! meter or a direction.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::RangeInclusive;
use std::rc::Rc;

use dezent_tables::cell::agreed;
use dezent_tables::cell::words::Words;
use dezent_tables::clock::DAY;
use dezent_tables::dated::Timed;
use dezent_tables::{Error, Moment, ask_for_sheet};
use jiff::SignedDuration;

use crate::meaning::{Flow, Label, Owner, OwnerKind, vocabulary};
use crate::sheet::{Cells, Series, Sheet, extent};

/// There is at least one of `sheets`.
pub fn combine(mut sheets: Vec<Sheet>) -> Result<Sheet, Error> {
    let is_electric = |sheet: &Sheet| sheet.series.iter().any(|it| !it.label.other_quantity);
    if sheets.len() == 1 || !sheets.iter().any(is_electric) {
        return Ok(sheets.swap_remove(0));
    }
    let question = ask_for_sheet(sheets.iter().filter_map(|sheet| sheet.name.as_deref()));
    let hints = agreed(sheets.iter().filter(|it| is_electric(it)).map(|it| it.hints.clone()));
    let hints = hints.ok_or_else(|| question.clone())?;
    assign_owners(&mut sheets);
    assign_directions(&mut sheets);
    if !follow_each_other(&sheets) {
        return Err(question);
    }
    let blank = sheets.iter().flat_map(|sheet| sheet.blank.clone()).collect();
    Ok(Sheet { series: joined(sheets), hints, blank, ..Sheet::default() })
}

fn certain_key(series: &Series) -> Option<String> {
    series.owner.as_ref().filter(|owner| owner.is_certain()).map(Owner::key)
}

/// Any name but a month's is a meter's if the sheets hold the same times. So is one without a
/// number if they lie apart, as the pages of one table would not.
fn assign_owners(sheets: &mut [Sheet]) {
    let is_word = |it: &&Sheet| it.owner.as_ref().is_some_and(|it| it.kind == OwnerKind::Word);
    let named: Vec<&Sheet> = sheets.iter().filter(is_word).collect();
    let names = || named.iter().filter_map(|sheet| sheet.name.as_deref());
    let are_periods = names().all(|name| Words::of(name).has(vocabulary::PERIOD));
    let are_numbered = names().any(|name| name.contains(|c: char| c.is_ascii_digit()));
    let mut extents: Vec<_> = named.iter().filter_map(|sheet| extent(&sheet.series)).collect();
    extents.sort_by_key(|extent| *extent.start());
    let common_step = agreed(named.iter().map(|sheet| step(sheet)));
    let are_unrelated = |pair: &[RangeInclusive<Moment>]| {
        let pause = pair[1].start().duration_since(*pair[0].end());
        let lie_apart = pause > DAY + common_step.flatten().unwrap_or_default();
        !follows(&pair[0], &pair[1]) || (lie_apart && !are_numbered)
    };
    let are_meters = common_step.is_some() && !are_periods && extents.windows(2).any(are_unrelated);
    let is_meter =
        |owner: &Owner| owner.is_certain() || (are_meters && owner.kind == OwnerKind::Word);
    let has_meters =
        sheets.iter().filter_map(|it| it.owner.as_ref()).filter(|it| is_meter(it)).count() > 1;
    for sheet in sheets {
        let owner = match sheet.owner.take() {
            Some(owner) if owner.is_certain() || (has_meters && owner.kind == OwnerKind::Sum) => {
                owner
            }
            Some(owner) if is_meter(&owner) => Owner { kind: OwnerKind::Point, ..owner },
            _ => continue,
        };
        for series in sheet.series.iter_mut().filter(|series| certain_key(series).is_none()) {
            series.owner = Some(owner.clone());
        }
    }
}

/// The shortest time between the stamps of a sheet's first series.
fn step(sheet: &Sheet) -> Option<SignedDuration> {
    let distance = |pair: &[Timed]| pair[1].on_clock().duration_since(pair[0].on_clock());
    let distances = sheet.series.first()?.times.windows(2).map(distance);
    distances.map(SignedDuration::abs).filter(|distance| !distance.is_zero()).min()
}

/// A sheet called "Export" is about the file, unless another is about import.
fn assign_directions(sheets: &mut [Sheet]) {
    let flow = |sheet: &Sheet| -> Option<Flow> {
        sheet.series.first()?.title.flow.or(Label::of(sheet.name.as_deref()?).flow)
    };
    if sheets.iter().filter_map(flow).map(|it| it.direction).collect::<HashSet<_>>().len() == 2 {
        for sheet in sheets {
            let stated = flow(sheet);
            for series in &mut sheet.series {
                series.label.flow = series.label.flow.or(stated);
            }
        }
    }
}

/// A month's sheet may end with the next one's first stamp.
fn follows(earlier: &RangeInclusive<Moment>, later: &RangeInclusive<Moment>) -> bool {
    earlier.end() <= later.start() && earlier.start() < later.start()
}

/// Whether no two sheets tell of one meter's direction at the same time, or under other names.
fn follow_each_other(sheets: &[Sheet]) -> bool {
    let mut parts: HashMap<_, BTreeMap<usize, Vec<&Series>>> = HashMap::new();
    for (place, sheet) in sheets.iter().enumerate() {
        for series in sheet.series.iter().filter(|series| !series.label.other_quantity) {
            let key = (certain_key(series), series.label.flow.map(|flow| flow.direction));
            parts.entry(key).or_default().entry(place).or_default().push(series);
        }
    }
    parts.into_values().all(|by_sheet| {
        let described = |series: Vec<&Series>| {
            let names: HashSet<String> = series.iter().map(|it| it.name.clone()).collect();
            Some((extent(series)?, names))
        };
        let mut parts: Vec<_> = by_sheet.into_values().filter_map(described).collect();
        parts.sort_by_key(|(extent, _)| *extent.start());
        parts.windows(2).all(|it| follows(&it[0].0, &it[1].0) && !it[0].1.is_disjoint(&it[1].1))
    })
}

/// Joins the series that have the same meter, name and direction.
fn joined(sheets: Vec<Sheet>) -> Vec<Series> {
    let (mut runs, mut places) = (Vec::<(String, Vec<Series>)>::new(), HashMap::new());
    for Sheet { name: sheet, series, .. } in sheets {
        let mut twins = HashMap::new();
        for series in series {
            let Label { flow, unit, other_quantity, .. } = series.label;
            let kind = (flow.map(|it| it.direction), unit.or(series.title.unit), other_quantity);
            let key = (certain_key(&series), series.name.clone(), kind);
            let twin = *twins.entry(key.clone()).and_modify(|count| *count += 1).or_insert(0);
            let place = *places.entry((key, twin)).or_insert(runs.len());
            if place == runs.len() {
                runs.push((sheet.clone().unwrap_or_default(), Vec::new()));
            }
            runs[place].1.push(series);
        }
    }
    let names: HashSet<&str> = runs.iter().map(|(_, parts)| parts[0].name.as_str()).collect();
    let are_distinct = names.len() == runs.len();
    // Columns that shared their times in each sheet still do.
    let mut shared = HashMap::new();
    let join = |(sheet, mut parts): (String, Vec<Series>)| {
        if parts.len() > 1 {
            let key: Vec<_> = parts.iter().map(|part| Rc::as_ptr(&part.times)).collect();
            let all = || Rc::new(Vec::from_iter(parts.iter().map(|it| &it.times[..])).concat());
            parts[0].times = Rc::clone(shared.entry(key).or_insert_with(all));
            parts[0].cells = Cells::of(parts.iter().flat_map(|part| part.cells.iter()));
        }
        let series = parts.swap_remove(0);
        if are_distinct {
            series
        } else {
            Series { name: format!("{sheet} {}", series.name), ..series }
        }
    };
    runs.into_iter().map(join).collect()
}
