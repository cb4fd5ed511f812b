//! What keeps a month from being closed, in words.

use std::fmt;

use dezent_base::MeterId;
use dezent_market::{Account, MemberName};
use jiff::tz::TimeZone;

use crate::render::stretches;
use crate::{Month, Stretch};

/// Something that a close waits for, unless the operator accepts its absence.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Missing {
    Readings {
        member: MemberName,
        meters: Vec<MeterId>,
        times: Vec<Stretch>,
        zone: TimeZone,
    },
    /// For time that has readings, and in which no server ran.
    Prices {
        times: Vec<Stretch>,
        zone: TimeZone,
    },
    /// Likewise, where the price file has a gap.
    FilePrices {
        times: Vec<Stretch>,
        zone: TimeZone,
    },
    /// The ledger went back to an older dump, and this member's closed month no longer adds up.
    LostReadings {
        member: MemberName,
        month: Month,
    },
    /// Likewise, for periods that the journal no longer has either.
    LostPeriods(Month),
    /// It has traded.
    Member(Account),
    /// They are only in the journal.
    Periods,
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CATCH_UP: &str = "the ledger is behind: start the server, or see `dezent status`";
        match self {
            Self::Readings { member, meters, times, zone } => {
                let meters: Vec<&str> = meters.iter().map(MeterId::as_str).collect();
                let (meters, times) = (meters.join(", "), stretches(times, zone));
                write!(
                    f,
                    "readings of \"{member}\" (meter {meters}) for its unsettled time: {times}"
                )
            }
            Self::Prices { times, zone } => write!(
                f,
                "the tariff's prices for {}; bring the price file up to date and close with \
                 --config, or see \"Time in which no server ran\" in docs/guide/tariffs.md",
                stretches(times, zone)
            ),
            Self::FilePrices { times, zone } => write!(
                f,
                "the price file's prices for {}, when no server ran; add them to the file and close \
                 with --config, or that time is billed at the fallback for good",
                stretches(times, zone)
            ),
            Self::LostReadings { member, month } => write!(
                f,
                "readings of \"{member}\" that {month} was billed from, which the ledger has lost; \
                 import them again"
            ),
            Self::LostPeriods(month) => write!(
                f,
                "periods that {month} was billed from, which the ledger has lost; restore a later \
                 dump, because without them that month gets no more corrections"
            ),
            Self::Member(account) => write!(f, "the member of account {account}; {CATCH_UP}"),
            Self::Periods => write!(f, "periods that only the journal has; {CATCH_UP}"),
        }
    }
}
