//! The end of a tie that dials, again whenever the stream breaks.

use std::convert::Infallible;

use dezent_market::GroupName;
use dezent_proto::v1;
use dezent_proto::v1::winzent_service_client::WinzentServiceClient;
use dezent_winzent::Line;
use futures_util::{StreamExt, TryStreamExt};
use tonic::Status;

use crate::driver::GroupHandle;
use crate::route::{Broken, Redial, Route};
use crate::{check_currencies, limits};

pub(crate) async fn keep_tied(group: GroupHandle, peer: GroupName, line: Line, route: Route) {
    let mut redial = Redial::new(&group.name, format!("the peer \"{peer}\""));
    loop {
        let Err(broken) = link(&group, &peer, line, &route, &mut redial).await;
        if group.has_stopped() {
            return;
        }
        broken.note_refusal(&group, &peer).await;
        redial.wait_after(&broken).await;
    }
}

async fn link(
    group: &GroupHandle,
    peer: &GroupName,
    line: Line,
    route: &Route,
    redial: &mut Redial,
) -> Result<Infallible, Broken> {
    let mut client = WinzentServiceClient::new(route.target()?.dial().await?)
        .max_decoding_message_size(limits::PEER_MESSAGE_BYTES);
    let hello = v1::TieHello::new(&group.name, peer, line, route.currency.clone());
    let (queue, frames) = super::outflow(hello);
    let requests = frames.map(|frame| v1::NegotiateRequest { frame: Some(frame) });
    let greeting = async {
        let mut responses = client.negotiate(requests).await?.into_inner();
        Ok((responses.message().await?.and_then(|response| response.frame), responses))
    };
    let (first, responses) =
        dezent_net::answer_within(limits::FIRST_MESSAGE_WITHIN, greeting).await?;
    let theirs = super::hello_in(first)?;
    check_currencies((&group.name, &route.currency), (peer, &theirs.currency))
        .map_err(Status::from)?;
    let line = line.agreed_with(theirs.line()?);
    redial.note_link_is_up();

    let frames = responses.map_ok(|response| response.frame);
    Err(super::negotiate(group, (peer.clone(), line, queue), frames, std::future::pending())
        .await
        .into())
}
