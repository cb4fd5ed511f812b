//! The parent's end of a link.

use std::convert::Infallible;

use dezent_group::{Hello, LinkId};
use dezent_market::{Book, GroupName};
use dezent_proto::v1::link_request::Kind;
use dezent_proto::v1::tree_service_server::TreeService;
use dezent_proto::{ReportAssembler, down_chunks, v1};
use dezent_trust::{Caller, Denied, Grants, access};
use futures_util::{StreamExt, TryStreamExt, stream};
use tonic::{Request, Response, Status, Streaming};

use super::guard;
use super::status::denial;
use super::streams::{Requests, Responses};
use crate::driver::GroupHandle;
use crate::outgoing::Outgoing;
use crate::{CurrencyError, ServerHandle, check_currencies};

#[derive(Debug)]
pub(super) struct Tree {
    server: ServerHandle,
}

impl Tree {
    pub(super) fn new(server: ServerHandle) -> Self {
        Self { server }
    }
}

#[tonic::async_trait]
impl TreeService for Tree {
    type LinkStream = Responses<v1::LinkResponse>;

    async fn link(
        &self,
        request: Request<Streaming<v1::LinkRequest>>,
    ) -> Result<Response<Self::LinkStream>, Status> {
        let caller = guard::caller(&request)?;
        let (first, requests) = Requests::open(request.into_inner(), &self.server).await?;
        let Some(Kind::Hello(wire)) = first.kind else {
            return Err(Status::invalid_argument("the first message must be `hello`"));
        };
        let hello = Hello::try_from(&wire)?;
        let child = Child {
            parent: self.server.driver.group(&wire.parent)?.clone(),
            name: hello.group.clone(),
            is_own: self.server.driver.group(hello.group.as_str()).is_ok(),
            caller,
            server: self.server.clone(),
        };
        child.may_send(&self.server.keys.grants.get(), &Book::default()).map_err(denial)?;
        let ours = (&child.parent.name, self.server.config.currency.as_str());
        // One that names none is let in, so that a tree can be upgraded a server at a time.
        if let Err(mixed @ CurrencyError::Differs { .. }) =
            check_currencies(ours, (&child.name, &wire.currency))
        {
            return Err(child.parent.refuse(hello.group, mixed.into()).await);
        }

        let (outgoing, outflow) = Outgoing::new();
        let ended = outgoing.ended();
        let link =
            child.parent.ask(|hosted, now| hosted.connect_child(now, hello, outgoing)).await??;
        tokio::spawn(child.run(link, requests, ended));

        let chunks = outflow.map_ok(|message| stream::iter(down_chunks(&message)).map(Ok));
        Ok(Response::new(Box::pin(chunks.try_flatten())))
    }

    async fn get_currency(
        &self,
        _: Request<v1::GetCurrencyRequest>,
    ) -> Result<Response<v1::GetCurrencyResponse>, Status> {
        let currency = self.server.config.currency.clone();
        Ok(Response::new(v1::GetCurrencyResponse { currency }))
    }
}

struct Child {
    server: ServerHandle,
    parent: GroupHandle,
    name: GroupName,
    /// Whether this server runs the child too.
    is_own: bool,
    caller: Caller,
}

impl Child {
    async fn run(
        self,
        link: LinkId,
        requests: Requests<v1::LinkRequest>,
        ended: impl Future<Output = ()>,
    ) {
        let may_link = |grants: &Grants| self.may_send(grants, &Book::default());
        let reason = tokio::select! {
            () = ended => Status::cancelled("the child has left"),
            reason = guard::lapse(&self.server.keys, may_link) => reason,
            Err(reason) = self.take_reports(link, requests) => reason,
        };
        self.parent.tell(move |hosted, now| hosted.disconnect_child(now, link, reason)).await.ok();
    }

    async fn take_reports(
        &self,
        link: LinkId,
        mut requests: Requests<v1::LinkRequest>,
    ) -> Result<Infallible, Status> {
        let mut assembler = ReportAssembler::default();
        while let Some(request) = requests.next().await? {
            let report = match request.kind {
                Some(Kind::Report(chunk)) => assembler.push(chunk)?,
                Some(Kind::Hello(_)) => return Err(Status::invalid_argument("`hello` comes once")),
                // From a later release, which must not depend on it.
                None => None,
            };
            let Some(report) = report else { continue };
            if let Some(leftovers) = &report.leftovers {
                self.may_send(&self.server.keys.grants.get(), &leftovers.book).map_err(denial)?;
            }
            self.parent
                .tell(move |hosted, now| hosted.group.handle_child_report(now, link, report))
                .await?;
        }
        Err(Status::cancelled("the child has closed its side of the link"))
    }

    fn may_send(&self, grants: &Grants, book: &Book) -> Result<(), Denied> {
        let homes = book.groups().map(|(home, _)| home);
        access::may_speak_for(
            grants,
            self.caller,
            (&self.parent.name, &self.name),
            self.is_own,
            homes,
        )
    }
}
