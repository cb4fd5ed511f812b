//! The thread that writes the journal, so that a slow disk holds up no timer.

use std::time::{Duration, Instant};

use dezent_journal::{Journal, JournalError};
use tokio::sync::mpsc;

use super::batch::Batch;
use crate::telemetry;

const RETRY_AFTER: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub(super) struct Committer {
    to_write: mpsc::Sender<Batch>,
    written: mpsc::Receiver<Result<Batch, JournalError>>,
    is_busy: bool,
}

impl Committer {
    pub(super) fn start(mut journal: Journal) -> std::io::Result<Self> {
        let (to_write, mut batches) = mpsc::channel(1);
        let (results, written) = mpsc::channel(1);
        std::thread::Builder::new().name("journal".into()).spawn(move || {
            while let Some(batch) = batches.blocking_recv() {
                let result = write(&mut journal, &batch, || results.is_closed());
                if results.blocking_send(result.map(|()| batch)).is_err() {
                    return;
                }
                journal.use_pause();
            }
        })?;
        Ok(Self { to_write, written, is_busy: false })
    }

    /// Takes from `pending` unless a commit is under way. What gathers meanwhile shares the next flush.
    pub(super) fn offer(&mut self, pending: &mut Batch) {
        if !self.is_busy
            && !pending.records().is_empty()
            && let Ok(place) = self.to_write.try_reserve()
        {
            place.send(pending.take_next());
            self.is_busy = true;
        }
    }

    /// The next batch that has become durable.
    pub(super) async fn committed(&mut self) -> Result<Batch, JournalError> {
        let result = self.written.recv().await.expect("the journal's thread outlives its driver");
        self.is_busy = false;
        result
    }
}

/// A full disk may get room again, so a failed write is tried until the process stops.
fn write(
    journal: &mut Journal,
    batch: &Batch,
    is_stopping: impl Fn() -> bool,
) -> Result<(), JournalError> {
    let started = Instant::now();
    let mut has_failed = false;
    loop {
        match journal.append(batch.records()) {
            Ok(()) => break,
            Err(error @ JournalError::Io { .. }) if !is_stopping() => {
                if !std::mem::replace(&mut has_failed, true) {
                    tracing::error!(
                        "{error}; nothing is announced until the journal can be written"
                    );
                }
                std::thread::sleep(RETRY_AFTER);
            }
            Err(error) => return Err(error),
        }
    }
    if has_failed {
        tracing::info!("the journal can be written again");
    }
    telemetry::committed(started.elapsed());
    Ok(())
}
