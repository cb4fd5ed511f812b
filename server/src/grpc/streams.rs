//! The two directions of a streaming call.

use std::pin::Pin;
use std::time::Instant;

use futures_util::Stream;
use tonic::{Status, Streaming};

use crate::admission::RateLimit;
use crate::{ServerHandle, limits};

pub(super) type Responses<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// A client's side of a stream, held to the limit on messages a second.
pub(super) struct Requests<T> {
    pub(super) messages: Streaming<T>,
    rate: RateLimit,
}

impl<T> Requests<T> {
    /// Also returns the first message, which says who the client is.
    pub(super) async fn open(
        mut messages: Streaming<T>,
        server: &ServerHandle,
    ) -> Result<(T, Self), Status> {
        let first = tokio::time::timeout(limits::FIRST_MESSAGE_WITHIN, messages.message()).await;
        let first =
            first.map_err(|_| Status::deadline_exceeded("the stream's first message is late"))?;
        let first = first?
            .ok_or_else(|| Status::invalid_argument("the stream ended before its first message"))?;
        let rate = RateLimit::new(server.limits.messages_per_second, Instant::now());
        Ok((first, Self { messages, rate }))
    }

    pub(super) async fn next(&mut self) -> Result<Option<T>, Status> {
        let message = self.messages.message().await?;
        self.rate.take(Instant::now())?;
        Ok(message)
    }

    pub(super) fn count_size(&mut self, message: &impl prost::Message) -> Result<(), Status> {
        let extra = message.encoded_len() / limits::BYTES_PER_MESSAGE;
        Ok((0..extra).try_for_each(|_| self.rate.take(Instant::now()))?)
    }
}
