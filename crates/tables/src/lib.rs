//! Reads tables as people save them. It knows nothing of what a table is about.
//!
//! | part | job |
//! |---|---|
//! | [`text`] | turns bytes into text |
//! | `workbook` | turns the sheets of an xlsx, xls or ods file into text |
//! | [`Source`] | finds the separator or the sheet, and gives a [`Table`], or one [`Row`] at a time |
//! | [`cell`] | reads numbers, dates and names |
//! | [`dated`] | finds the header, the data and each row's stamps in a table of times |
//! | [`timing`], [`clock`] | turn stamps into stretches of time, across clock changes |
//!
//! Nothing here does I/O. Where a file can be read in two ways, the [`Error`] names the option
//! that decides.

pub mod cell;
mod choices;
pub mod clock;
pub mod dated;
mod error;
mod moment;
mod names;
mod notes;
mod source;
mod table;
pub mod text;
pub mod timing;
mod workbook;

pub use choices::{DateOrder, DecimalMark, Marks, Separator, Step, Unit, UnknownValue};
pub use error::{Error, ask_for_sheet, counted, listed, quoted};
pub use moment::Moment;
pub use names::{find_by_name, told_apart};
pub use notes::{Finding, GIVEN, Notes};
pub use source::{Format, Header, Rows, Source};
pub use table::{Row, Table};
pub use text::Encoding;
pub use workbook::is_workbook;
