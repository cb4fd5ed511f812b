//! Reads meter exports as people download them.
//!
//! [`read_meters`] finds out how a file is written and returns a [`Profile`] for each meter in it.
//! [`Options`] override each finding. Where a file can be read in two ways, the [`Error`] names
//! the option that decides.
//!
//! `operator` reads the network operators' formats. Of any other table, `dezent_tables` gives the
//! rows and their times, and these stages make energy of them:
//!
//! | module | job |
//! |---|---|
//! | `layout` | rows to series of cells, whatever the shape of the table |
//! | `sheets`, `owners` | joins a workbook's sheets, and sorts the series by meter |
//! | `meaning` | which series are import and export, and in which unit |
//! | `measure`, `counter`, `placeholder` | cells to energy |
//! | `merge` | series to one run of intervals |

mod counter;
mod delivery;
mod layout;
mod meaning;
mod measure;
mod merge;
mod operator;
mod options;
mod ordinary;
mod owners;
mod placeholder;
mod profile;
mod sheet;
mod sheets;

use std::path::Path;

pub use delivery::{Allocation, Delivery, Meter, Provenance, Share};
use dezent_base::file;
use dezent_tables::{Error, Format, dated};
pub use options::{Direction, Options, Values};
pub use profile::{ExactKwh, Gap, Interval, Profile, Quality, Value};

use crate::operator::{Syntax, gzip, report};

/// The largest export that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Reads every meter in the file at `path`.
pub fn read_meters(path: &Path, options: &Options) -> Result<Delivery, Error> {
    let bytes = file::read_bytes(path, MAX_FILE_BYTES)?;
    read(bytes, options).map_err(|error| error.in_file(path))
}

/// Reads every meter in a file that is already in memory.
pub fn read_meters_in(bytes: &[u8], options: &Options) -> Result<Delivery, Error> {
    file::check_length(bytes.len() as u64, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    read(bytes, options)
}

fn read(file: impl AsRef<[u8]>, options: &Options) -> Result<Delivery, Error> {
    let bytes = gzip::unpacked(file.as_ref(), MAX_FILE_BYTES)?;
    if let Some(syntax) = Syntax::of(&bytes) {
        return syntax.read(&bytes, options);
    }
    let Options { encoding, separator, .. } = *options;
    let mut sheets =
        dated::sheets(&bytes, Format { encoding, separator, sheet: options.sheet.as_deref() })?;
    // The sheets hold all that the file did.
    drop(bytes);
    drop(file);
    match report::find(&sheets) {
        Some(place) => report::read(sheets.swap_remove(place), options),
        None => ordinary::read(sheets, options),
    }
}

/// Whether a file begins like a network operator's message, even if it cannot be read.
pub fn is_operator_format(bytes: &[u8]) -> bool {
    gzip::unpacked(bytes, MAX_FILE_BYTES).is_ok_and(|bytes| Syntax::of(&bytes).is_some())
}

/// Reads the only meter in the file at `path`, or the one that [`Options::meter`] names.
pub fn read_file(path: &Path, options: &Options) -> Result<Profile, Error> {
    let meter = read_meters(path, options)?.pick(options.meter.as_deref());
    Ok(meter.map_err(|error| error.in_file(path))?.profile)
}

/// The same for a file that is already in memory.
pub fn read_bytes(bytes: &[u8], options: &Options) -> Result<Profile, Error> {
    Ok(read_meters_in(bytes, options)?.pick(options.meter.as_deref())?.profile)
}
