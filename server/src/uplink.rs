//! A child's link to its parent, dialled again whenever it breaks.

use dezent_group::Down;
use dezent_market::GroupName;
use dezent_proto::v1::link_request::Kind;
use dezent_proto::v1::tree_service_client::TreeServiceClient;
use dezent_proto::{DownAssembler, report_chunks, v1};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use crate::driver::GroupHandle;
use crate::route::{Broken, Redial, Route};

const QUEUED_REPORTS: usize = 16;

#[derive(Debug)]
pub(crate) struct Uplink {
    group: GroupHandle,
    parent: GroupName,
    route: Route,
    redial: Redial,
}

impl Uplink {
    pub(crate) fn new(group: GroupHandle, parent: GroupName, route: Route) -> Self {
        let redial = Redial::new(&group.name, format!("the parent \"{parent}\""));
        Self { group, parent, route, redial }
    }

    pub(crate) async fn run(mut self) {
        loop {
            let Err(broken) = self.link().await;
            if self.group.ask(|hosted, now| hosted.disconnect_parent(now)).await.is_err() {
                return;
            }
            broken.note_refusal(&self.group, &self.parent).await;
            self.redial.wait_after(&broken).await;
        }
    }

    async fn link(&mut self) -> Result<std::convert::Infallible, Broken> {
        let mut client = TreeServiceClient::new(self.route.target()?.dial().await?);
        let (queue, reports) = mpsc::channel(QUEUED_REPORTS);
        let hello = self.group.ask(|hosted, _| {
            hosted.uplink = Some(queue);
            hosted.group.hello()
        });
        let currency = self.route.currency.clone();
        let hello = Kind::Hello(v1::Hello::new(&hello.await?, &self.parent, currency));
        let reports = ReceiverStream::new(reports)
            .flat_map(|report| stream::iter(report_chunks(&report)))
            .map(Kind::Report);
        let requests =
            stream::iter([hello]).chain(reports).map(|kind| v1::LinkRequest { kind: Some(kind) });

        let mut responses = client.link(requests).await?.into_inner();
        let parent = self.parent.clone();
        self.group.tell(move |hosted, _| hosted.refusals.forget(&parent)).await?;
        let mut assembler = DownAssembler::default();
        while let Some(chunk) = responses.message().await? {
            let Some(message) = assembler.push(chunk)? else { continue };
            // Not on the terms: a link that is refused at its first report would spin.
            if matches!(message, Down::Answer(_)) {
                self.redial.note_link_is_up();
            }
            self.group.tell(|hosted, now| hosted.group.handle_parent(now, message)).await?;
        }
        Err(Broken::Closed)
    }
}
