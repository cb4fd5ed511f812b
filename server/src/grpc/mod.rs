//! The gRPC port and its services.

mod admin;
mod console;
mod enrolment;
mod gate;
mod guard;
mod history;
mod market;
mod placing;
mod statement;
mod tree;
mod winzent;

use std::pin::Pin;
use std::time::{Duration, Instant};

use dezent_proto::v1::admin_service_server::AdminServiceServer;
use dezent_proto::v1::console_service_server::ConsoleServiceServer;
use dezent_proto::v1::enrolment_service_server::EnrolmentServiceServer;
use dezent_proto::v1::market_service_server::MarketServiceServer;
use dezent_proto::v1::statement_service_server::StatementServiceServer;
use dezent_proto::v1::tree_service_server::TreeServiceServer;
use dezent_proto::v1::winzent_service_server::WinzentServiceServer;
use dezent_trust::access::Door;
use futures_util::{Stream, StreamExt};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};
use tower::Layer;

use self::admin::Admin;
use self::console::MemberLinks;
use self::enrolment::Enrolment;
use self::gate::Gate;
pub(crate) use self::gate::{PAUSE_AFTER_FAILURE, TLS_HANDSHAKE};
use self::market::Market;
use self::statement::Statements;
use self::tree::Tree;
use self::winzent::Winzent;
use crate::admission::RateLimit;
use crate::config::PlainText;
use crate::ledger::Bookkeeper;
use crate::{ServerError, ServerHandle, limits};

const PING_AFTER: Duration = Duration::from_secs(2);
const PING_TIMEOUT: Duration = Duration::from_secs(3);
const QUEUED_CONNECTIONS: usize = 64;

type Responses<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// Serves until `stop` resolves and the open streams have ended.
pub(crate) async fn serve(
    listener: TcpListener,
    plain_text: PlainText,
    server: ServerHandle,
    bookkeeper: Bookkeeper,
    stop: impl Future<Output = ()>,
) -> Result<(), ServerError> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<MarketServiceServer<Market>>().await;
    reporter.set_serving::<TreeServiceServer<Tree>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(dezent_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let enrolment = EnrolmentServiceServer::new(Enrolment::new(server.clone()))
        .max_decoding_message_size(limits::STRANGERS_BYTES);
    let winzent = WinzentServiceServer::new(Winzent::new(server.clone()))
        .max_decoding_message_size(limits::PEER_MESSAGE_BYTES);
    let door = |door| guard::door(&server.keys, door);

    let (ready, connections) = mpsc::channel(QUEUED_CONNECTIONS);
    let gate = Gate::new(server.keys.clone(), plain_text, server.limits);
    let served = tonic::transport::Server::builder()
        .http2_keepalive_interval(Some(PING_AFTER))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .max_concurrent_streams(limits::STREAMS_PER_CONNECTION)
        .add_service(
            door(Door::Public).layer(health.max_decoding_message_size(limits::STRANGERS_BYTES)),
        )
        .add_service(
            door(Door::Public).layer(
                reflection()
                    .build_v1()
                    .map_err(ServerError::internal)?
                    .max_decoding_message_size(limits::STRANGERS_BYTES),
            ),
        )
        .add_service(
            door(Door::Public).layer(
                reflection()
                    .build_v1alpha()
                    .map_err(ServerError::internal)?
                    .max_decoding_message_size(limits::STRANGERS_BYTES),
            ),
        )
        .add_service(door(Door::Enrolment).layer(enrolment))
        .add_service(
            door(Door::Members).layer(MarketServiceServer::new(Market::new(server.clone()))),
        )
        .add_service(
            door(Door::Members).layer(StatementServiceServer::new(Statements::new(server.clone()))),
        )
        .add_service(
            door(Door::Members).layer(ConsoleServiceServer::new(MemberLinks(server.clone()))),
        )
        .add_service(door(Door::Groups).layer(TreeServiceServer::new(Tree::new(server.clone()))))
        .add_service(door(Door::Groups).layer(winzent))
        .add_service(
            door(Door::Admin)
                .layer(AdminServiceServer::new(Admin::new(server.clone(), bookkeeper))),
        )
        .serve_with_incoming_shutdown(
            ReceiverStream::new(connections).map(Ok::<_, std::io::Error>),
            stop,
        );
    tokio::select! {
        served = served => served.map_err(ServerError::internal),
        () = gate.accept(listener, ready) => Ok(()),
    }
}

/// A client's side of a stream, held to the limit on messages a second.
struct Requests<T> {
    messages: Streaming<T>,
    rate: RateLimit,
}

impl<T> Requests<T> {
    /// Also returns the first message, which says who the client is.
    async fn open(mut messages: Streaming<T>, server: &ServerHandle) -> Result<(T, Self), Status> {
        let first = tokio::time::timeout(limits::FIRST_MESSAGE_WITHIN, messages.message()).await;
        let first =
            first.map_err(|_| Status::deadline_exceeded("the stream's first message is late"))?;
        let first = first?
            .ok_or_else(|| Status::invalid_argument("the stream ended before its first message"))?;
        let rate = RateLimit::new(server.limits.messages_per_second, Instant::now());
        Ok((first, Self { messages, rate }))
    }

    async fn next(&mut self) -> Result<Option<T>, Status> {
        let message = self.messages.message().await?;
        self.rate.take(Instant::now())?;
        Ok(message)
    }

    fn count_size(&mut self, message: &impl prost::Message) -> Result<(), Status> {
        let extra = message.encoded_len() / limits::BYTES_PER_MESSAGE;
        Ok((0..extra).try_for_each(|_| self.rate.take(Instant::now()))?)
    }
}
