//! Austria's ConsumptionRecord: the XML message with one metering point's values.

use std::mem::take;

use dezent_tables::{Error, Unit};
use jiff::Timestamp;

use super::series::{Collector, Entry, Figure, Kind, Role};
use super::xml::{self, Element};
use super::{central_europe, codes};
use crate::Quality;

/// How the addresses of the kinds of energy community begin.
const COMMUNITY_ADDRESSES: [&str; 3] = ["RC", "GC", "CC"];

#[derive(Default)]
struct Record {
    created: Option<Timestamp>,
    is_test: bool,
    is_for_community: bool,
    point: String,
    community: String,
    /// Those of the series that is being read. Their unit is known when it closes.
    entries: Vec<Entry>,
}

/// An `EP` element.
#[derive(Default)]
struct Position {
    start: Option<Timestamp>,
    end: Option<Timestamp>,
    quality: Quality,
    figure: Option<Figure>,
}

pub fn read(text: &str, found: &mut Collector) -> Result<(), Error> {
    let zone = central_europe();
    let (mut record, mut position) = (Record::default(), Position::default());
    xml::for_each_element(text, |element| {
        let text = element.text;
        match element.path {
            [_, "EP", "DTF"] => position.start = Some(element.instant(&zone)?),
            [_, "EP", "DTT"] => position.end = Some(element.instant(&zone)?),
            [_, "EP", "MM"] => position.quality = codes::austrian_quality(text, found),
            [_, "EP", "BQ"] => position.figure = Figure::parse(text, None)?,
            [.., "EP"] => record.entries.extend(take(&mut position).entry(element.line)?),
            [.., "EnergyData"] => record.close_series(element, found)?,
            [.., "MeteringPoint"] => record.point = text.to_owned(),
            [.., "ECID"] if !text.is_empty() => {
                record.is_for_community = true;
                record.community = text.to_owned();
            }
            [_, "Receiver", "MessageAddress"] => {
                record.is_for_community = COMMUNITY_ADDRESSES.iter().any(|it| text.starts_with(it));
            }
            [.., "DocumentCreationDateTime"] => record.created = Some(element.instant(&zone)?),
            [.., "MarketParticipantDirectory"] => {
                record.is_test = element.attribute("DocumentMode") == "SIMU";
            }
            [.., "ConsumptionRecord"] => take(&mut record).close(found)?,
            _ => {}
        }
        Ok(())
    })
}

impl Position {
    fn entry(self, line: usize) -> Result<Option<Entry>, Error> {
        let (Some(start), Some(end)) = (self.start, self.end) else {
            return Err(Error::new("a value lacks its start (DTF) or its end (DTT)"));
        };
        let (during, quality) = (start..end, self.quality);
        Ok(self.figure.map(|figure| Entry { during, figure, unit: Unit::Kwh, quality, line }))
    }
}

impl Record {
    fn close_series(&mut self, element: &Element, found: &mut Collector) -> Result<(), Error> {
        let (entries, code) = (take(&mut self.entries), element.attribute("MeterCode"));
        let meaning = (codes::kind_of(&code).map_err(str::to_owned))
            .and_then(|kind| Ok((kind, codes::unit(&element.attribute("UOM"))?)));
        let (kind, unit) = match meaning {
            Ok((kind, unit)) if kind.role == Role::Supplied && self.is_for_community => {
                (Kind { role: Role::Rest, ..kind }, unit)
            }
            Ok(meaning) => meaning,
            Err(reason) => {
                found.leave_out(&code, &reason);
                return Ok(());
            }
        };
        found.add(&self.point, None, kind, entries.into_iter().map(|it| Entry { unit, ..it }))
    }

    fn close(self, found: &mut Collector) -> Result<(), Error> {
        if self.is_test {
            found.discard_document(&self.point, "the document is marked as a test (SIMU)");
            return Ok(());
        }
        found.close_document(self.created, None);
        found.in_community(&self.point, &self.community)
    }
}
