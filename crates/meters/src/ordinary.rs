//! Runs the stages that make meters of an ordinary table.

use std::collections::HashSet;
use std::rc::Rc;

use dezent_tables::timing::Timing;
use dezent_tables::{Error, Notes, Separator, Source, dated, find_by_name, listed, quoted};

use crate::meaning::{self, Channel, Owner};
use crate::measure::{self, Flow};
use crate::owners::{self, Owned};
use crate::sheet::{Series, Sheet, check_count};
use crate::{Delivery, Meter, Options, Profile, layout, merge, sheets};

/// A meter on its way through the stages.
struct Draft<T> {
    /// None in a file of one meter.
    owner: Option<Owner>,
    options: Options,
    /// Those of the file, and then its own.
    notes: Notes,
    content: T,
}

pub fn read(sources: Vec<Source>, options: &Options) -> Result<Delivery, Error> {
    let (mut notes, mut left_out) = (Notes::default(), Vec::new());
    let separator = sources.first().map_or(Separator::Comma, |source| source.separator);
    let sheet = match sheet(sources, options, &mut notes) {
        Ok(sheet) => sheet,
        Err(error) => return notes.conclude(Err(error)),
    };
    let drafts = match drafts(&sheet, options, &mut notes, &mut left_out) {
        Ok(drafts) => drafts,
        Err(error) => return notes.conclude(Err(error)),
    };

    // The whole file decides how its times and numbers are written.
    let channels = || drafts.iter().flat_map(|draft| &draft.content);
    check_count(channels().map(|channel| channel.series.times.len()).sum())?;
    let (time_options, mut seen) = (options.times(), HashSet::new());
    let times = channels().map(|it| &it.series.times).filter(|it| seen.insert(Rc::as_ptr(it)));
    let (times, mut shared) = (Vec::from_iter(times.map(|it| &it[..])), Notes::default());
    let timing = Timing::of(&times, &sheet.hints, &time_options, &mut shared)?;
    let decimal = measure::decimal_mark(channels(), separator, options, &mut shared);

    let mut measured: Vec<Draft<Vec<Flow>>> = Vec::new();
    for Draft { owner, options, mut notes, content } in drafts {
        notes.add(&shared);
        match measure::flows(&content, decimal, &timing, &options, &mut notes) {
            Ok(content) => measured.push(Draft { owner, options, notes, content }),
            Err(error) => return notes.conclude(Err(error)),
        }
    }
    let zone = timing.into_zone();
    // The cells are no longer needed, and a large file has millions.
    drop(sheet);
    let meter = |Draft { owner, options, mut notes, content }| {
        let outcome = merge::profile(content, &zone, &options, &mut notes);
        let profile = notes.conclude(outcome)?;
        let profile = Profile { findings: notes.findings, warnings: notes.warnings, ..profile };
        let (id, name) = owner.map_or((None, None), |owner: Owner| (owner.id, owner.name));
        Ok(Meter { id, name, profile })
    };
    let meters = measured.into_iter().map(meter).collect::<Result<_, Error>>()?;
    Ok(Delivery { meters, left_out, ..Delivery::default() })
}

/// The series of all sheets that hold a table.
fn sheet(sources: Vec<Source>, options: &Options, notes: &mut Notes) -> Result<Sheet, Error> {
    let all: Vec<String> = sources.iter().filter_map(|source| source.sheet.clone()).collect();
    let sources = dated::with_data(sources);
    let names: Vec<&str> = sources.iter().filter_map(|source| source.sheet.as_deref()).collect();
    let passed: Vec<String> = all.into_iter().filter(|it| !names.contains(&it.as_str())).collect();
    if let [Source { sheet: None, encoding, separator, .. }] = sources[..] {
        let given = options.encoding.map(|_| encoding);
        notes.found_unless_given("encoding", given, encoding, "the bytes");
        notes.found_unless_given("separator", options.separator, separator, "the rows");
    } else {
        let names = listed(names);
        let given = options.sheet.as_ref().map(|_| &names);
        notes.found_unless_given("sheet", given, &names, "it has rows of times and values");
    }
    let (is_alone, mut sheets, mut values) = (sources.len() == 1, Vec::new(), 0);
    for source in sources {
        let name = source.sheet.clone();
        let read =
            dated::table(source).and_then(|it| layout::sheet(&it, name.clone(), options, notes));
        let sheet = read.map_err(|error| match name.filter(|_| !is_alone) {
            Some(name) => error.in_sheet(&name),
            None => error,
        })?;
        values += sheet.series.iter().map(|series| series.times.len()).sum::<usize>();
        sheets.push(sheet);
        if !is_alone {
            check_count(values)?;
        }
    }
    let mut sheet = sheets::combine(sheets)?;
    sheet.blank.extend(passed);
    Ok(sheet)
}

/// Each meter's channels. Series that the user names make one meter, wherever they come from.
fn drafts<'a>(
    sheet: &'a Sheet,
    options: &Options,
    notes: &mut Notes,
    left_out: &mut Vec<String>,
) -> Result<Vec<Draft<Vec<Channel<'a>>>>, Error> {
    let all: Vec<&Series> = sheet.series.iter().collect();
    let is_named = !options.import.is_empty() || !options.export.is_empty();
    let is_picked = is_named && options.meter.is_none() && meaning::by_names(&all, options).is_ok();
    let owned =
        if is_picked { Vec::new() } else { owners::split(&sheet.series, options, left_out)? };
    let mut drafts = Vec::new();
    for Owned { owner, series } in &owned {
        let Some(options) = options_for(series, options) else {
            left_out
                .extend(series.iter().map(|it| format!("{}: it is not named", quoted(&it.name))));
            continue;
        };
        let mut notes = notes.clone();
        let content = meaning::channels(series, &options, &mut notes)?;
        drafts.push(Draft { owner: Some((*owner).clone()), options, notes, content });
    }
    let is_used = |name: &String| {
        drafts.iter().any(|it| it.options.import.contains(name) || it.options.export.contains(name))
    };
    if let Some(name) = options.import.iter().chain(&options.export).find(|name| !is_used(name))
        && !drafts.is_empty()
    {
        let names: Vec<_> = all.iter().map(|it| (it.name.as_str(), it.column)).collect();
        let unused = Error::new(format!("{} is no series of any meter", quoted(name)));
        return Err(find_by_name(&names, name, "series").err().unwrap_or(unused));
    } else if drafts.is_empty() {
        left_out.clear();
        let content = meaning::channels(&all, options, notes)?;
        return Ok(vec![Draft {
            owner: None,
            options: options.clone(),
            notes: notes.clone(),
            content,
        }]);
    }
    left_out.extend(
        sheet.blank.iter().map(|name| format!("{}: it holds no series of values", quoted(name))),
    );
    Ok(drafts)
}

/// What `options` mean for one of many meters. None if they name only other meters' series.
fn options_for(series: &[&Series], options: &Options) -> Option<Options> {
    let names: Vec<_> = series.iter().map(|it| (it.name.as_str(), it.column)).collect();
    let own = |wanted: &[String]| -> Vec<String> {
        wanted.iter().filter(|name| find_by_name(&names, name, "").is_ok()).cloned().collect()
    };
    let (import, export) = (own(&options.import), own(&options.export));
    let is_unnamed = options.import.is_empty() && options.export.is_empty();
    // `direction` is for the meters whose names say nothing.
    let direction = options.direction.filter(|_| series.iter().all(|it| it.label.flow.is_none()));
    (is_unnamed || !import.is_empty() || !export.is_empty()).then(|| Options {
        import,
        export,
        direction,
        ..options.clone()
    })
}
