//! The driver's end of an outgoing stream: it never waits, and can always say why it closes.

use tokio::sync::mpsc::{self, OwnedPermit};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::limits;

type Item<T> = Result<T, Status>;

#[derive(Debug)]
pub(crate) struct Outgoing<T> {
    queue: mpsc::Sender<Item<T>>,
    /// A place in the queue that is kept for the reason, however full the rest is.
    last_word: Option<OwnedPermit<Item<T>>>,
}

impl<T> Outgoing<T> {
    pub(crate) fn new() -> (Self, ReceiverStream<Item<T>>) {
        let (queue, outflow) = mpsc::channel(limits::QUEUED_PER_STREAM + 1);
        let last_word = queue.clone().try_reserve_owned().ok();
        (Self { queue, last_word }, ReceiverStream::new(outflow))
    }

    /// Closes the stream if the peer is not reading it. Returns whether it is still open.
    pub(crate) fn send(&mut self, message: T) -> bool {
        if self.last_word.is_some() && self.queue.try_send(Ok(message)).is_err() {
            self.close(not_reading());
        }
        self.last_word.is_some()
    }

    pub(crate) fn close(&mut self, reason: Status) {
        if let Some(place) = self.last_word.take() {
            place.send(Err(reason));
        }
    }

    /// Resolves once the stream has ended, for whatever cause.
    pub(crate) fn ended(&self) -> impl Future<Output = ()> + use<T> {
        let queue = self.queue.clone();
        async move { queue.closed().await }
    }
}

impl<T> Drop for Outgoing<T> {
    fn drop(&mut self) {
        self.close(crate::ServerError::Stopped.into());
    }
}

pub(crate) fn not_reading() -> Status {
    Status::resource_exhausted("the client has fallen behind in reading its stream; connect again")
}

#[cfg(test)]
mod tests {
    use futures_util::StreamExt;

    use super::*;

    #[tokio::test]
    async fn a_peer_that_does_not_read_is_cut_off_and_told_why() {
        let (mut outgoing, outflow) = Outgoing::new();
        let taken = (0..1_000).filter(|&message| outgoing.send(message)).count();
        assert_eq!(taken, limits::QUEUED_PER_STREAM);

        drop(outgoing);
        let sent: Vec<_> = outflow.collect().await;
        assert_eq!(sent.len(), taken + 1);
        assert_eq!(sent[taken].as_ref().unwrap_err().code(), tonic::Code::ResourceExhausted);
    }
}
