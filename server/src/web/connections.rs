//! Accepting HTTP connections, plain or with TLS on the same port, within limits.

use std::convert::Infallible;
use std::io;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tower::ServiceExt;

use super::Site;
use super::visit::Wire;
use crate::Limits;
use crate::admission::{Admission, RateLimit, Verdict};
use crate::grpc::{PAUSE_AFTER_FAILURE, TLS_HANDSHAKE};
use crate::limits::HANDSHAKE_WITHIN;

/// Half of the files that the gRPC port leaves spare.
const LIMITS: Limits = Limits {
    connections: NonZeroU32::new(512).unwrap(),
    connections_per_address: NonZeroU32::new(128).unwrap(),
    handshakes_per_second: NonZeroU32::new(100).unwrap(),
    messages_per_second: NonZeroU32::new(50).unwrap(),
};
const LONGEST_SILENCE: Duration = Duration::from_secs(20);
/// Ends a connection whose client has stopped reading. Others just connect again.
const LONGEST_STAY: Duration = Duration::from_secs(600);
const LONGEST_ANSWER: Duration = Duration::from_secs(70);
const HEADER_BYTES: usize = 32 << 10;

pub(super) async fn accept(listener: TcpListener, site: Arc<Site>, routes: Router) {
    let mut admission = Admission::new(LIMITS, Instant::now());
    let mut connections = JoinSet::new();
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            Some(Ok(from)) = connections.join_next() => {
                admission.release(from);
                continue;
            }
        };
        let Ok((socket, from)) = accepted else {
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            continue;
        };
        let from = from.ip().to_canonical();
        if admission.admit(from, Instant::now()) != Verdict::Welcome {
            metrics::counter!("dezent_over_limit_total").increment(1);
            continue;
        }
        let (site, routes) = (site.clone(), routes.clone());
        connections.spawn(async move {
            if let Err(error) = greet(socket, from, &site, routes).await {
                tracing::debug!(%from, "an HTTP connection failed: {error}");
            }
            from
        });
    }
}

async fn greet(socket: TcpStream, from: IpAddr, site: &Site, routes: Router) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let mut first = [0];
    timeout(HANDSHAKE_WITHIN, socket.peek(&mut first)).await??;
    let wire = Wire { is_from_loopback: from.is_loopback(), is_tls: first == [TLS_HANDSHAKE] };
    if !wire.is_tls {
        return serve(socket, wire, routes).await;
    }
    let config = site.console.get().ok_or(io::ErrorKind::Unsupported)?.tls();
    serve(timeout(HANDSHAKE_WITHIN, TlsAcceptor::from(config).accept(socket)).await??, wire, routes)
        .await
}

async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    wire: Wire,
    routes: Router,
) -> io::Result<()> {
    let rate = Mutex::new(RateLimit::new(LIMITS.messages_per_second, Instant::now()));
    let service = hyper::service::service_fn(move |mut request: hyper::Request<Incoming>| {
        request.extensions_mut().insert(wire);
        let allowed = rate.lock().unwrap_or_else(PoisonError::into_inner).take(Instant::now());
        let routes = routes.clone();
        async move {
            if allowed.is_err() {
                let refusal = (StatusCode::TOO_MANY_REQUESTS, "too many requests a second\n");
                return Ok::<_, Infallible>(refusal.into_response());
            }
            routes.oneshot(request).await
        }
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(LONGEST_SILENCE)
        .max_buf_size(HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), service);
    let mut connection = std::pin::pin!(connection);
    let served = match timeout(LONGEST_STAY, connection.as_mut()).await {
        Ok(served) => served,
        Err(_) => {
            connection.as_mut().graceful_shutdown();
            timeout(LONGEST_ANSWER, connection).await?
        }
    };
    served.map_err(io::Error::other)
}
