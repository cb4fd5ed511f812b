//! The end of a tie that is dialled.

use dezent_market::GroupName;
use dezent_proto::v1;
use dezent_proto::v1::winzent_service_server::WinzentService;
use dezent_trust::{Grants, access};
use dezent_winzent::Line;
use futures_util::{StreamExt, TryStreamExt, stream};
use tonic::{Request, Response, Status, Streaming};

use super::guard::{self, parse_name};
use super::status::denial;
use super::streams::{Requests, Responses};
use crate::{ServerError, ServerHandle, check_currencies, ties};

#[derive(Debug)]
pub(super) struct Winzent {
    server: ServerHandle,
}

impl Winzent {
    pub(super) fn new(server: ServerHandle) -> Self {
        Self { server }
    }
}

#[tonic::async_trait]
impl WinzentService for Winzent {
    type NegotiateStream = Responses<v1::NegotiateResponse>;

    async fn negotiate(
        &self,
        request: Request<Streaming<v1::NegotiateRequest>>,
    ) -> Result<Response<Self::NegotiateStream>, Status> {
        let (server, caller) = (self.server.clone(), guard::caller(&request)?);
        let (first, requests) = Requests::open(request.into_inner(), &server).await?;
        let hello = ties::hello_in(first.frame)?;
        let (peer, theirs): (GroupName, _) = (parse_name(&hello.group)?, hello.line()?);
        let group = server.driver.group(&hello.peer)?.clone();
        let (ends, is_own) =
            ((group.name.clone(), peer.clone()), server.driver.group(peer.as_str()).is_ok());
        let may_tie =
            move |grants: &Grants| access::may_tie(grants, caller, (&ends.0, &ends.1), is_own);
        may_tie(&server.keys.grants.get()).map_err(denial)?;

        let line = match agree(&server, &group.name, (&peer, &hello.currency), theirs) {
            Ok(line) => line,
            Err(reason) => return Err(group.refuse(peer, reason).await),
        };
        let currency = server.config.currency.clone();
        let (queue, frames) = ties::outflow(v1::TieHello::new(&group.name, &peer, line, currency));
        let watched = queue.clone();
        let ended = tokio::spawn(async move {
            let cut = async {
                tokio::select! {
                    () = watched.closed() => Status::cancelled("the peer has left"),
                    () = group.stopped() => ServerError::Stopped.into(),
                    reason = guard::lapse(&server.keys, may_tie) => reason,
                }
            };
            let inflow = requests.messages.map_ok(|request| request.frame);
            ties::negotiate(&group, (peer, line, queue), inflow, cut).await
        });

        let reason = stream::once(async {
            Err(ended.await.unwrap_or_else(|_| ServerError::Stopped.into()))
        });
        let responses = frames.map(|frame| Ok(v1::NegotiateResponse { frame: Some(frame) }));
        Ok(Response::new(Box::pin(responses.chain(reason))))
    }
}

/// The line that both ends go by, if the config of `own` allows the tie.
fn agree(
    server: &ServerHandle,
    own: &GroupName,
    (peer, currency): (&GroupName, &str),
    theirs: Line,
) -> Result<Line, Status> {
    let entries = server.config.ties.iter().filter(|tie| tie.peer_of(own) == Some(peer));
    let ours =
        entries.min_by_key(|tie| tie.priority.abs_diff(theirs.priority)).ok_or_else(|| {
            Status::failed_precondition(format!(
                "the config of \"{own}\" has no [[tie]] to \"{peer}\"; add one there"
            ))
        })?;
    check_currencies((own, &server.config.currency), (peer, currency))?;
    Ok(ours.line().agreed_with(theirs))
}
