//! The time that a statement is for.

use std::ops::Range;

use anyhow::Context;
use dezent_billing::{Calendar, Month};
use jiff::Timestamp;

use crate::failure::{Blame, CommandResult};

#[derive(Debug, clap::Args)]
pub struct When {
    /// A month such as 2026-01; by default, that of the group's latest period. A closed month
    /// gives its frozen statement
    #[arg(long, conflicts_with_all = ["from", "to"])]
    pub month: Option<Month>,

    /// The start, such as 2026-01-13 or 2026-01-13T08:15, in the group's time zone
    #[arg(long, value_name = "TIME")]
    from: Option<String>,

    /// The end, which is not included
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

impl When {
    /// None if the time is given by its edges.
    pub fn month(&self, calendar: &Calendar) -> Option<Month> {
        let has_edges = self.from.is_some() || self.to.is_some();
        (!has_edges).then(|| self.month.unwrap_or(calendar.latest_month(Timestamp::now())))
    }

    pub fn range(&self, calendar: &Calendar) -> CommandResult<Range<Timestamp>> {
        if let Some(month) = self.month(calendar) {
            return Ok(month.range(&calendar.zone));
        }
        let range = calendar.range(self.from.as_deref(), self.to.as_deref(), Timestamp::now());
        range.context("--from and --to").bad_input()
    }
}
