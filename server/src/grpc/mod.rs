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
mod status;
mod streams;
mod tree;
mod winzent;

use std::time::Duration;

use dezent_proto::v1::admin_service_server::AdminServiceServer;
use dezent_proto::v1::console_service_server::ConsoleServiceServer;
use dezent_proto::v1::enrolment_service_server::EnrolmentServiceServer;
use dezent_proto::v1::market_service_server::MarketServiceServer;
use dezent_proto::v1::statement_service_server::StatementServiceServer;
use dezent_proto::v1::tree_service_server::TreeServiceServer;
use dezent_proto::v1::winzent_service_server::WinzentServiceServer;
use dezent_trust::access::Door;
use futures_util::StreamExt;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tower::Layer;

use self::admin::Admin;
pub use self::admin::RehearsalAdmin;
use self::console::MemberLinks;
use self::enrolment::Enrolment;
use self::gate::Gate;
pub(crate) use self::gate::{PAUSE_AFTER_FAILURE, TLS_HANDSHAKE};
use self::market::Market;
use self::statement::Statements;
pub(crate) use self::status::denial;
use self::tree::Tree;
use self::winzent::Winzent;
use crate::ledger::Bookkeeper;
use crate::{Result, ServerError, ServerHandle, limits};

const PING_AFTER: Duration = Duration::from_secs(2);
const PING_TIMEOUT: Duration = Duration::from_secs(3);
const QUEUED_CONNECTIONS: usize = 64;

/// Serves until `stop` resolves and the open streams have ended.
pub(crate) async fn serve(
    listener: TcpListener,
    server: ServerHandle,
    bookkeeper: Bookkeeper,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<MarketServiceServer<Market>>().await;
    reporter.set_serving::<TreeServiceServer<Tree>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(dezent_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let small = limits::STRANGERS_BYTES;
    let reflection_v1 = reflection().build_v1().map_err(ServerError::internal)?;
    let reflection_alpha = reflection().build_v1alpha().map_err(ServerError::internal)?;
    let enrolment = EnrolmentServiceServer::new(Enrolment(server.clone()));
    let market = MarketServiceServer::new(Market::new(server.clone()));
    let statements = StatementServiceServer::new(Statements(server.clone()));
    let console = ConsoleServiceServer::new(MemberLinks(server.clone()));
    let tree = TreeServiceServer::new(Tree::new(server.clone()));
    let admin = AdminServiceServer::new(Admin { server: server.clone(), bookkeeper });
    let winzent = WinzentServiceServer::new(Winzent::new(server.clone()))
        .max_decoding_message_size(limits::PEER_MESSAGE_BYTES);
    let door = |door| guard::door(&server.keys, door);

    let (ready, connections) = mpsc::channel(QUEUED_CONNECTIONS);
    let connections = ReceiverStream::new(connections).map(Ok::<_, std::io::Error>);
    let gate = Gate::new(server.keys.clone(), server.config.plain_text_reach(), server.limits);
    let served = tonic::transport::Server::builder()
        .http2_keepalive_interval(Some(PING_AFTER))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .max_concurrent_streams(limits::STREAMS_PER_CONNECTION)
        .add_service(door(Door::Public).layer(health.max_decoding_message_size(small)))
        .add_service(door(Door::Public).layer(reflection_v1.max_decoding_message_size(small)))
        .add_service(door(Door::Public).layer(reflection_alpha.max_decoding_message_size(small)))
        .add_service(door(Door::Enrolment).layer(enrolment.max_decoding_message_size(small)))
        .add_service(door(Door::Members).layer(market))
        .add_service(door(Door::Members).layer(statements))
        .add_service(door(Door::Members).layer(console))
        .add_service(door(Door::Groups).layer(tree))
        .add_service(door(Door::Groups).layer(winzent))
        .add_service(door(Door::Admin).layer(admin))
        .serve_with_incoming_shutdown(connections, stop);
    tokio::select! {
        served = served => served.map_err(ServerError::internal),
        () = gate.accept(listener, ready) => Ok(()),
    }
}
