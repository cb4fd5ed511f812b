//! The price, its forecast and the share of local power on MQTT, with Home Assistant's discovery.

mod forecast;
mod messages;

use std::convert::Infallible;
use std::path::Path;
use std::time::Duration;

use anyhow::ensure;
use dezent_client::{Joined, PeriodOutcome, Seat};
use dezent_net::Backoff;
use rumqttc::{
    AsyncClient, ClientError, ConnectionError, Event, LastWill, MqttOptions, Packet, QoS,
};
use tokio::sync::watch;

pub(crate) use self::messages::in_currency;
use self::messages::{Device, State};
use crate::Endpoint;
use crate::forecast::Forecasters;
use crate::link::{self, LONGEST_WAIT, Login};

/// Home Assistant stores every value, and two a second would flood it.
const PAUSE: Duration = Duration::from_secs(5);
const QUEUED_MESSAGES: usize = 16;
const USUAL_PREFIX: &str = "dezent";

/// The latest outcome; none while the market is out of reach.
pub type Latest = watch::Receiver<Option<PeriodOutcome>>;

pub struct Announcer {
    broker: Endpoint,
    options: MqttOptions,
    prefix: String,
}

impl std::fmt::Debug for Announcer {
    /// The options hold the password.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Announcer").field("broker", &self.broker).finish_non_exhaustive()
    }
}

impl Announcer {
    /// The URL's path is the first part of the topics, by default `dezent`.
    pub fn new(broker: &Endpoint, password_file: Option<&Path>) -> anyhow::Result<Self> {
        let prefix = Some(broker.topic()).filter(|topic| !topic.is_empty());
        let prefix = prefix.unwrap_or_else(|| USUAL_PREFIX.to_owned());
        let is_plain = !prefix.contains(['+', '#']) && !prefix.contains(char::is_control);
        ensure!(
            broker.is_mqtt() && is_plain,
            "expected mqtt://HOST or mqtt://HOST/PREFIX, without + or #"
        );
        let options = link::mqtt_options(broker, &Login::of(broker, password_file)?);
        Ok(Self { broker: broker.clone(), options, prefix })
    }

    /// Publishes until it is dropped. Trading never waits for it: it skips what it has missed.
    pub async fn run(self, joined: Joined, seat: Seat, latest: Latest, forecasters: Forecasters) {
        let tariff = watch::Sender::default();
        tokio::select! {
            never = forecast::follow_tariff(&seat, &tariff) => match never {},
            () = self.stay_connected(joined, &seat, latest, (&forecasters, &tariff)) => {}
        }
    }

    async fn stay_connected(
        mut self,
        joined: Joined,
        seat: &Seat,
        mut latest: Latest,
        (forecasters, tariff): (&Forecasters, &watch::Sender<forecast::Tariff>),
    ) {
        let Joined { group, currency, .. } = joined;
        let devices: Vec<_> =
            seat.members().iter().map(|member| Device::new(&self.prefix, &group, member)).collect();
        // A connection has one last will, so a gateway's members share the first one's.
        let Some(availability) = devices.first().map(|first| first.topic("availability")) else {
            return;
        };
        self.options.set_last_will(LastWill::new(&availability, "offline", QoS::AtLeastOnce, true));
        let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
        let mut complaint = None;
        loop {
            let (client, mut connection) = AsyncClient::new(self.options.clone(), QUEUED_MESSAGES);
            // They run side by side, because `publish` waits for room that only `poll` makes.
            let keep_polling = async {
                loop {
                    if let Event::Incoming(Packet::PingResp) = connection.poll().await? {
                        backoff.reset();
                        complaint = None;
                    }
                }
            };
            let ended: Result<Infallible, ConnectionError> = tokio::select! {
                ended = keep_polling => ended,
                _ = publish(&client, &devices, (&availability, &currency), &mut latest) => return,
                _ = forecast::publish(&client, &devices, forecasters, tariff.subscribe()) => return,
            };
            let Err(error) = ended;
            let cause = link::mqtt_failure(&self.broker, &error);
            if complaint.replace(cause.clone()).as_ref() != Some(&cause) {
                tracing::warn!("prices are not published: {cause}; trying again");
            }
            tokio::time::sleep(backoff.next_wait()).await;
        }
    }
}

/// Ends when the agent has.
async fn publish(
    client: &AsyncClient,
    devices: &[Device],
    (availability, currency): (&str, &str),
    latest: &mut Latest,
) -> Result<(), ClientError> {
    for (topic, config) in
        devices.iter().flat_map(|device| device.discovery(availability, currency))
    {
        client.publish(topic, QoS::AtLeastOnce, true, config).await?;
    }
    client.publish(availability, QoS::AtLeastOnce, true, "online").await?;
    while latest.changed().await.is_ok() {
        let announced = latest.borrow_and_update().clone();
        for (member, device) in devices.iter().enumerate() {
            let state = serde_json::json!(State::of(member, announced.as_ref())).to_string();
            // Not retained: an old price would pass for the current one.
            client.publish(device.topic("state"), QoS::AtMostOnce, false, state).await?;
        }
        tokio::time::sleep(PAUSE).await;
    }
    Ok(())
}
