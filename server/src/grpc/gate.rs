//! Accepting connections: the limits, the TLS handshake, and who is at the other end.

use std::collections::HashMap;
use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use dezent_trust::{Caller, PublicKey};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::Sleep;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::server::ParsedCertificate;
use tonic::transport::server::Connected;

use crate::admission::{Admission, OverLimit, RateLimit, Verdict};
use crate::config::PlainText;
use crate::keys::Keys;
use crate::{Limits, limits};

/// A TLS connection begins with this byte, and plain HTTP with a letter.
pub(crate) const TLS_HANDSHAKE: u8 = 0x16;
/// Accepting fails at once, again and again, while the process is out of files.
pub(crate) const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

/// What every call on a connection is told about it.
#[derive(Debug, Clone)]
pub(super) struct Peer {
    pub(super) caller: Caller,
    over_limit: Option<OverLimit>,
    calls: Arc<Mutex<RateLimit>>,
}

impl Peer {
    pub(super) fn count_call(&self) -> Result<(), OverLimit> {
        self.over_limit.map_or_else(|| locked(&self.calls).take(Instant::now()), Err)
    }
}

#[derive(Debug)]
pub(super) struct Gate {
    keys: Arc<Keys>,
    plain_text: PlainText,
    limits: Limits,
    admission: Mutex<Admission>,
    /// Only for keys that are certified, so strangers cannot make it grow.
    quotas: Mutex<HashMap<PublicKey, Quota>>,
}

/// What all connections of one certificate share. Any other connection has one of its own.
#[derive(Debug, Clone)]
struct Quota {
    connections: Arc<Semaphore>,
    calls: Arc<Mutex<RateLimit>>,
}

impl Gate {
    pub(super) fn new(keys: Arc<Keys>, plain_text: PlainText, limits: Limits) -> Arc<Self> {
        let admission = Mutex::new(Admission::new(limits, Instant::now()));
        Arc::new(Self { keys, plain_text, limits, admission, quotas: Mutex::default() })
    }

    /// Each handshake has a task of its own, so that a slow one holds up no other.
    pub(super) async fn accept(
        self: Arc<Self>,
        listener: TcpListener,
        ready: mpsc::Sender<Connection>,
    ) {
        loop {
            let Ok((socket, from)) = listener.accept().await else {
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                continue;
            };
            let from = from.ip().to_canonical();
            let place = match locked(&self.admission).admit(from, Instant::now()) {
                Verdict::Welcome => Ok(Place { gate: self.clone(), from }),
                Verdict::Explain(over) => Err(over),
                Verdict::Close => {
                    metrics::counter!("dezent_over_limit_total").increment(1);
                    continue;
                }
            };
            let (gate, ready) = (self.clone(), ready.clone());
            tokio::spawn(async move {
                let identified = gate.identify(socket, from);
                match tokio::time::timeout(limits::HANDSHAKE_WITHIN, identified).await {
                    Ok(Ok((io, caller))) => {
                        drop(ready.send(gate.connection(io, caller, place)).await)
                    }
                    Ok(Err(error)) => tracing::debug!(%from, "a handshake failed: {error}"),
                    Err(_) => tracing::debug!(%from, "a handshake took too long"),
                }
            });
        }
    }

    async fn identify(&self, socket: TcpStream, from: IpAddr) -> io::Result<(Box<dyn Io>, Caller)> {
        // Without this, every small message waits for the last one's acknowledgement.
        socket.set_nodelay(true)?;
        let mut first = [0];
        socket.peek(&mut first).await?;
        if first != [TLS_HANDSHAKE] {
            return Ok((Box::new(socket), self.plain_text.caller(from.is_loopback())));
        }
        let config = self.keys.tls().ok_or(io::ErrorKind::NotConnected)?;
        let tls = TlsAcceptor::from(config).accept(socket).await?;
        let certificate = tls.get_ref().1.peer_certificates().and_then(<[_]>::first);
        let parsed =
            certificate.and_then(|certificate| ParsedCertificate::try_from(certificate).ok());
        let key = parsed.and_then(|it| PublicKey::from_spki(&it.subject_public_key_info()));
        let caller = match key {
            Some(key) if key == self.keys.operator => Caller::Operator,
            Some(key) => Caller::Key(key),
            None => Caller::NoCertificate,
        };
        Ok((Box::new(tls), caller))
    }

    fn connection(
        &self,
        io: Box<dyn Io>,
        caller: Caller,
        place: Result<Place, OverLimit>,
    ) -> Connection {
        let certified = match caller {
            Caller::Key(key) => Some(key).filter(|key| self.keys.grants.get().role(key).is_some()),
            _ => None,
        };
        let Quota { connections, calls } = match certified {
            Some(key) => {
                locked(&self.quotas).entry(key).or_insert_with(|| self.new_quota()).clone()
            }
            None => self.new_quota(),
        };
        let places = place.and_then(|place| {
            let permit = connections.try_acquire_owned();
            Ok((place, permit.map_err(|_| OverLimit::ConnectionsPerCertificate)?))
        });
        // The operator gets in when the server is full, which is when one is needed.
        let over_limit = places.as_ref().err().copied().filter(|_| caller != Caller::Operator);
        let stay = match caller {
            _ if over_limit.is_some() => Some(limits::REFUSED_STAY),
            Caller::Operator | Caller::TrustedPlainText => None,
            _ => certified.is_none().then_some(limits::STRANGERS_STAY),
        };
        Connection {
            io,
            peer: Peer { caller, over_limit, calls },
            deadline: stay.map(|stay| Box::pin(tokio::time::sleep(stay))),
            _places: places.ok(),
        }
    }

    fn new_quota(&self) -> Quota {
        let calls = RateLimit::new(self.limits.messages_per_second, Instant::now());
        Quota {
            connections: Arc::new(Semaphore::new(limits::CONNECTIONS_PER_CERTIFICATE)),
            calls: Arc::new(Mutex::new(calls)),
        }
    }
}

/// One connection's share of the limits, given back when it is dropped.
struct Place {
    gate: Arc<Gate>,
    from: IpAddr,
}

impl Drop for Place {
    fn drop(&mut self) {
        locked(&self.gate.admission).release(self.from);
    }
}

/// The counters stay sound whatever panicked while holding them.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

pub(super) struct Connection {
    io: Box<dyn Io>,
    peer: Peer,
    /// When a caller who has no business staying is cut off.
    deadline: Option<Pin<Box<Sleep>>>,
    _places: Option<(Place, OwnedSemaphorePermit)>,
}

impl Connection {
    fn in_time(&mut self, cx: &mut Context<'_>) -> io::Result<Pin<&mut dyn Io>> {
        if self.deadline.as_mut().is_some_and(|deadline| deadline.as_mut().poll(cx).is_ready()) {
            return Err(io::ErrorKind::TimedOut.into());
        }
        Ok(Pin::new(&mut *self.io))
    }
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.get_mut().in_time(cx)?.poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.get_mut().in_time(cx)?.poll_write(cx, buf)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().in_time(cx)?.poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().in_time(cx)?.poll_shutdown(cx)
    }
}
