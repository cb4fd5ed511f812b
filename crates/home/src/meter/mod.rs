//! Real meters. Each has a task that does the I/O, and hands what arrives to a [`Feed`].

mod gateway;
mod http;
mod inlet;
mod mqtt;
mod settings;
mod source;
mod stream;

use std::pin::Pin;
use std::time::{Duration, Instant};

use dezent_market::NetPower;
use tokio::sync::mpsc;

pub use self::gateway::GatewayMeters;
pub use self::inlet::LiveMeter;
use self::inlet::{Inlet, QUEUED_NOTES};
pub use self::settings::MeterSettings;
pub use self::source::Source;
use crate::feeds::{Feed, Note, Replay};
use crate::link::{self, Login};

/// How often a source that has no pace of its own gives a reading.
const TICK: Duration = Duration::from_secs(1);

type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

impl LiveMeter {
    /// Starts reading, on the current tokio runtime. The caller must keep receiving the notes.
    /// Dropping the receiver stops the reading, and the notes end when the source does.
    pub fn start(settings: &MeterSettings) -> anyhow::Result<(Self, mpsc::Receiver<Note>)> {
        let (notes, received) = mpsc::channel(QUEUED_NOTES);
        let options = settings.feed_options()?;
        let max_age = options.max_age;
        let meter = Self::of(vec![Feed::new(options)], settings.source.is_real());
        let task =
            task(settings, max_age, Inlet { meter: meter.clone(), feed: 0, notes: notes.clone() })?;
        tokio::spawn(async move {
            tokio::select! {
                () = task => {}
                () = notes.closed() => {}
            }
        });
        Ok((meter, received))
    }
}

fn task(settings: &MeterSettings, max_age: Duration, inlet: Inlet) -> anyhow::Result<Task> {
    let login = |url| Login::of(url, settings.password_file.as_deref());
    let tick = TICK.min(max_age / 2);
    Ok(match &settings.source {
        Source::Mqtt(url) => {
            Box::pin(mqtt::subscribe(url.clone(), link::mqtt_options(url, &login(url)?), inlet))
        }
        Source::Http(url) => {
            Box::pin(http::Poller::new(url, login(url)?)?.run(settings.poll(max_age)?, inlet))
        }
        Source::Tcp(url) => Box::pin(stream::tcp(url.clone(), inlet)),
        Source::Serial(device) => {
            Box::pin(stream::serial(device.clone(), stream::Speed::new(settings.baud)?, inlet))
        }
        Source::Stdin => Box::pin(stream::stdin(inlet)),
        Source::Replay(file) => Box::pin(replay(settings.replay(file)?, tick, inlet)),
        Source::Constant(power) => Box::pin(hold(*power, tick, inlet)),
    })
}

async fn replay(export: Replay, tick: Duration, inlet: Inlet) {
    let started = Instant::now();
    while !export.has_ended(started.elapsed()) {
        let watts = export.watts(started.elapsed()).ok_or("the export has a gap here");
        inlet.pass(|feed, now| feed.handle_watts(watts, now)).await;
        tokio::time::sleep(tick).await;
    }
    inlet.pass(|feed, now| feed.handle_watts(Err("the export has ended"), now)).await;
}

async fn hold(power: NetPower, tick: Duration, inlet: Inlet) {
    loop {
        inlet.pass(|feed, now| feed.handle_watts(Ok(power.0 as f64), now)).await;
        tokio::time::sleep(tick).await;
    }
}
