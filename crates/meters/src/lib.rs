//! Reads meter exports as people download them.
//!
//! [`read_file`] finds out how a file is written and returns a [`Profile`], with what it found.
//! [`Options`] override each finding. Where a file can be read in two ways, the [`Error`] names
//! the option that decides.
//!
//! A file passes through these stages:
//!
//! | module | job |
//! |---|---|
//! | [`text`] | bytes to text |
//! | `layout` | text to series of cells, whatever the shape of the table |
//! | `meaning` | which series are import and export, and in which unit |
//! | `time` | stamps to stretches of time |
//! | `measure`, `counter`, `placeholder` | cells to energy |
//! | `merge` | series to one run of intervals |

pub mod cell;
pub mod clock;
mod counter;
mod energy;
mod error;
mod layout;
mod meaning;
mod measure;
mod merge;
mod notes;
mod options;
mod placeholder;
mod profile;
mod sheet;
pub mod text;
mod time;

use std::path::Path;

pub use energy::Energy;
pub use error::Error;
use notes::Notes;
pub use options::{
    DateOrder, Decimal, Direction, Encoding, Marks, Options, Separator, Step, Unit, UnknownValue,
    Values,
};
pub use profile::{Finding, Gap, Interval, Profile};

/// The largest export that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Reads the export at `path`.
pub fn read_file(path: &Path, options: &Options) -> Result<Profile, Error> {
    let bytes = text::read_bytes(path, MAX_FILE_BYTES)?;
    read_bytes(&bytes, options).map_err(|error| error.in_file(path))
}

/// Reads an export that is already in memory.
pub fn read_bytes(bytes: &[u8], options: &Options) -> Result<Profile, Error> {
    text::check_size(bytes.len() as u64, MAX_FILE_BYTES)?;
    let mut notes = Notes::default();
    let outcome = read(bytes, options, &mut notes);
    notes.conclude(outcome)
}

fn read(bytes: &[u8], options: &Options, notes: &mut Notes) -> Result<Profile, Error> {
    let (text, encoding) = text::decode(bytes, options.encoding)?;
    notes.found_unless_given("encoding", options.encoding, encoding, "the bytes");
    let table = layout::Table::split(text, options, notes)?;
    let sheet = layout::sheet(&table, options, notes)?;
    let channels = meaning::channels(&sheet, options, notes)?;
    let timing = time::Timing::of(&sheet, &channels, options, notes)?;
    let flows = measure::flows(&channels, table.separator, &timing, options, notes)?;
    let zone = timing.zone;
    // The cells are no longer needed, and a large file has millions.
    drop(sheet);
    drop(table);
    merge::profile(&flows, &zone, options, notes)
}
