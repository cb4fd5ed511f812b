//! A meter's topics at a broker.

use dezent_net::Backoff;
use rumqttc::{AsyncClient, Event, MqttOptions, Packet, Publish, QoS, SubscribeReasonCode};

use super::inlet::Inlet;
use crate::Endpoint;
use crate::link::{LONGEST_WAIT, mqtt_failure};

/// Whom a subscription feeds: one meter, or all of a gateway's.
pub(super) trait Recipient {
    async fn take_message(&mut self, topic: &str, payload: &[u8], is_retained: bool);
    async fn take_outage(&mut self, cause: String);
}

impl Recipient for Inlet {
    async fn take_message(&mut self, topic: &str, payload: &[u8], is_retained: bool) {
        self.pass(|feed, now| feed.handle_message(topic, payload, is_retained, now)).await;
    }

    async fn take_outage(&mut self, cause: String) {
        self.outage(cause).await;
    }
}

pub(super) async fn subscribe(url: Endpoint, options: MqttOptions, mut to: impl Recipient) {
    let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
    loop {
        let cause = listen(&url, options.clone(), &mut to, &mut backoff).await;
        to.take_outage(cause).await;
        tokio::time::sleep(backoff.next_wait()).await;
    }
}

/// One connection, with its own subscription. Returns why it ended.
async fn listen(
    url: &Endpoint,
    options: MqttOptions,
    to: &mut impl Recipient,
    backoff: &mut Backoff,
) -> String {
    // `a/#` covers `a` itself. At QoS 0, a broker holds back no old values for us.
    let filter = match url.topic() {
        topic if topic.ends_with('#') => topic,
        topic => format!("{topic}/#"),
    };
    let (client, mut connection) = AsyncClient::new(options, 1);
    if let Err(error) = client.try_subscribe(filter, QoS::AtMostOnce) {
        return format!("cannot subscribe to {url}: {error}");
    }
    loop {
        match connection.poll().await {
            Ok(Event::Incoming(Packet::Publish(Publish { topic, payload, retain, .. }))) => {
                if !retain {
                    backoff.reset();
                }
                to.take_message(&topic, &payload, retain).await;
            }
            Ok(Event::Incoming(Packet::SubAck(answer))) => {
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                    return format!(
                        "{url} refuses the subscription; allow the topic and all below"
                    );
                }
                tracing::info!("subscribed to {url}");
            }
            Ok(_) => {}
            Err(error) => return mqtt_failure(url, &error),
        }
    }
}
