//! One meter's latest reading, and whether it may still be traded on.

use std::time::{Duration, Instant};

use dezent_base::excerpt;
use dezent_market::{NetPower, Watts};
use jiff::Timestamp;

use super::channels::Channels;
use super::checks::Checks;
use super::decode::{Decoded, Decoder};
use super::frames::{Frames, Piece};
use super::p1::P1;
use super::sample::{Fault, Sample};
use super::topics::{Role, Topics};
use super::{Options, Template, Unit};

/// Readings age by `instant`, which never jumps. `clock` only judges the meter's own.
#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub instant: Instant,
    pub clock: Timestamp,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Note {
    /// Positive draws from the grid. `field` says where it was found.
    Reading { watts: f64, field: String },
    /// Why something that arrived gave no reading.
    Skipped(String),
    /// Each is given once.
    Warning(String),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoReading {
    #[error("the meter has sent nothing yet")]
    NotYet,
    #[error("{0}")]
    Because(String),
    #[error(
        "the meter is stale: its last reading is older than {max_age:?}{}",
        .cause.as_ref().map(|cause| format!(" ({cause})")).unwrap_or_default()
    )]
    Stale { max_age: Duration, cause: Option<String> },
}

#[derive(Debug)]
pub struct Feed {
    options: Options,
    decoder: Decoder,
    topics: Topics,
    frames: Frames,
    p1: P1,
    channels: Channels,
    checks: Checks,
    latest: Option<(Sample, Instant)>,
    has_had_message: bool,
    /// What last went wrong since the latest reading.
    trouble: Option<String>,
    /// Emptied by every call that adds to it.
    notes: Vec<Note>,
}

impl Feed {
    pub fn new(options: Options) -> Self {
        let templates: Vec<_> = match &options.template {
            Some(template) => vec![template.clone()],
            None => Template::built_in().map(|(_, template)| template).collect(),
        };
        Self {
            topics: Topics::new(&templates, !options.paths.is_empty()),
            decoder: Decoder::new(templates, options.paths.clone(), options.unit),
            checks: Checks::new(options.invert),
            options,
            frames: Frames::default(),
            p1: P1::default(),
            channels: Channels::default(),
            has_had_message: false,
            latest: None,
            trouble: None,
            notes: Vec::new(),
        }
    }

    /// The power to trade, in whole watts.
    pub fn power(&self, now: Instant) -> Result<NetPower, NoReading> {
        let max_age = self.options.max_age;
        match &self.latest {
            Some((sample, at)) if now.duration_since(*at) <= max_age => {
                Ok(NetPower(sample.watts.round() as i64))
            }
            Some(_) => Err(NoReading::Stale { max_age, cause: self.trouble.clone() }),
            None => Err(self.trouble.clone().map_or(NoReading::NotYet, NoReading::Because)),
        }
    }

    /// The sum of one member's meters. One that has never sent a message is left out, because a
    /// device often has an id for each direction, and sends under one of them.
    pub fn joint_power(feeds: &[Self], now: Instant) -> Result<NetPower, NoReading> {
        let mut heard = feeds.iter().filter(|feed| feed.has_had_message).peekable();
        match (heard.peek(), feeds.first()) {
            (None, Some(first)) => first.power(now),
            _ => heard.map(|feed| feed.power(now)).sum(),
        }
    }

    /// When the latest reading arrived.
    pub fn read_at(&self) -> Option<Instant> {
        self.latest.as_ref().map(|(_, at)| *at)
    }

    /// Takes a whole payload, such as the body of an HTTP reply.
    pub fn handle_payload(&mut self, payload: &[u8], now: Now) -> Vec<Note> {
        self.payload(payload, "", now);
        self.take_notes()
    }

    /// Takes an MQTT message. A retained one is of unknown age, and is never a reading.
    pub fn handle_message(
        &mut self,
        topic: &str,
        payload: &[u8],
        is_retained: bool,
        now: Now,
    ) -> Vec<Note> {
        self.has_had_message = true;
        self.message(topic, payload, is_retained, now);
        self.take_notes()
    }

