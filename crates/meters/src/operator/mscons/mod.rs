//! MSCONS: the EDIFACT message for metered values.

mod times;

use std::collections::BTreeSet;
use std::mem::take;

use dezent_tables::{Error, Unit, counted, quoted};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::codes;
use super::edifact::{Segment, Segments};
use super::series::{Collector, Document, Entry, Figure, check_count};
use crate::Quality;

const BREAKS_OFF: &str = "a message breaks off before its end (UNT); fetch the file again";

struct Reader<'a> {
    zone: Option<&'a TimeZone>,
    found: &'a mut Collector,
    /// When the interchange was made.
    sent: Option<Timestamp>,
    is_test: bool,
    /// The numbers of the documents that others in the file cancel.
    cancelled: BTreeSet<String>,
}

#[derive(Default)]
struct Message {
    number: String,
    created: Option<Timestamp>,
    is_cancellation: bool,
    /// The number of the document that it refers to.
    reference: String,
    point: String,
    /// The start and the step for values that have no times of their own, as in version 1.6.
    start: Option<Timestamp>,
    step: Option<SignedDuration>,
    item: Item,
}

/// One series.
#[derive(Default)]
struct Item {
    code: String,
    entries: Vec<Entry>,
    /// The value whose times may still follow.
    quantity: Option<Quantity>,
    /// The end of the value before it.
    reached: Option<Timestamp>,
    /// Why it is left out.
    flaw: Option<String>,
}

struct Quantity {
    /// None if it is empty, or marked as unusable.
    figure: Option<Figure>,
    unit: Unit,
    quality: Quality,
    line: usize,
    start: Option<Timestamp>,
    end: Option<Timestamp>,
}

/// `zone` is that of times without an offset.
pub fn read(text: &str, zone: Option<&TimeZone>, found: &mut Collector) -> Result<(), Error> {
    let mut reader = Reader { zone, found, sent: None, is_test: false, cancelled: BTreeSet::new() };
    let (mut segments, mut message) = (Segments::of(text), None);
    while let Some(segment) = segments.next_segment()? {
        reader.take_in(segment, &mut message).map_err(|error| match segment.line {
            1 => Error::new(format!("segment {}: {error}", segment.number)),
            line => error.at_line(line),
        })?;
    }
    if message.is_some() {
        return Err(Error::new(BREAKS_OFF));
    }
    let Reader { found, cancelled, .. } = reader;
    let is_cancelled =
        |it: &mut Document| it.number.as_ref().is_some_and(|it| cancelled.contains(it));
    let gone: BTreeSet<_> =
        found.documents.extract_if(.., is_cancelled).filter_map(|it| it.number).collect();
    found.cancelled_elsewhere = cancelled.difference(&gone).cloned().collect();
    Ok(())
}

