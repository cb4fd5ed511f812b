//! One device's connection to its broker. Each has its own, because a connection has one last
//! will, and that is the device's safe set-point.

use std::collections::HashMap;
use std::time::Duration;

use dezent_net::Backoff;
use rumqttc::{
    AsyncClient, ClientError, Event, EventLoop, LastWill, Packet, Publish, QoS, SubscribeFilter,
    SubscribeReasonCode,
};

use super::control::Shared;
use super::topics::Link;
use crate::link::{LONGEST_WAIT, mqtt_failure};

/// For devices that drop a set-point which is not renewed, and for a message that got lost.
const REPEAT: Duration = Duration::from_secs(5);
const QUEUED_MESSAGES: usize = 4;

/// Says each cause once, until it has been mended.
struct Complaints {
    about: String,
    /// By the position in the link's topics; none is the connection's.
    latest: HashMap<Option<usize>, String>,
}

impl Complaints {
    fn note(&mut self, source: Option<usize>, result: Result<(), String>) {
        match result {
            Ok(()) => drop(self.latest.remove(&source)),
            Err(cause) if self.latest.get(&source) == Some(&cause) => {}
            Err(cause) => {
                tracing::warn!("{}: {cause}", self.about);
                self.latest.insert(source, cause);
            }
        }
    }
}

pub(super) async fn run(mut link: Link, shared: Shared) {
    let will = LastWill::new(&link.set_topic, link.payload(link.safe), QoS::AtLeastOnce, false);
    link.options.set_last_will(will);
    let about = format!("the {} of \"{}\"", link.device, shared.control().member);
    let mut complaints = Complaints { about, latest: HashMap::new() };
    let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
    loop {
        let (client, connection) = AsyncClient::new(link.options.clone(), QUEUED_MESSAGES);
        // The two run side by side, because `publish` waits for room that only `poll` makes.
        let cause = tokio::select! {
            cause = listen(&link, connection, &shared, &mut complaints, &mut backoff) => cause,
            Err(error) = speak(&link, &client, &shared) => error.to_string(),
        };
        shared.control().set_connected(link.device, false);
        complaints.note(None, Err(format!("{cause}; trying again")));
        tokio::time::sleep(backoff.next_wait()).await;
    }
}

async fn speak(link: &Link, client: &AsyncClient, shared: &Shared) -> Result<(), ClientError> {
    let filter = |(topic, _): &(String, _)| SubscribeFilter::new(topic.clone(), QoS::AtMostOnce);
    client.subscribe_many(link.topics.iter().map(filter)).await?;
    let mut set_points = shared.control().set_points(link.device);
    loop {
        let payload = link.payload(*set_points.borrow_and_update());
        // Not retained: a device that comes back must not act on an old one.
        client.publish(&link.set_topic, QoS::AtMostOnce, false, payload).await?;
        tokio::time::timeout(REPEAT, set_points.changed()).await.ok();
    }
}

/// Returns why the connection ended.
async fn listen(
    link: &Link,
    mut connection: EventLoop,
    shared: &Shared,
    complaints: &mut Complaints,
    backoff: &mut Backoff,
) -> String {
    loop {
        match connection.poll().await {
            Ok(Event::Incoming(Packet::Publish(Publish { topic, payload, retain, .. }))) => {
                for (nth, (_, kind)) in link.topics.iter().enumerate().filter(|it| it.1.0 == topic)
                {
                    let taken = shared.control().take(kind, &payload, retain);
                    complaints.note(Some(nth), taken.map_err(|cause| format!("{topic}: {cause}")));
                }
            }
            Ok(Event::Incoming(Packet::SubAck(answer))) => {
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                    return format!("{} refuses the subscription; allow its topics", link.broker);
                }
                tracing::info!("{} gets its set-points on {}", complaints.about, link.set_topic);
                shared.control().set_connected(link.device, true);
            }
            Ok(Event::Incoming(Packet::PingResp)) => {
                backoff.reset();
                complaints.note(None, Ok(()));
            }
            Ok(_) => {}
            Err(error) => return mqtt_failure(&link.broker, &error),
        }
    }
}
