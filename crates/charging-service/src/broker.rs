//! One agent's link to the broker, which comes back by itself.

use std::path::Path;

use dezent_charging::protocol::{Envelope, Party, Prefix, Topic};
use dezent_charging::roles::{Message, Outbox, Role};
use dezent_home::Endpoint;
use dezent_home::link::{LONGEST_WAIT, Login, mqtt_failure, mqtt_options};
use dezent_net::Backoff;
use rumqttc::{
    AsyncClient, ConnectionError, Event, MqttOptions, Packet, QoS, SubscribeFilter,
    SubscribeReasonCode,
};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::{Result, ServiceError};

const QUEUED_MESSAGES: usize = 1_024;
const MAX_PASSWORD_BYTES: u64 = 16 << 10;

/// A broker, and the prefix that its URL's path gives.
#[derive(Debug, Clone)]
pub struct Broker {
    endpoint: Endpoint,
    prefix: Prefix,
}

pub(crate) enum Arrival {
    Linked(AsyncClient),
    Lost { cause: String, is_refused: bool },
    Message(Topic, Envelope),
}

pub(crate) struct Link {
    prefix: Prefix,
    arrivals: mpsc::Receiver<Arrival>,
    client: Option<AsyncClient>,
    _task: JoinSet<()>,
}

impl Broker {
    pub fn new(endpoint: &Endpoint) -> Result<Self> {
        if !endpoint.is_mqtt() {
            return Err(ServiceError::setup("expected mqtt://HOST or mqtts://HOST/PREFIX"));
        }
        let path = endpoint.topic();
        let prefix = if path.is_empty() { Ok(Prefix::default()) } else { path.parse() };
        Ok(Self { endpoint: endpoint.clone(), prefix: prefix.map_err(ServiceError::setup)? })
    }

    pub fn prefix(&self) -> &Prefix {
        &self.prefix
    }

    /// The URL's user, if it has one.
    pub fn user(&self) -> Option<String> {
        Some(self.endpoint.user()).filter(|user| !user.is_empty())
    }

    /// With a password file the party logs in under its own name, and otherwise as the URL says.
    pub(crate) fn link(&self, party: &Party, password_file: Option<&Path>) -> Result<Link> {
        let login = Login::of(&self.endpoint, None).map_err(ServiceError::setup)?;
        let mut options = mqtt_options(&self.endpoint, &login);
        if let Some(file) = password_file {
            let text = dezent_base::file::read_text(file, MAX_PASSWORD_BYTES)
                .map_err(ServiceError::setup)?;
            options.set_credentials(party.name(), text.lines().next().unwrap_or_default());
        }
        let (to, arrivals) = mpsc::channel(QUEUED_MESSAGES);
        let mut task = JoinSet::new();
        task.spawn(self.clone().keep_linked(options, party.reads(), to));
        Ok(Link { prefix: self.prefix.clone(), arrivals, client: None, _task: task })
    }

    async fn keep_linked(
        self,
        options: MqttOptions,
        filters: Vec<String>,
        to: mpsc::Sender<Arrival>,
    ) {
        let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
        loop {
            let lost = self.listen(options.clone(), &filters, &to, &mut backoff).await;
            to.send(lost).await.ok();
            tokio::time::sleep(backoff.next_wait()).await;
        }
    }

    /// One connection, with a clean session: agents repeat what matters. Returns why it ended.
    async fn listen(
        &self,
        options: MqttOptions,
        filters: &[String],
        to: &mpsc::Sender<Arrival>,
        backoff: &mut Backoff,
    ) -> Arrival {
        let (client, mut connection) = AsyncClient::new(options, QUEUED_MESSAGES);
        let mut network = connection.network_options();
        network.set_tcp_nodelay(true);
        connection.set_network_options(network);
        let prefix = format!("{}/", self.prefix);
        let filters = filters
            .iter()
            .map(|it| SubscribeFilter::new(format!("{prefix}{it}"), QoS::AtLeastOnce));
        client.try_subscribe_many(filters).ok();
        loop {
            let arrival = match connection.poll().await {
                Ok(Event::Incoming(Packet::SubAck(answer))) => {
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        let cause = format!(
                            "{} refuses a subscription; check its access list",
                            self.endpoint
                        );
                        return Arrival::Lost { cause, is_refused: true };
                    }
                    backoff.reset();
                    Arrival::Linked(client.clone())
                }
                // A retained request is an old one.
                Ok(Event::Incoming(Packet::Publish(message))) if !message.retain => {
                    let Some(topic) = message.topic.strip_prefix(&prefix).and_then(Topic::parse)
                    else {
                        continue;
                    };
                    Arrival::Message(topic, Envelope::open(&message.payload))
                }
                Ok(_) => continue,
                Err(error) => {
                    let is_refused = matches!(error, ConnectionError::ConnectionRefused(_));
                    return Arrival::Lost {
                        cause: mqtt_failure(&self.endpoint, &error),
                        is_refused,
                    };
                }
            };
            to.send(arrival).await.ok();
        }
    }
}

impl Link {
    /// Cancelling it loses nothing.
    pub(crate) async fn next(&mut self) -> Arrival {
        let Some(arrival) = self.arrivals.recv().await else { return std::future::pending().await };
        match &arrival {
            Arrival::Linked(client) => self.client = Some(client.clone()),
            Arrival::Lost { .. } => self.client = None,
            Arrival::Message(..) => {}
        }
        arrival
    }

    /// Never waits. Says whether the message is on its way.
    pub(crate) fn send(&self, Message { topic, payload }: Message) -> bool {
        let topic = format!("{}/{topic}", self.prefix);
        let client = self.client.as_ref();
        client.is_some_and(|client| {
            client.try_publish(topic, QoS::AtLeastOnce, false, payload).is_ok()
        })
    }
}

impl Arrival {
    pub(crate) fn hand_to(&self, role: &mut impl Role, now: i64, out: &mut Outbox) {
        match self {
            Self::Linked(_) => role.handle_connected(now, out),
            Self::Lost { .. } => role.handle_disconnected(now, out),
            Self::Message(topic, envelope) => role.handle_message(now, topic, envelope, out),
        }
    }
}
