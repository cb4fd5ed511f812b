//! A file that the running agent keeps up to date.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::task::JoinHandle;

/// Many agents run from an SD card, and what is lost in this time is soon made up for.
const SAVE_EVERY: Duration = Duration::from_secs(300);

#[derive(Debug)]
pub(crate) struct Keeper {
    file: Option<PathBuf>,
    save_every: Duration,
    saved_at: Instant,
    writing: Option<JoinHandle<()>>,
}

impl Keeper {
    /// Without a file it keeps nothing.
    pub(crate) fn new(file: Option<PathBuf>) -> Self {
        Self { file, save_every: SAVE_EVERY, saved_at: Instant::now(), writing: None }
    }

    /// Waits so many `times` as long between two writes.
    pub(crate) fn slowed(self, times: u32) -> Self {
        Self { save_every: self.save_every * times, ..self }
    }

    /// A file that cannot be used is no reason not to trade. `otherwise` says what follows from it.
    pub(crate) fn read<T: DeserializeOwned>(&self, otherwise: &str) -> Option<T> {
        let read = dezent_net::read_secret_file(self.file.as_deref().filter(|it| it.exists())?);
        read.inspect_err(|error| tracing::warn!("{otherwise}: {error}")).ok()
    }

    pub(crate) fn is_due(&self) -> bool {
        let is_idle = self.writing.as_ref().is_none_or(JoinHandle::is_finished);
        is_idle && self.saved_at.elapsed() >= self.save_every
    }

    /// Writes in the background, so that a slow disk delays no order.
    pub(crate) fn start_writing(&mut self, content: impl Serialize + Send + 'static) {
        self.saved_at = Instant::now();
        let Some(file) = self.file.clone() else { return };
        self.writing = Some(tokio::task::spawn_blocking(move || {
            if let Err(error) = dezent_net::write_compact_secret_file(&file, &content) {
                tracing::warn!("the agent will not remember this run: {error}");
            }
        }));
    }

    pub(crate) async fn write(&mut self, content: impl Serialize + Send + 'static) {
        self.finish_writing().await;
        self.start_writing(content);
        self.finish_writing().await;
    }

    async fn finish_writing(&mut self) {
        if let Some(writing) = self.writing.take() {
            writing.await.ok();
        }
    }
}
