//! Accepting connections within limits, until one proves to be the wallbox's.

use std::collections::HashMap;
use std::mem::discriminant;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};
use tokio_tungstenite::tungstenite::handshake::server::{Request, Response};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{WebSocketStream, accept_hdr_async_with_config};

use super::Link;
use super::admission::Refusal;
use crate::devices::way::{Report, Reporter};
use crate::link::LONGEST_WAIT;

const MOST_HANDSHAKES: usize = 16;
/// A small controller takes seconds for TLS.
const HANDSHAKE_WITHIN: Duration = Duration::from_secs(20);
/// The end of a transaction may come with all of its readings.
const MAX_FRAME_BYTES: usize = 1 << 20;
/// No connection is accepted meanwhile, which slows down guessing.
const PAUSE_AFTER_WRONG_PASSWORD: Duration = Duration::from_millis(250);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);
/// For each kind of refusal.
const COMPLAIN_EVERY: Duration = Duration::from_secs(600);

pub(super) trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

pub(super) type Socket = WebSocketStream<Box<dyn Stream>>;

pub(super) async fn run(
    link: Arc<Link>,
    about: String,
    reporter: Reporter,
    admitted: mpsc::Sender<(IpAddr, Socket)>,
) {
    let listener = bind(&link, &about, &reporter).await;
    let (mut handshakes, mut pending) = (JoinSet::new(), Vec::new());
    let mut complained = HashMap::new();
    loop {
        tokio::select! {
            biased;
            Some(done) = handshakes.join_next() => match done {
                Ok((from, Ok(Ok(socket)))) => drop(admitted.send((from, socket)).await),
                Ok((from, Ok(Err(refusal)))) => {
                    let kind = discriminant(&refusal);
                    if complained.get(&kind).is_none_or(|at: &Instant| at.elapsed() > COMPLAIN_EVERY) {
                        complained.insert(kind, Instant::now());
                        tracing::warn!("{about}: a connection from {from} is refused: {refusal}");
                    }
                    if refusal == Refusal::WrongPassword {
                        sleep(PAUSE_AFTER_WRONG_PASSWORD).await;
                    }
                }
                // It was too slow, or had to make room.
                Ok((_, Err(_))) | Err(_) => {}
            },
            accepted = listener.accept() => {
                let Ok((stream, from)) = accepted else {
                    sleep(PAUSE_AFTER_FAILURE).await;
                    continue;
                };
                make_room(&mut pending);
                let (from, link) = (from.ip().to_canonical(), link.clone());
                let greeting = async move { (from, timeout(HANDSHAKE_WITHIN, greet(stream, &link)).await) };
                pending.push((from, handshakes.spawn(greeting)));
            }
        }
    }
}

async fn bind(link: &Link, about: &str, reporter: &Reporter) -> TcpListener {
    loop {
        let bound = TcpListener::bind(&link.socket).await;
        match bound.and_then(|listener| Ok((listener.local_addr()?, listener))) {
            Ok((address, listener)) => {
                let (scheme, id) =
                    (if link.tls.is_some() { "wss" } else { "ws" }, &link.admission.id);
                let id = dezent_base::printable(id);
                tracing::info!("{about} is awaited at {scheme}://{address}/{id}");
                return listener;
            }
            Err(error) => reporter.report(Report::Lost(format!(
                "cannot listen on {}: {error}; the URL needs an address of this machine, and a \
                 free port",
                link.socket
            ))),
        }
        sleep(LONGEST_WAIT).await;
    }
}

/// Ends the oldest handshake of the address that has most, so that idle connections cannot keep
/// the wallbox out.
fn make_room(pending: &mut Vec<(IpAddr, AbortHandle)>) {
    pending.retain(|(_, task)| !task.is_finished());
    let count = |nth: &usize| pending.iter().filter(|(from, _)| *from == pending[*nth].0).count();
    if pending.len() >= MOST_HANDSHAKES
        && let Some(nth) = (0..pending.len()).rev().max_by_key(count)
    {
        pending.remove(nth).1.abort();
    }
}

async fn greet(stream: TcpStream, link: &Link) -> Result<Socket, Refusal> {
    stream.set_nodelay(true).ok();
    let stream: Box<dyn Stream> = match &link.tls {
        Some(tls) => Box::new(tls.accept(stream).await.map_err(|it| Refusal::Tls(it.to_string()))?),
        None => Box::new(stream),
    };
    let mut refusal = Refusal::NoWebSocket;
    let judge = |request: &Request, response: Response| {
        link.admission.judge(request, response).map_err(|cause| {
            refusal = cause;
            refusal.response()
        })
    };
    let most = Some(MAX_FRAME_BYTES);
    let limits = WebSocketConfig::default().max_message_size(most).max_frame_size(most);
    // Answers to pings pile up there while the peer does not read.
    let limits = limits.max_write_buffer_size(MAX_FRAME_BYTES);
    let socket = accept_hdr_async_with_config(stream, judge, Some(limits)).await;
    socket.map_err(|_| refusal)
}
