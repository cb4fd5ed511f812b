//! Feeds as an agent drives them, on virtual time.
#![cfg(test)]

mod channels;
mod doubts;
mod payloads;
mod telegrams;
mod templates;
mod topics;

use std::time::{Duration, Instant};

use dezent_home::feeds::{Feed, Note, Now, Options};

/// A feed with a clock, which keeps its notes.
struct Bench {
    feed: Feed,
    now: Now,
    notes: Vec<Note>,
}

impl Bench {
    fn new() -> Self {
        Self::with(Options::default())
    }

    fn with(options: Options) -> Self {
        let now = Now { instant: Instant::now(), clock: "2026-01-13T08:00Z".parse().unwrap() };
        Self { feed: Feed::new(options), now, notes: Vec::new() }
    }

    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.notes.extend(self.feed.handle_bytes(bytes, self.now));
        self
    }

    fn line(&mut self, line: &str) -> &mut Self {
        self.bytes(format!("{line}\n").as_bytes())
    }

    fn wait(&mut self, seconds: u64) -> &mut Self {
        self.now.instant += Duration::from_secs(seconds);
        self
    }

    #[track_caller]
    fn trades(&mut self, watts: i64) -> &mut Self {
        assert_eq!(self.feed.power(self.now.instant).map(|power| power.0), Ok(watts));
        self
    }

    #[track_caller]
    fn rests(&mut self, cause: &str) -> &mut Self {
        let said = self.feed.power(self.now.instant).unwrap_err().to_string();
        assert!(said.contains(cause), "{cause:?} is not named in: {said}");
        self
    }

    fn warnings(&self) -> Vec<&str> {
        let warnings = self.notes.iter().filter_map(|note| match note {
            Note::Warning(text) => Some(text.as_str()),
            _ => None,
        });
        warnings.collect()
    }
}
