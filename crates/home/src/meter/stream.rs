//! Meters that send a stream of bytes: over TCP, a serial port or stdin.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use dezent_net::Backoff;
use rustix::fs::{Mode, OFlags};
use rustix::termios::{self, ControlModes, InputModes, OptionalActions, QueueSelector};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::TcpStream;
use tokio::net::unix::pipe;
use tokio::time::timeout;

use super::inlet::Inlet;
use crate::Endpoint;
use crate::link::LONGEST_WAIT;

const CHUNK_BYTES: usize = 4096;
/// A P1 port sends at least every 10 s. A bridge that lost its power never closes the connection.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

/// The two ways in which P1 ports talk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Speed {
    /// DSMR 2 and 3: 7 bits with even parity.
    Old = 9_600,
    /// DSMR 4 and later: 8 bits without parity.
    New = 115_200,
}

impl Speed {
    pub(super) fn new(baud: Option<u32>) -> anyhow::Result<Self> {
        let Some(baud) = baud else { return Ok(Self::New) };
        let known = [Self::Old, Self::New].into_iter().find(|&speed| speed as u32 == baud);
        known.context("--baud: use 115200, or 9600 for DSMR 2 and 3")
    }
}

pub(super) async fn tcp(url: Endpoint, inlet: Inlet) {
    let open = || TcpStream::connect(url.socket());
    keep_reading(&url.to_string(), open, &inlet).await;
}

pub(super) async fn serial(device: PathBuf, speed: Speed, inlet: Inlet) {
    let open = || std::future::ready(open_serial(&device, speed));
    keep_reading(&device.display().to_string(), open, &inlet).await;
}

pub(super) async fn stdin(inlet: Inlet) {
    let (mut stdin, mut chunk) = (tokio::io::stdin(), [0; CHUNK_BYTES]);
    loop {
        match stdin.read(&mut chunk).await {
            Ok(0) => return inlet.pass(|feed, now| feed.handle_end(now)).await,
            Ok(len) => inlet.pass(|feed, now| feed.handle_bytes(&chunk[..len], now)).await,
            Err(error) => return inlet.outage(format!("cannot read stdin: {error}")).await,
        }
    }
}

async fn keep_reading<Port, Opening>(name: &str, open: impl Fn() -> Opening, inlet: &Inlet)
where
    Port: AsyncRead + Unpin,
    Opening: Future<Output = io::Result<Port>>,
{
    let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
    loop {
        let error = match in_time(open()).await {
            Ok(port) => read_until_error(port, inlet).await,
            Err(error) => error,
        };
        inlet.pass(|feed, now| feed.handle_end(now)).await;
        inlet.outage(format!("cannot read {name}: {error}")).await;
        tokio::time::sleep(backoff.next_wait()).await;
    }
}

async fn read_until_error(mut port: impl AsyncRead + Unpin, inlet: &Inlet) -> io::Error {
    let mut chunk = [0; CHUNK_BYTES];
    loop {
        match in_time(port.read(&mut chunk)).await {
            Ok(0) => return io::Error::other("the other end has closed"),
            Ok(len) => inlet.pass(|feed, now| feed.handle_bytes(&chunk[..len], now)).await,
            Err(error) => return error,
        }
    }
}

async fn in_time<T>(work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    let silent = |_| Err(io::Error::other(format!("nothing came for {LONGEST_SILENCE:?}")));
    timeout(LONGEST_SILENCE, work).await.unwrap_or_else(silent)
}

fn open_serial(device: &Path, speed: Speed) -> io::Result<pipe::Receiver> {
    let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let port = rustix::fs::open(device, flags, Mode::empty())?;
    let not_serial = |_| io::Error::other("it is not a serial port; give a file on stdin");
    let mut modes = termios::tcgetattr(&port).map_err(not_serial)?;
    modes.make_raw();
    modes.set_speed(speed as u32)?;
    modes.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
    modes.control_modes -= ControlModes::CSTOPB | ControlModes::CRTSCTS | ControlModes::PARODD;
    if speed == Speed::Old {
        modes.control_modes -= ControlModes::CSIZE;
        modes.control_modes |= ControlModes::CS7 | ControlModes::PARENB;
        // These meters have no checksum. A bad byte is marked, and so spoils its number.
        modes.input_modes |= InputModes::INPCK | InputModes::PARMRK;
        modes.input_modes -= InputModes::IGNPAR;
    }
    termios::tcsetattr(&port, OptionalActions::Now, &modes)?;
    // What waited in the driver is of unknown age.
    termios::tcflush(&port, QueueSelector::IFlush)?;
    // A terminal is polled and read just as a pipe is.
    pipe::Receiver::from_owned_fd_unchecked(port)
}
