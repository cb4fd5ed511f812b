//! Shelly's later meters send one channel a message. Here they become one status again, as over
//! HTTP, so that the same rules and paths hold for both.

use std::time::Instant;

use serde_json::{Map, Value, json};

use super::decode::Decoded;
use super::sample::Fault;

const CHANNELS: [&str; 3] = ["em1:0", "em1:1", "em1:2"];
const POWER: &str = "act_power";
/// How the models with two channels name themselves.
const WITH_TWO: [&str; 2] = ["shellyproem", "shellyem"];

#[derive(Debug, Default)]
pub(crate) struct Channels {
    device: String,
    powers: [Option<(Value, Instant)>; 3],
}

/// All channels after one message.
pub(crate) struct Gathered<'a> {
    powers: &'a [Option<(Value, Instant)>],
    is_new: [bool; 3],
}

impl Channels {
    /// None unless the message is a channel's status, or a notification with a channel's power.
    pub(crate) fn gather(&mut self, topic: &str, text: &str, now: Instant) -> Option<Gathered<'_>> {
        if !topic.contains("em1:") && !text.contains("em1:") {
            return None;
        }
        let message: Value = serde_json::from_str(text).ok()?;
        let (prefix, own) = topic.rsplit_once("/status/").unwrap_or((topic, ""));
        let news = CHANNELS.map(|channel| {
            let status = if channel == own { &message } else { &message["params"][channel] };
            status.get(POWER)
        });
        news.iter().flatten().next()?;

        let device = prefix.trim_end_matches("/events/rpc");
        if self.device != device {
            *self = Self { device: device.to_owned(), ..Self::default() };
        }
        for (power, new) in self.powers.iter_mut().zip(news) {
            *power = new.map(|new| (new.clone(), now)).or(power.take());
        }
        let model = message["src"].as_str().unwrap_or(device);
        let count = if WITH_TWO.iter().any(|name| model.contains(name)) { 2 } else { 3 };
        Some(Gathered { powers: &self.powers[..count], is_new: news.map(|new| new.is_some()) })
    }
}

impl Gathered<'_> {
    /// A channel that has not spoken yet is null, so that no sum leaves it out.
    pub(crate) fn status(&self) -> String {
        let channels = CHANNELS.iter().zip(self.powers).map(|(channel, power)| {
            ((*channel).to_owned(), json!({ POWER: power.as_ref().map(|(value, _)| value) }))
        });
        json!({ "params": channels.collect::<Map<_, _>>() }).to_string()
    }

    /// What the status came to, as old as its oldest channel. Nothing, if none of them is new.
    pub(crate) fn dated(&self, decoded: Decoded, now: Instant) -> Option<(Decoded, Instant)> {
        let sample = match (decoded, self.powers.iter().position(Option::is_none)) {
            (Ok(sample), _) => sample,
            (Err(Fault::Void(_)), Some(missing)) => {
                let cause = format!(
                    "waiting for {}; say which channels count, as in --path em1:0.act_power",
                    CHANNELS[missing]
                );
                return Some((Err(Fault::Incomplete(cause)), now));
            }
            (fault, _) => return Some((fault, now)),
        };
        let used = (0..self.powers.len()).filter(|&nth| sample.field.contains(CHANNELS[nth]));
        used.clone().find(|&nth| self.is_new[nth])?;
        let oldest = used.filter_map(|nth| Some(self.powers[nth].as_ref()?.1)).min()?;
        Some((Ok(sample), oldest))
    }
}
