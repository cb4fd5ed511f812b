//! Runs the stages that make meters of an ordinary table.

use dezent_tables::timing::Timing;
use dezent_tables::{Error, Notes, Source, dated};

use crate::{Delivery, Meter, Options, Profile, layout, meaning, measure, merge};

pub fn read(sheets: Vec<Source>, options: &Options) -> Result<Delivery, Error> {
    let [source] =
        dated::with_data(sheets).try_into().map_err(|all: Vec<_>| Source::ask_which(&all))?;
    let mut notes = Notes::default();
    let outcome = profile(source, options, &mut notes);
    let profile = notes.conclude(outcome)?;
    let profile = Profile { findings: notes.findings, warnings: notes.warnings, ..profile };
    let meters = vec![Meter { id: None, name: None, profile }];
    Ok(Delivery { meters, ..Delivery::default() })
}

fn profile(source: Source, options: &Options, notes: &mut Notes) -> Result<Profile, Error> {
    let (separator, time_options) = (source.separator, options.times());
    notes.found_unless_given(
        "encoding",
        options.encoding.map(|_| source.encoding),
        source.encoding,
        "the bytes",
    );
    notes.found_unless_given("separator", options.separator, separator, "the rows");
    let table = dated::table(source)?;
    let sheet = layout::sheet(&table, options, notes)?;
    let channels = meaning::channels(&sheet, options, notes)?;
    let times = channels.iter().flat_map(|channel| channel.series.times.iter());
    let timing = Timing::of(times, &sheet.hints, &time_options, notes)?;
    let flows = measure::flows(&channels, separator, &timing, options, notes)?;
    let zone = timing.zone;
    // The cells are no longer needed, and a large file has millions.
    drop(sheet);
    drop(table);
    merge::profile(&flows, &zone, options, notes)
}
