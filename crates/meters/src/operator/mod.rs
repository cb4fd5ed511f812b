//! The formats in which network operators deliver readings. Each is recognised by its content.
//!
//! | module | job |
//! |---|---|
//! | `report`, `record` | Austria's community report and ConsumptionRecord |
//! | `mscons`, `edifact` | MSCONS, and the syntax below it |
//! | `sdat` | Switzerland's SDAT E66 |
//! | `xml`, `codes`, `gzip` | what several of them share |
//! | `series` | collects what a reader finds |
//! | `overlay` | picks the newest value for each time |
//! | `flow`, `assemble` | series to meters, with their allocation |

mod assemble;
mod codes;
mod edifact;
mod flow;
pub mod gzip;
mod mscons;
mod overlay;
mod record;
pub mod report;
mod sdat;
mod series;
mod xml;

use std::borrow::Cow;

use dezent_tables::{Error, text};
use jiff::tz::TimeZone;

use self::series::Collector;
use crate::{Delivery, Options};

/// How much of a file's start decides its format.
const SURVEYED_BYTES: usize = 8 << 10;

/// A format that is no table.
#[derive(Debug, Clone, Copy)]
pub enum Syntax {
    Mscons,
    ConsumptionRecord,
    Sdat,
}

impl Syntax {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        // Without the other bytes, byte order marks are gone and UTF-16 looks like ASCII.
        let start = bytes.iter().take(SURVEYED_BYTES).filter(|byte| byte.is_ascii_graphic());
        let start: String = start.map(|byte| char::from(*byte)).collect();
        let is_xml_with = |name| start.starts_with('<') && start.contains(name);
        if edifact::begins(&start) {
            Some(Self::Mscons)
        } else if is_xml_with("ConsumptionRecord") {
            Some(Self::ConsumptionRecord)
        } else if is_xml_with("ValidatedMeteredData") || is_xml_with("AggregatedMeteredData") {
            Some(Self::Sdat)
        } else {
            None
        }
    }

    pub fn read(self, bytes: &[u8], options: &Options) -> Result<Delivery, Error> {
        let text = match str::from_utf8(bytes) {
            Ok(text) if options.encoding.is_none() => Cow::Borrowed(text),
            _ => Cow::Owned(text::decode(bytes, options.encoding)?.0),
        };
        let text = text.trim_start_matches('\u{feff}');
        let mut found = Collector::default();
        match self {
            Self::Mscons => mscons::read(text, options.timezone.as_ref(), &mut found)?,
            Self::ConsumptionRecord => record::read(text, &mut found)?,
            Self::Sdat => sdat::read(text, &mut found)?,
        }
        found.ignore(&[
            ("import", !options.import.is_empty()),
            ("export", !options.export.is_empty()),
            ("force-timezone", options.force_timezone),
            ("sheet", options.sheet.is_some()),
            ("separator", options.separator.is_some()),
            ("decimal", options.decimal.is_some()),
            ("date-order", options.date_order.is_some()),
        ]);
        assemble::delivery(found, options)
    }
}

/// The clocks of Austria, Germany and Switzerland.
fn central_europe() -> TimeZone {
    TimeZone::get("Europe/Vienna").expect("a bundled zone")
}
