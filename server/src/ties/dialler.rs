//! The end of a tie that dials, again whenever the stream breaks.

use std::convert::Infallible;

use dezent_market::GroupName;
use dezent_proto::v1;
use dezent_proto::v1::winzent_service_client::WinzentServiceClient;
use dezent_winzent::Line;
use futures_util::{StreamExt, TryStreamExt};

use crate::driver::GroupHandle;
use crate::limits;
use crate::route::{Broken, Redial, Route};

pub(crate) async fn keep_tied(group: GroupHandle, peer: GroupName, line: Line, route: Route) {
    let mut redial = Redial::new(&group.name, format!("the peer \"{peer}\""));
    loop {
        let Err(broken) = link(&group, &peer, line, &route, &mut redial).await;
        if group.has_stopped() {
            return;
        }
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
    let (queue, frames) = super::outflow(v1::TieHello::new(&group.name, peer, line));
    let requests = frames.map(|frame| v1::NegotiateRequest { frame: Some(frame) });
    let greeting = async {
        let mut responses = client.negotiate(requests).await?.into_inner();
        Ok((responses.message().await?.and_then(|response| response.frame), responses))
    };
    let (first, responses) =
        dezent_net::answer_within(limits::FIRST_MESSAGE_WITHIN, greeting).await?;
    let line = line.agreed_with(super::hello_in(first)?.line()?);
    redial.note_link_is_up();

    let frames = responses.map_ok(|response| response.frame);
    Err(super::negotiate(group, (peer.clone(), line, queue), frames, std::future::pending())
        .await
        .into())
}
