//! A row's time as the file gives it, and what the file and the user say about such times.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::{Offset, TimeZone};

use crate::{DateOrder, Marks, Step};

/// Each overrides what would be found.
#[derive(Debug, Clone, Default)]
pub struct TimeOptions {
    /// The zone of stamps for which the file gives neither an offset nor a zone.
    pub timezone: Option<TimeZone>,
    /// Use `timezone` even where the file gives offsets or a zone.
    pub force_timezone: bool,
    /// Those that hold a row's date and time, start before end.
    pub columns: Vec<String>,
    pub date_order: Option<DateOrder>,
    pub stamps: Option<Marks>,
    pub step: Option<Step>,
}

/// What a file says about its stamps, each with the evidence.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeHints {
    pub zone: Option<(TimeZone, &'static str)>,
    pub marks: Option<(Marks, &'static str)>,
    /// The time column has a name that portals use for end stamps, though it does not say "end".
    pub usually_end: bool,
}

/// All rows of a table are of one kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum When {
    At(Stamp),
    Between(Stamp, Stamp),
    /// A numbered part of a day, from 0. Days with a clock change have more or fewer.
    Slot {
        day: Date,
        index: i32,
        length: SignedDuration,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub civil: DateTime,
    pub offset: Option<Offset>,
}

impl When {
    /// The row's only or first stamp.
    pub fn stamp(self) -> Stamp {
        match self {
            Self::At(stamp) | Self::Between(stamp, _) => stamp,
            Self::Slot { day, index, length } => {
                Stamp { civil: DateTime::from(day).saturating_add(length * index), offset: None }
            }
        }
    }
}