    /// Takes the next bytes of a stream: P1 telegrams, or lines that each hold a number, JSON, or
    /// a topic and its payload.
    pub fn handle_bytes(&mut self, bytes: &[u8], now: Now) -> Vec<Note> {
        let frames = self.frames.push(bytes);
        frames.into_iter().for_each(|frame| self.frame(frame, "", now));
        self.take_notes()
    }

    /// Takes the end of a stream. Another may follow.
    pub fn handle_end(&mut self, now: Now) -> Vec<Note> {
        let frames = self.frames.finish();
        frames.into_iter().for_each(|frame| self.frame(frame, "", now));
        self.take_notes()
    }

    /// Takes a power that needs no decoding, or the reason why there is none.
    pub fn handle_watts(&mut self, watts: Result<f64, &str>, now: Now) -> Vec<Note> {
        let sample = watts.map(|watts| Sample::new(watts, ""));
        self.take(sample.map_err(|cause| Fault::Void(cause.to_owned())), now);
        self.take_notes()
    }

    /// Takes a failure to reach the meter. The latest reading stands until it expires.
    pub fn handle_outage(&mut self, cause: String) -> Vec<Note> {
        self.reject(Fault::Unreadable(cause));
        self.take_notes()
    }

    fn frame(&mut self, frame: Piece, topic: &str, now: Now) {
        match frame {
            Piece::Telegram(telegram) => {
                let decoded = self.p1.decode(&telegram);
                // Some gateways follow a telegram with a line of digits, which is no power.
                self.options.only_telegrams |= decoded.is_ok();
                self.take(decoded.map(|sample| on_topic(sample, topic)), now);
            }
            Piece::Damaged(cause) => self.reject(Fault::Unreadable(cause.to_owned())),
            Piece::Text(_) if self.options.only_telegrams => {
                let cause = "no P1 telegram has arrived whole; check the port and its speed";
                self.trouble.get_or_insert_with(|| cause.to_owned());
            }
            Piece::Text(line) => match as_message(&line) {
                Some((topic, payload)) => self.message(topic, payload.as_bytes(), false, now),
                None => self.text(&line, topic, now),
            },
        }
    }

    fn payload(&mut self, payload: &[u8], topic: &str, now: Now) {
        if !payload.trim_ascii_start().starts_with(b"/") {
            return self.text(&text_of(payload), topic, now);
        }
        let mut frames = Frames::default();
        let all = frames.push(payload).into_iter().chain(frames.finish());
        for frame in all.filter(|frame| !matches!(frame, Piece::Text(_))) {
            self.frame(frame, topic, now);
        }
    }

    fn text(&mut self, text: &str, topic: &str, now: Now) {
        // A channel's own topic, named in full, is read alone.
        let device = Some(topic).filter(|topic| !topic.contains("/status/")).unwrap_or_default();
        for (decoded, instant) in self.decode(text, device, None, now.instant) {
            self.take(decoded.map(|sample| on_topic(sample, topic)), Now { instant, ..now });
        }
    }

    /// Each result comes with the arrival of its oldest part.
    fn decode(
        &mut self,
        text: &str,
        topic: &str,
        unit: Option<Unit>,
        now: Instant,
    ) -> Vec<(Decoded, Instant)> {
        let Some(channels) = self.channels.gather(topic, text, now) else {
            return self.decoder.decode(text, unit).into_iter().map(|it| (it, now)).collect();
        };
        let decoded = self.decoder.decode(&channels.status(), unit).into_iter();
        decoded.filter_map(|decoded| channels.dated(decoded, now)).collect()
    }

    fn message(&mut self, topic: &str, payload: &[u8], is_retained: bool, now: Now) {
        let is_named = self.options.topic.as_deref() == Some(topic);
        match self.topics.role(topic).filter(|_| !is_named) {
            Some((Role::Unit, device)) => self.topics.note_unit(device, &text_of(payload)),
            None if !is_named => {
                let cause = "no topic so far is known to hold the power; name the whole topic";
                if self.latest.is_none() {
                    self.trouble.get_or_insert_with(|| cause.to_owned());
                }
            }
            _ if is_retained => self.reject(Fault::Unreadable(format!(
                "the value on {} is a retained one of unknown age; waiting for a new one",
                excerpt(topic)
            ))),
            None => self.payload(payload, topic, now),
            Some((Role::Power { rule, part }, device)) => {
                self.part((rule, part), (topic, device), &text_of(payload), now);
            }
        }
    }

