//! Tables with a time in each row, such as meter exports and price files.
//!
//! [`open`] and [`table`] give the rows, an [`Outline`] finds the header among them, and
//! [`DatedRows`] reads each row's time from the [`Column`]s that hold one.

mod body;
mod column;
pub mod dates;
mod header;
mod long;
mod opening;
mod outline;
mod parts;
mod row_times;
mod time_columns;
mod timed;
pub mod vocabulary;
mod when;

pub use body::{Aside, data_rows};
pub use column::Column;
pub use long::DatedRows;
pub use opening::{open, sheets, with_data};
pub use outline::{Outline, Survey};
pub use parts::table;
pub use row_times::close_inclusive_ends;
pub use timed::Timed;
pub use when::{Stamp, TimeHints, TimeOptions, When};
