//! The streams that stand for tie lines.

mod dialler;

use std::convert::Infallible;
use std::time::Instant;

use dezent_market::GroupName;
use dezent_proto::v1::peer_frame::Kind;
use dezent_proto::{WireError, v1};
use dezent_winzent::{Line, LinkId, Message};
use futures_util::{Stream, StreamExt, stream};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

pub(crate) use self::dialler::keep_tied;
use crate::admission::RateLimit;
use crate::driver::{GroupHandle, ToPeer};
use crate::limits;

/// What one end sends: its hello, and then whatever the driver puts into the queue.
pub(crate) fn outflow(hello: v1::TieHello) -> (ToPeer, impl Stream<Item = v1::PeerFrame>) {
    let (queue, messages) = mpsc::channel::<Box<Message>>(limits::QUEUED_PER_TIE);
    let messages = ReceiverStream::new(messages).map(|message| Kind::Message((&*message).into()));
    let kinds = stream::iter([Kind::Hello(hello)]).chain(messages);
    (queue, kinds.map(|kind| v1::PeerFrame { kind: Some(kind) }))
}

pub(crate) fn hello_in(frame: Option<v1::PeerFrame>) -> Result<v1::TieHello, WireError> {
    match frame.and_then(|frame| frame.kind) {
        Some(Kind::Hello(hello)) => Ok(hello),
        _ => Err(WireError::Inconsistent("the first message must be `hello`")),
    }
}

/// Hands a peer's messages to `group` until the stream fails or `cut` gives a reason to end it.
pub(crate) async fn negotiate(
    group: &GroupHandle,
    (peer, line, queue): (GroupName, Line, ToPeer),
    frames: impl Stream<Item = Result<Option<v1::PeerFrame>, Status>>,
    cut: impl Future<Output = Status>,
) -> Status {
    let link = match group.ask(move |hosted, now| hosted.connect_peer(now, peer, line, queue)).await
    {
        Ok(link) => link,
        Err(stopped) => return stopped.into(),
    };
    let reason = tokio::select! {
        Err(reason) = take_messages(group, link, frames) => reason,
        reason = cut => reason,
    };
    group.tell(move |hosted, _| hosted.disconnect_peer(link)).await.ok();
    reason
}

async fn take_messages(
    group: &GroupHandle,
    link: LinkId,
    frames: impl Stream<Item = Result<Option<v1::PeerFrame>, Status>>,
) -> Result<Infallible, Status> {
    let mut frames = std::pin::pin!(frames);
    let mut rate = RateLimit::new(limits::PEER_MESSAGES_PER_SECOND, Instant::now());
    while let Some(frame) = frames.next().await {
        // Anything else is from a later release, which must not depend on it.
        let Some(Kind::Message(wire)) = frame?.and_then(|frame| frame.kind) else { continue };
        // A storm elsewhere in the mesh must not cut this tie, so the excess is only dropped.
        if wire.body.is_none() || rate.take(Instant::now()).is_err() {
            continue;
        }
        let message = Message::try_from(wire)?;
        group.tell(move |hosted, now| hosted.take_from_peer(now, link, &message)).await?;
    }
    Err(Status::unavailable("the peer has closed the stream"))
}
