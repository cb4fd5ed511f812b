//! Reads meter exports as people download them.
//!
//! [`read_file`] finds out how a file is written and returns a [`Profile`], with what it found.
//! [`Options`] override each finding. Where a file can be read in two ways, the [`Error`] names
//! the option that decides.
//!
//! `dezent_tables` gives the rows and their times. These stages make energy of them:
//!
//! | module | job |
//! |---|---|
//! | `layout` | rows to series of cells, whatever the shape of the table |
//! | `meaning` | which series are import and export, and in which unit |
//! | `measure`, `counter`, `placeholder` | cells to energy |
//! | `merge` | series to one run of intervals |

mod counter;
mod layout;
mod meaning;
mod measure;
mod merge;
mod options;
mod placeholder;
mod profile;
mod sheet;

use std::path::Path;

use dezent_base::file;
use dezent_tables::timing::Timing;
use dezent_tables::{Error, Format, Notes, dated};
pub use options::{Direction, Options, Values};
pub use profile::{ExactKwh, Gap, Interval, Profile};

/// The largest export that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Reads the export at `path`.
pub fn read_file(path: &Path, options: &Options) -> Result<Profile, Error> {
    let bytes = file::read_bytes(path, MAX_FILE_BYTES)?;
    read_bytes(&bytes, options).map_err(|error| error.in_file(path))
}

/// Reads an export that is already in memory.
pub fn read_bytes(bytes: &[u8], options: &Options) -> Result<Profile, Error> {
    file::check_length(bytes.len() as u64, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    let mut notes = Notes::default();
    let outcome = read(bytes, options, &mut notes);
    let profile = notes.conclude(outcome)?;
    Ok(Profile { findings: notes.findings, warnings: notes.warnings, ..profile })
}

fn read(bytes: &[u8], options: &Options, notes: &mut Notes) -> Result<Profile, Error> {
    let source =
        dated::open(bytes, Format { encoding: options.encoding, separator: options.separator })?;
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
