//! A device on MQTT. The last wills of its connections are its safe set-point.

mod topics;

use std::time::Duration;

use dezent_agent::Device;
use dezent_net::Backoff;
use rumqttc::{
    AsyncClient, ClientError, Event, EventLoop, LastWill, Packet, Publish, QoS, SubscribeFilter,
    SubscribeReasonCode,
};

pub(super) use self::topics::{AMPS, Link};
use super::complaints::Complaints;
use super::knobs::Knobs;
use super::way::{Command, Port, Report, Reporter};
use crate::link::{LONGEST_WAIT, mqtt_failure};

/// For devices that drop a set-point which is not renewed.
const REPEAT: Duration = Duration::from_secs(5);
const QUEUED_MESSAGES: usize = 4;

pub(super) async fn run(mut link: Link, mut port: Port) {
    let knobs = link.knobs();
    for position in link.hardware.safe.positions(&knobs) {
        let will = link.message(position);
        let will = will.map(|(topic, text)| LastWill::new(topic, text, QoS::AtLeastOnce, false));
        if let Some((will, nth)) = will.zip(knobs.iter().position(|it| *it == position.0)) {
            link.options[nth].set_last_will(will);
        }
    }
    let mut listener = Listener {
        link: &link,
        reporter: port.reporter(),
        complaints: Complaints::new(port.about.clone()),
        backoff: Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed()),
    };
    loop {
        let (client, connection) = AsyncClient::new(link.options[0].clone(), QUEUED_MESSAGES);
        // These run side by side, because `publish` waits for room that only `poll` makes.
        let cause = tokio::select! {
            cause = listener.listen(connection) => cause,
            cause = keep_second_will(&link) => cause,
            spoken = speak(&link, &client, &mut port) => match spoken {
                Ok(()) => return,
                Err(error) => error.to_string(),
            },
        };
        port.report(Report::Lost(format!("{cause}; trying again")));
        if tokio::time::timeout(listener.backoff.next_wait(), port.ended()).await.is_ok() {
            return;
        }
    }
}

/// Ends when the way is to end.
async fn speak(link: &Link, client: &AsyncClient, port: &mut Port) -> Result<(), ClientError> {
    let filter = |(topic, _): &(String, _)| SubscribeFilter::new(topic.clone(), QoS::AtMostOnce);
    client.subscribe_many(link.read.iter().map(filter)).await?;
    let mut knobs = Knobs::new(link.knobs());
    let quality = if link.repeats { QoS::AtMostOnce } else { QoS::AtLeastOnce };
    loop {
        match port.latest() {
            Some(Command::Set(set_point)) => {
                for (topic, text) in knobs.turn(set_point).iter().filter_map(|it| link.message(*it))
                {
                    // Not retained: a device that comes back must not act on an old one.
                    client.publish(topic, quality, false, text).await?;
                }
                port.report(Report::Taken(set_point));
            }
            Some(Command::Release | Command::Restore) => return Ok(()),
            None => {}
        }
        if tokio::time::timeout(REPEAT, port.next()).await.is_err() && link.repeats {
            knobs.forget();
        }
    }
}

/// Returns why the connection ended.
async fn keep_second_will(link: &Link) -> String {
    let Some(options) = link.options.get(1) else { return std::future::pending().await };
    let (_client, mut connection) = AsyncClient::new(options.clone(), QUEUED_MESSAGES);
    loop {
        if let Err(error) = connection.poll().await {
            return mqtt_failure(&link.broker, &error);
        }
    }
}

struct Listener<'a> {
    link: &'a Link,
    reporter: Reporter,
    /// By the position in the link's topics.
    complaints: Complaints<usize>,
    backoff: Backoff,
}

impl Listener<'_> {
    /// Returns why the connection ended.
    async fn listen(&mut self, mut connection: EventLoop) -> String {
        let Link { broker, written, hardware, .. } = self.link;
        loop {
            match connection.poll().await {
                Ok(Event::Incoming(Packet::Publish(message))) => self.take(&message),
                Ok(Event::Incoming(Packet::SubAck(answer))) => {
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        return format!("{broker} refuses the subscription; allow its topics");
                    }
                    let topics: Vec<_> = written.iter().map(|(_, topic)| topic.as_str()).collect();
                    let about = &self.complaints.about;
                    tracing::info!("{about} gets its set-points on {}", topics.join(" and "));
                    if hardware.device == Device::Battery {
                        self.reporter.report(Report::Ready);
                    }
                }
                Ok(Event::Incoming(Packet::PingResp)) => self.backoff.reset(),
                Ok(_) => {}
                Err(error) => return mqtt_failure(broker, &error),
            }
        }
    }

    fn take(&mut self, Publish { topic, payload, retain, .. }: &Publish) {
        for (nth, (_, kind)) in self.link.read.iter().enumerate().filter(|it| it.1.0 == *topic) {
            let taken = self.link.reports(kind, payload, *retain).map(|reports| {
                reports.into_iter().for_each(|report| self.reporter.report(report));
            });
            self.complaints.note(nth, taken.map_err(|cause| format!("{topic}: {cause}")));
        }
    }
}
