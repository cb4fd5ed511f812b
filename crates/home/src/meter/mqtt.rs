//! A meter's topics at a broker.

use dezent_net::Backoff;
use rumqttc::{AsyncClient, Event, MqttOptions, Packet, Publish, QoS, SubscribeReasonCode};

use super::Inlet;
use crate::Endpoint;
use crate::link::{LONGEST_WAIT, mqtt_failure};

pub(super) async fn subscribe(url: Endpoint, options: MqttOptions, inlet: Inlet) {
    let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
    loop {
        inlet.outage(listen(&url, options.clone(), &inlet, &mut backoff).await).await;
        tokio::time::sleep(backoff.next_wait()).await;
    }
}

/// One connection, with its own subscription. Returns why it ended.
async fn listen(url: &Endpoint, options: MqttOptions, to: &Inlet, backoff: &mut Backoff) -> String {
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
                to.pass(|feed, now| feed.handle_message(&topic, &payload, retain, now)).await;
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
