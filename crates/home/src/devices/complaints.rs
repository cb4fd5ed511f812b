use std::collections::HashMap;
use std::hash::Hash;

/// Logs each source's cause once, until it has been mended.
#[derive(Debug)]
pub(crate) struct Complaints<Source> {
    pub(crate) about: String,
    latest: HashMap<Source, String>,
}

impl<Source: Eq + Hash> Complaints<Source> {
    pub(crate) fn new(about: String) -> Self {
        Self { about, latest: HashMap::new() }
    }

    pub(crate) fn note(&mut self, source: Source, result: Result<(), String>) {
        match result {
            Ok(()) => drop(self.latest.remove(&source)),
            Err(cause) if self.latest.get(&source) == Some(&cause) => {}
            Err(cause) => {
                tracing::warn!("{}: {cause}", self.about);
                self.latest.insert(source, cause);
            }
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.latest.is_empty()
    }
}
