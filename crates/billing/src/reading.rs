//! What a meter counted.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_market::{Energy, Side};
use jiff::Timestamp;

use crate::times::Times;

/// By meter, the time in which it is known to count import, and export.
pub(crate) type InUse = BTreeMap<String, [Times; 2]>;

/// What one meter counted in one direction, over whole quarter hours. Import is [`Side::Buy`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Reading {
    pub meter: String,
    pub side: Side,
    pub during: Range<Timestamp>,
    pub energy: Energy,
    /// The member's other meters when this was imported, one to a line.
    pub beside: String,
}
