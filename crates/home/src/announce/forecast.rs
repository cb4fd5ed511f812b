//! The price forecasts on MQTT.

use std::convert::Infallible;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use dezent_agent::QuarterPrices;
use dezent_client::Seat;
use dezent_market::{Rules, Side};
use jiff::Timestamp;
use rumqttc::{AsyncClient, ClientError, QoS};
use tokio::sync::watch;

use super::PAUSE;
use super::messages::Device;
use crate::forecast::{Forecasters, announced_tariff, rates};

/// Each question costs the server a handshake.
const ASK_EVERY: Duration = Duration::from_secs(300);
const ASK_AGAIN_AFTER: Duration = Duration::from_secs(20);

pub(super) type Tariff = Vec<(Timestamp, Rules)>;

/// While the group is out of reach, what it last announced holds.
pub(super) async fn follow_tariff(seat: &Seat, tariff: &watch::Sender<Tariff>) -> Infallible {
    let mut has_complained = false;
    loop {
        match announced_tariff(seat).await {
            Ok(announced) => {
                tariff.send_replace(announced);
                has_complained = false;
                tokio::time::sleep(ASK_EVERY).await;
            }
            Err(error) => {
                if !std::mem::replace(&mut has_complained, true) {
                    tracing::warn!("cannot ask for the tariff: {error}; trying again");
                }
                tokio::time::sleep(ASK_AGAIN_AFTER).await;
            }
        }
    }
}

/// Sends each forecast when it changes, which is with a new quarter hour or a new tariff.
pub(super) async fn publish(
    client: &AsyncClient,
    devices: &[Device],
    forecasters: &Forecasters,
    mut tariff: watch::Receiver<Tariff>,
) -> Result<Infallible, ClientError> {
    // Hashes, because a gateway's payloads would fill a small machine.
    let (hasher, mut sent) = (RandomState::new(), vec![[None; 2]; devices.len()]);
    let mut sent_for = Vec::new();
    loop {
        let ahead = QuarterPrices::of_tariff(&tariff.borrow_and_update(), Timestamp::now());
        if ahead != sent_for {
            for (member, (device, sent)) in devices.iter().zip(&mut sent).enumerate() {
                let forecast = forecasters.borrow()[member].forecast(&ahead);
                for (side, sent) in [Side::Buy, Side::Sell].into_iter().zip(sent) {
                    let payload = rates(&forecast, side);
                    if sent.replace(hasher.hash_one(&payload)) != *sent {
                        // Retained, since evcc needs it to start. Each price names its time.
                        let topic = device.forecast_topic(side);
                        client.publish(topic, QoS::AtLeastOnce, true, payload).await?;
                    }
                }
            }
            sent_for = ahead;
        }
        tokio::time::timeout(PAUSE, tariff.changed()).await.ok();
    }
}
