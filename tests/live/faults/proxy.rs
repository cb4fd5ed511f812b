//! A link on loopback that can be slow, or swallow what is sent.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

const QUEUED_CHUNKS: usize = 4_096;

/// Up is towards the server.
#[derive(Debug, Clone, Copy)]
pub enum Way {
    Up,
    Down,
}

#[derive(Debug, Default)]
struct Link {
    delay: Duration,
    connections: usize,
    /// For each way, the connections below this number get nothing through.
    blocked: [usize; 2],
}

#[derive(Debug)]
pub struct Proxy {
    pub address: String,
    link: watch::Sender<Link>,
    _runtime: Runtime,
}

impl Proxy {
    pub fn to(server: &str) -> Self {
        let (runtime, link) = (Runtime::new().unwrap(), watch::Sender::default());
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap().to_string();
        runtime.spawn(accept(listener, server.to_owned(), link.clone()));
        Self { address, link, _runtime: runtime }
    }

    /// Each way.
    pub fn delay(&self, delay: Duration) {
        self.link.send_modify(|link| link.delay = delay);
    }

    /// Connections stay open and silent. As with TCP, what was sent arrives once the link heals.
    pub fn block(&self, ways: &[Way]) {
        self.link.send_modify(|link| {
            ways.iter().for_each(|&way| link.blocked[way as usize] = usize::MAX);
        });
    }

    /// Only new connections get through.
    pub fn reroute(&self) {
        self.link.send_modify(|link| link.blocked = link.blocked.map(|n| n.min(link.connections)));
    }

    pub fn heal(&self) {
        self.link.send_modify(|link| link.blocked = [0; 2]);
    }
}

async fn accept(listener: TcpListener, server: String, link: watch::Sender<Link>) {
    for nth in 0.. {
        let (client, _) = listener.accept().await.unwrap();
        link.send_modify(|link| link.connections = nth + 1);
        let Ok(server) = TcpStream::connect(&server).await else { continue };
        let [(from_client, to_client), (from_server, to_server)] = [client, server].map(|socket| {
            socket.set_nodelay(true).ok();
            socket.into_split()
        });
        tokio::spawn(carry(from_client, to_server, (Way::Up, nth), link.subscribe()));
        tokio::spawn(carry(from_server, to_client, (Way::Down, nth), link.subscribe()));
    }
}

async fn carry(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    (way, nth): (Way, usize),
    mut link: watch::Receiver<Link>,
) {
    let ((queue, mut in_flight), delays) = (mpsc::channel(QUEUED_CHUNKS), link.clone());
    tokio::spawn(async move {
        let mut buffer = vec![0; 1 << 14];
        loop {
            // The end travels as an empty chunk.
            let len = from.read(&mut buffer).await.unwrap_or(0);
            let due = Instant::now() + delays.borrow().delay;
            if queue.send((due, buffer[..len].to_vec())).await.is_err() || len == 0 {
                return;
            }
        }
    });
    while let Some((due, chunk)) = in_flight.recv().await {
        tokio::time::sleep_until(due).await;
        let is_open = link.wait_for(|link| nth >= link.blocked[way as usize]).await.is_ok();
        if !is_open || to.write_all(&chunk).await.is_err() {
            return;
        }
    }
}
