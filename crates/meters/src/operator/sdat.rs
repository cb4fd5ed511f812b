//! Switzerland's SDAT-CH E66: the XML message with validated values.

use std::mem::take;

use dezent_tables::{Error, Unit, quoted};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::series::{Collector, Entry, Figure, Kind, Role};
use super::{codes, xml};
use crate::{Direction, Quality};

const CANCELLATION: &str = "1";
const CANCELS: &str = "a document cancels earlier values, which are provisional zeros from then on";

#[derive(Default)]
struct Header {
    created: Option<Timestamp>,
    is_cancellation: bool,
}

/// A `MeteringData` element.
#[derive(Default)]
struct Block {
    start: Option<Timestamp>,
    end: Option<Timestamp>,
    resolution: String,
    resolution_unit: String,
    point: String,
    community: String,
    /// None for a point between two grids.
    direction: Option<Direction>,
    product: String,
    unit: String,
    observations: Vec<(u32, Figure, Quality, usize)>,
}

#[derive(Default)]
struct Observation {
    sequence: u32,
    figure: Option<Figure>,
    quality: Quality,
}

pub fn read(text: &str, found: &mut Collector) -> Result<(), Error> {
    let (mut header, mut block, mut observation) = <(Header, Block, Observation)>::default();
    xml::for_each_element(text, |element| {
        let (text, instant) = (element.text, || element.instant(&TimeZone::UTC).map(Some));
        match element.path {
            [.., "Observation"] => {
                let Observation { sequence, figure, quality } = take(&mut observation);
                block.observations.extend(figure.map(|it| (sequence, it, quality, element.line)));
            }
            [.., "MeteringData"] => take(&mut block).close(&header, element.line, found)?,
            [.., root] if is_root(root) => found.close_document(take(&mut header).created, None),
            [_, parent, _] if parent.starts_with("AggregatedMeteredData") => {
                return Err(Error::new(
                    "this SDAT document (E31) holds a community's sums; use the E66 documents, \
                     which have the metering points",
                ));
            }
            _ if text.is_empty() => {}
            [.., "Sequence"] => observation.sequence = text.parse().unwrap_or(0),
            [_, "Observation", "Volume"] => observation.figure = Figure::parse(text, None)?,
            // Later versions wrap each code in an element that names its list.
            [.., "Condition"] | [_, "Condition", _] => observation.quality = quality(text, found),
            [_, "InstanceDocument", "Status"] | ["InstanceDocument", "Status", _] => {
                header.is_cancellation = text == CANCELLATION;
            }
            [_, "Product", "ID"] | ["Product", "ID", _] => block.product = text.to_owned(),
            [_, "Community", "CommunityID"] => block.community = text.to_owned(),
            [.., "MeasureUnit"] | [_, "MeasureUnit", _] => block.unit = text.to_owned(),
            [_, "InstanceDocument", "Creation"] => header.created = instant()?,
            ["MeteringData", "Interval", "StartDateTime"] => block.start = instant()?,
            ["MeteringData", "Interval", "EndDateTime"] => block.end = instant()?,
            [_, "Resolution", "Resolution"] => block.resolution = text.to_owned(),
            [_, "Resolution", "Unit"] => block.resolution_unit = text.to_owned(),
            ["MeteringData", parent, "VSENationalID"] => {
                block.point = text.to_owned();
                block.direction = match parent {
                    "ConsumptionMeteringPoint" => Some(Direction::Import),
                    "ProductionMeteringPoint" => Some(Direction::Export),
                    _ => None,
                };
            }
            _ => {}
        }
        Ok(())
    })
}

fn is_root(name: &str) -> bool {
    name.starts_with("ValidatedMeteredData") && !name.ends_with("HeaderInformation")
}

fn quality(condition: &str, found: &mut Collector) -> Quality {
    match condition {
        "21" => Quality::Provisional,
        "56" => Quality::Substitute,
        _ => found.unknown_quality(condition),
    }
}

impl Block {
    fn close(self, header: &Header, line: usize, found: &mut Collector) -> Result<(), Error> {
        let (kind, unit) = match self.meaning() {
            Ok(meaning) => meaning,
            Err(reason) => {
                found.leave_out(&self.point, &reason);
                return Ok(());
            }
        };
        found.has_parts |= kind.role != Role::Metered;
        let (Some(start), Some(end), Some(step)) = (self.start, self.end, self.step()) else {
            return Err(Error::new("a series lacks its start, its end or a resolution in minutes"));
        };
        let steps = end.duration_since(start).as_secs() / step.as_secs();
        let during = |sequence: i64| {
            let end = start + SignedDuration::from_secs(step.as_secs() * sequence);
            end - step..end
        };
        found.in_community(&self.point, &self.community)?;
        if header.is_cancellation {
            // So it outranks what it cancels and yields to its replacement, in any order of import.
            let (figure, quality) = (Figure::ZERO, Quality::Provisional);
            let void = |nth| Entry { during: during(nth), figure, unit, quality, line };
            found.notes.warn(CANCELS.to_owned());
            return found.add(&self.point, None, kind, (1..=steps).map(void));
        }
        let has_place = |sequence: u32| (1..=steps).contains(&sequence.into());
        if let Some((.., line)) = self.observations.iter().find(|it| !has_place(it.0)) {
            return Err(Error::new(format!(
                "the sequence number on line {line} is not one of the {steps} from {start} to {end}"
            )));
        }
        let entries = self.observations.into_iter().map(|(sequence, figure, quality, line)| {
            Entry { during: during(sequence.into()), figure, unit, quality, line }
        });
        found.add(&self.point, None, kind, entries)
    }

    /// The error is the reason to leave the series out.
    fn meaning(&self) -> Result<(Kind, Unit), String> {
        let direction =
            self.direction.ok_or("it is neither a consumer's point nor a producer's")?;
        let role = match self.product.as_str() {
            "" | "8716867000030" => Role::Metered,
            "2404050010123" => Role::Shared,
            "2404050010124" => Role::Rest,
            "8716867000047" | "8716867000139" | "8716867000146" => {
                return Err(codes::REACTIVE.to_owned());
            }
            other => return Err(format!("the product {} is not metered energy", quoted(other))),
        };
        Ok((Kind::new(direction, role), codes::unit(&self.unit)?))
    }

    fn step(&self) -> Option<SignedDuration> {
        let count = self.resolution.parse::<u16>().ok().filter(|count| *count > 0)?.into();
        match self.resolution_unit.as_str() {
            "MIN" => Some(SignedDuration::from_mins(count)),
            "HUR" => Some(SignedDuration::from_hours(count)),
            _ => None,
        }
    }
}