    fn part(&mut self, place: (usize, usize), (topic, device): (&str, &str), text: &str, now: Now) {
        let unit = self.topics.unit(place.0, device);
        let decoded = match if self.options.unit.is_some() { Ok(None) } else { unit } {
            Ok(unit) => self.decode(text, topic, unit, now.instant).pop(),
            Err(fault) => Some((Err(fault), now.instant)),
        };
        let Some((decoded, arrived)) = decoded else { return };
        match decoded {
            Ok(sample) => {
                match self.topics.add(place, device, (on_topic(sample, topic), arrived)) {
                    Some(Ok((sum, instant))) => self.take(Ok(sum), Now { instant, ..now }),
                    Some(Err(fault)) => self.reject(fault),
                    None => {}
                }
            }
            // A device also reports other things on the topic that has its power.
            Err(Fault::NotFound(_)) if self.topics.has_chosen() => {}
            Err(fault) if self.topics.is_chosen(place.0, device) => {
                if matches!(fault, Fault::Void(_)) {
                    self.topics.forget(place.1);
                }
                self.reject(fault);
            }
            Err(fault) if !self.topics.has_chosen() => self.reject(fault),
            _ => {}
        }
    }

    fn take(&mut self, decoded: Decoded, now: Now) {
        let mut sample = match decoded.and_then(|it| within(self.options.max_power, it)) {
            Ok(sample) => sample,
            Err(fault) => return self.reject(fault),
        };
        // A device may also send a value alone as it changes. Import without export is no balance.
        let has_more = |latest: &Sample| {
            latest.field.strip_prefix(&sample.field).is_some_and(|rest| rest.starts_with(" - "))
        };
        if self.latest.as_ref().is_some_and(|(latest, _)| has_more(latest)) {
            self.trouble = Some("it sends its import without its export".to_owned());
            return;
        }
        // Adding zero turns -0 into 0.
        sample.watts = if self.options.invert { -sample.watts } else { sample.watts } + 0.0;
        self.notes.extend(self.checks.warning(&sample, now.clock).map(Note::Warning));
        if let Err(fault) = self.checks.judge(&sample, now.instant) {
            return self.reject(fault);
        }
        let is_repeat = self.latest.as_ref().is_some_and(|(latest, _)| *latest == sample);
        if is_repeat && sample.sign_of_life.is_some() {
            self.trouble = Some("its value stands still, as after a meter has failed".to_owned());
            return;
        }
        self.notes.push(Note::Reading { watts: sample.watts, field: sample.field.clone() });
        (self.latest, self.trouble) = (Some((sample, now.instant)), None);
    }

    fn reject(&mut self, fault: Fault) {
        if matches!(fault, Fault::Void(_) | Fault::Incomplete(_)) {
            self.latest = None;
        }
        let cause = fault.to_string();
        if self.trouble.as_ref() != Some(&cause) && !matches!(fault, Fault::Incomplete(_)) {
            self.notes.push(Note::Skipped(cause.clone()));
        }
        self.trouble = Some(cause);
    }

    fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.notes)
    }
}

pub(crate) fn text_of(payload: &[u8]) -> String {
    String::from_utf8_lossy(payload).trim_start_matches('\u{feff}').trim().to_owned()
}

/// A line as `mosquitto_sub -v` prints it.
fn as_message(line: &str) -> Option<(&str, &str)> {
    let (topic, payload) = line.split_once([' ', '\t']).unwrap_or((line, ""));
    (topic.contains('/') && !topic.starts_with(['{', '['])).then_some((topic, payload))
}

fn on_topic(sample: Sample, topic: &str) -> Sample {
    Sample { field: format!("{} {}", excerpt(topic), sample.field).trim().to_owned(), ..sample }
}

fn within(max_power: Watts, sample: Sample) -> Decoded {
    match sample.watts.abs() <= max_power.0 as f64 {
        true => Ok(sample),
        false => Err(Fault::Void(format!(
            "the meter reports more than {} kW; check --unit, or raise --max-kw if that can be",
            max_power.0 / 1_000
        ))),
    }
}
