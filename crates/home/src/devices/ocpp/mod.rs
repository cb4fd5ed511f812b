//! The agent as the central system of a wallbox that speaks OCPP 1.6J. [`Central`] decides, and
//! this joins it to the wallbox's connection.

mod admission;
mod listener;
mod settings;

use std::sync::Arc;
use std::time::{Duration, Instant};

use dezent_agent::Current;
use dezent_market::{NetPower, Watts};
use dezent_ocpp::{Central, Limit, Now, Output};
use futures_util::{SinkExt, StreamExt};
use jiff::Timestamp;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_tungstenite::tungstenite::Message;

use self::listener::Socket;
pub(super) use self::settings::Link;
use super::complaints::Complaints;
use super::way::{Command, Port, Report, SetPoint};

const TICK: Duration = Duration::from_millis(250);
const PING_AFTER: Duration = Duration::from_secs(30);
/// Longer than between two heartbeats, for a wallbox that answers no ping.
const LONGEST_SILENCE: Duration = Duration::from_secs(90);
const SEND_WITHIN: Duration = Duration::from_secs(5);
/// A wallbox that floods us then costs little.
const BETWEEN_FRAMES: Duration = Duration::from_millis(2);

struct Connection {
    socket: Socket,
    heard: Instant,
    was_pinged: bool,
}

impl Connection {
    async fn send(&mut self, message: Message) -> Result<(), String> {
        let sent = timeout(SEND_WITHIN, self.socket.send(message)).await;
        sent.map_err(|_| "it has stopped reading")?.map_err(|error| error.to_string())
    }

    /// The next frame that is for [`Central`], if this is one. Cancelling this loses none.
    async fn receive(&mut self) -> Result<Option<String>, String> {
        let message = self.socket.next().await.ok_or("it was closed")?;
        (self.heard, self.was_pinged) = (Instant::now(), false);
        Ok(match message.map_err(|error| error.to_string())? {
            Message::Text(text) => Some(text.as_str().to_owned()),
            Message::Binary(bytes) => Some(String::from_utf8_lossy(&bytes).into_owned()),
            _ => None,
        })
    }

    async fn watch_over(&mut self) -> Result<(), String> {
        if self.heard.elapsed() > LONGEST_SILENCE {
            return Err(format!("it has been silent for {LONGEST_SILENCE:?}"));
        }
        if self.heard.elapsed() > PING_AFTER && !std::mem::replace(&mut self.was_pinged, true) {
            return self.send(Message::Ping(Vec::new().into())).await;
        }
        Ok(())
    }
}

struct Session {
    port: Port,
    central: Central,
    connection: Option<Connection>,
    warnings: Complaints<()>,
}

pub(super) async fn run(link: Link, port: Port) {
    let (link, (admitted, mut arrivals)) = (Arc::new(link), mpsc::channel(1));
    let mut listening = JoinSet::new();
    listening.spawn(listener::run(link.clone(), port.about.clone(), port.reporter(), admitted));
    let (central, warnings) =
        (Central::new(link.settings.clone()), Complaints::new(port.about.clone()));
    let mut session = Session { port, central, connection: None, warnings };
    let (mut command, mut is_ending) = (session.port.latest(), false);
    loop {
        match command.take() {
            Some(Command::Set(set_point)) => session.central.set_limit(limit_of(set_point)),
            Some(Command::Release | Command::Restore) => {
                is_ending = true;
                session.central.release(link.full_power);
            }
            None => {}
        }
        if !session.act().await {
            break;
        }
        let frame = async { Some(session.connection.as_mut()?.receive().await) };
        tokio::select! {
            next = session.port.next(), if !is_ending => command = Some(next),
            Some((from, socket)) = arrivals.recv() => {
                tracing::info!("{} has connected from {from}", session.port.about);
                session.connection = Some(Connection { socket, heard: Instant::now(), was_pinged: false });
                session.central.handle_connect(now());
            }
            Some(received) = frame => {
                match received {
                    Ok(Some(text)) => session.central.handle_frame(&text, now()),
                    Ok(None) => {}
                    Err(cause) => session.disconnect(&cause),
                }
                sleep(BETWEEN_FRAMES).await;
            }
            () = sleep(TICK) => {}
        }
    }
    if let Some(mut connection) = session.connection {
        connection.send(Message::Close(None)).await.ok();
    }
}

impl Session {
    /// Does all that is due, and says whether to go on.
    async fn act(&mut self) -> bool {
        if let Some(connection) = &mut self.connection
            && let Err(cause) = connection.watch_over().await
        {
            self.disconnect(&cause);
        }
        while let Some(output) = self.central.poll(now()) {
            match output {
                Output::Send(frame) => {
                    if let Some(connection) = &mut self.connection
                        && let Err(cause) = connection.send(Message::text(frame)).await
                    {
                        self.disconnect(&cause);
                    }
                }
                Output::Ready => self.port.report(Report::Ready),
                Output::Lost(cause) => self.port.report(Report::Lost(cause)),
                Output::Taken(limit) => self.port.report(Report::Taken(set_point_of(limit))),
                Output::Refused(cause) => self.port.report(Report::Refused(cause)),
                Output::Car(is_there) => self.port.report(Report::Plugged(is_there)),
                Output::Power(watts) => {
                    self.port.report(Report::Power(NetPower(watts.0.cast_signed())))
                }
                Output::Note(note) => tracing::info!("{}: {note}", self.port.about),
                Output::Warning(warning) => self.warnings.note((), Err(warning)),
                Output::Released => return false,
            }
        }
        true
    }

    fn disconnect(&mut self, cause: &str) {
        self.connection = None;
        let cause = format!("its connection has ended ({})", dezent_base::excerpt(cause));
        self.central.handle_disconnect(&cause, now());
    }
}

fn now() -> Now {
    Now { instant: Instant::now(), clock: Timestamp::now() }
}

fn limit_of(set_point: SetPoint) -> Limit {
    let deciamps = set_point.current.map_or(0, |current| current.0);
    Limit { power: Watts(set_point.power.0.unsigned_abs()), deciamps }
}

fn set_point_of(limit: Limit) -> SetPoint {
    SetPoint {
        power: NetPower(limit.power.0.cast_signed()),
        current: Some(Current(limit.deciamps)),
    }
}