impl Reader<'_> {
    fn take_in(&mut self, segment: &Segment, open: &mut Option<Message>) -> Result<(), Error> {
        match (segment.tag(), open.as_mut()) {
            ("UNB" | "UNH", Some(_)) => return Err(Error::new(BREAKS_OFF)),
            ("UNB", None) => {
                self.sent = times::sent(segment);
                self.is_test = segment.part(11, 0) == "1";
            }
            ("UNH", None) if segment.part(2, 0) == "MSCONS" => *open = Some(Message::default()),
            ("UNH", None) => self.found.leave_out(segment.part(2, 0), "the message is not MSCONS"),
            ("UNT", Some(message)) => {
                message.close_item(self.found)?;
                self.close(take(message));
                *open = None;
            }
            (_, Some(message)) => self.fill(message, segment)?,
            (_, None) => {}
        }
        Ok(())
    }

    fn fill(&mut self, message: &mut Message, segment: &Segment) -> Result<(), Error> {
        match (segment.tag(), segment.part(1, 0)) {
            ("BGM", _) => {
                message.number = segment.part(2, 0).to_owned();
                message.is_cancellation |= segment.part(3, 0) == "1";
            }
            // Germany's use case for a cancellation.
            ("RFF", "Z13") => message.is_cancellation |= segment.part(1, 1) == "13006",
            ("RFF", "ACW") => message.reference = segment.part(1, 1).to_owned(),
            ("LOC", "172") => {
                message.close_item(self.found)?;
                let places = [segment.part(2, 0), segment.part(2, 3), segment.part(2, 4)];
                let id = places.into_iter().find(|id| !id.is_empty());
                message.point = id.unwrap_or_default().to_owned();
                (message.start, message.step) = (None, None);
            }
            ("NAD", "DP") => {
                message.close_item(self.found)?;
                message.point.clear();
            }
            ("LIN", _) => message.close_item(self.found)?,
            ("PIA", "5") => {
                message.close_item(self.found)?;
                message.item.code = product(segment);
                message.item.flaw = codes::kind_of(&message.item.code).err().map(str::to_owned);
            }
            ("DTM", "137") => message.created = times::created(segment, self.sent),
            _ if message.item.flaw.is_some() => {}
            ("QTY", _) => {
                message.close_quantity()?;
                message.item.open_quantity(segment, self.found)?;
            }
            ("DTM", "672") => message.step = Some(times::step(segment)?),
            ("DTM", edge @ ("163" | "164")) => {
                let instant = |after| times::instant(segment, self.zone, after).map(Some);
                match (&mut message.item.quantity, edge) {
                    (Some(it), "163") => it.start = instant(message.item.reached)?,
                    (Some(it), _) => it.end = instant(it.start.and_then(times::just_after))?,
                    (None, "163") => message.start = instant(None)?,
                    (None, _) => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, message: Message) {
        if self.is_test {
            self.found.discard_document(&message.number, "the message is marked as a test");
        } else if message.is_cancellation {
            self.found.discard_document(&message.number, "the message cancels an earlier one");
            self.cancelled.extend(Some(message.reference).filter(|it| !it.is_empty()));
        } else {
            self.found.close_document(message.created.or(self.sent), Some(message.number));
        }
    }
}

/// Some senders do not escape the colon in an OBIS code.
fn product(segment: &Segment) -> String {
    match (segment.part(2, 0), segment.part(2, 1)) {
        (first, second) if second.contains('.') => format!("{first}:{second}"),
        (code, _) => code.to_owned(),
    }
}

impl Message {
    fn close_quantity(&mut self) -> Result<(), Error> {
        let item = &mut self.item;
        let Some(Quantity { figure, unit, quality, line, start, end }) = item.quantity.take()
        else {
            return Ok(());
        };
        let start = start.or(item.reached).or(self.start);
        let end = end.or_else(|| start?.checked_add(self.step?).ok());
        let (Some(start), Some(end)) = (start, end) else {
            return Err(Error::new("the value before it lacks its start or its end (DTM)"));
        };
        item.reached = Some(end);
        item.entries.extend(figure.map(|figure| Entry {
            during: start..end,
            figure,
            unit,
            quality,
            line,
        }));
        check_count(item.entries.len())
    }

    fn close_item(&mut self, found: &mut Collector) -> Result<(), Error> {
        if self.item.flaw.is_none() {
            self.close_quantity()?;
        }
        let Item { code, mut entries, reached, flaw, .. } = take(&mut self.item);
        match (flaw, codes::kind_of(&code)) {
            (Some(reason), _) => {
                found.leave_out(&self.point, &format!("{}: {reason}", quoted(&code)))
            }
            _ if reached.is_none() || self.is_cancellation => {}
            (None, Err(_)) => found.leave_out(&self.point, "its values name no product (PIA)"),
            _ if self.point.is_empty() => found.leave_out(&code, "it is of no metering point"),
            (None, Ok(kind)) => {
                let moved = times::even_out(&mut entries);
                if moved > 0 {
                    let (point, intervals) = (quoted(&self.point), counted(moved, "interval"));
                    found.notes.warn(format!(
                        "{point} has {intervals} of irregular length, as when a meter's clock is \
                         set; its values are read in even steps"
                    ));
                }
                found.add(&self.point, None, kind, entries)?;
            }
        }
        Ok(())
    }
}

impl Item {
    fn open_quantity(&mut self, segment: &Segment, found: &mut Collector) -> Result<(), Error> {
        let unit = match segment.part(1, 2) {
            "" => Ok(codes::usual_unit(&self.code)),
            code => codes::unit(code),
        };
        let quality = match segment.part(1, 0) {
            "220" | "46" | "79" => Some(Quality::Measured),
            "67" => Some(Quality::Substitute),
            "Z18" | "187" | "201" => Some(Quality::Provisional),
            "20" => None,
            other => Some(found.unknown_quality(other)),
        };
        let figure = Figure::parse(segment.part(1, 1), None)?.filter(|_| quality.is_some());
        let (quality, line) = (quality.unwrap_or_default(), segment.line);
        match unit {
            Ok(unit) => {
                self.quantity =
                    Some(Quantity { figure, unit, quality, line, start: None, end: None });
            }
            Err(reason) => self.flaw = Some(reason),
        }
        Ok(())
    }
}
