//! One subscription that feeds many members, each by the ids of its meters.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use anyhow::bail;
use dezent_base::{MeterId, excerpt};
use dezent_journal::meter_key;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::inlet::{Inlet, LiveMeter, QUEUED_NOTES, locked};
use super::mqtt::{self, Recipient};
use super::{MeterSettings, Source};
use crate::feeds::{Feed, Note, Options, WildcardTopic};
use crate::link::{self, Login};

/// A broker may carry any number of other devices.
const STRANGERS_NAMED: usize = 20;
const NO_ID: &str =
    "the server names no meter id for it; the operator gives one with `dezent member set --meter`";

/// Dropping it ends the subscription.
#[derive(Debug)]
pub struct GatewayMeters {
    options: Options,
    routes: Routes,
    _subscription: JoinSet<()>,
}

#[derive(Debug, Clone)]
struct Routes {
    topic: WildcardTopic,
    /// By [`meter_key`], so each id leads to one member at most.
    inlets: Arc<Mutex<HashMap<String, Inlet>>>,
    strangers: HashSet<String>,
}

impl GatewayMeters {
    /// Subscribes, on the current tokio runtime.
    pub fn start(settings: &MeterSettings) -> anyhow::Result<Self> {
        let Source::Mqtt(url) = &settings.source else {
            bail!("a gateway's meters need a topic such as mqtt://HOST/tele/+/SENSOR");
        };
        let (topic, options) = (WildcardTopic::new(&url.topic())?, settings.feed_options()?);
        let login = Login::of(url, settings.password_file.as_deref())?;
        let routes = Routes { topic, inlets: Arc::default(), strangers: HashSet::new() };
        let mut subscription = JoinSet::new();
        let broker = link::mqtt_options(url, &login);
        subscription.spawn(mqtt::subscribe(url.clone(), broker, routes.clone()));
        Ok(Self { options, routes, _subscription: subscription })
    }

    /// A member's meter, as [`LiveMeter::start`] gives one. It takes `ids` from whoever had them.
    pub fn meter(&self, ids: &[MeterId]) -> (LiveMeter, mpsc::Receiver<Note>) {
        let keys: HashSet<_> = ids.iter().map(|id| meter_key(id.as_str())).collect();
        let feed = |key: &str| {
            Feed::new(Options { topic: Some(self.routes.topic.of(key)), ..self.options.clone() })
        };
        let mut feeds: Vec<_> = keys.iter().map(|key| feed(key)).collect();
        if feeds.is_empty() {
            let mut idle = feed("");
            idle.handle_outage(NO_ID.to_owned());
            feeds.push(idle);
        }
        let ((notes, received), meter) = (mpsc::channel(QUEUED_NOTES), LiveMeter::of(feeds, true));
        let mut inlets = locked(&self.routes.inlets);
        inlets.retain(|_, inlet| !inlet.notes.is_closed());
        for (feed, key) in keys.into_iter().enumerate() {
            inlets.insert(key, Inlet { meter: meter.clone(), feed, notes: notes.clone() });
        }
        (meter, received)
    }
}

impl Recipient for Routes {
    async fn take_message(&mut self, topic: &str, payload: &[u8], is_retained: bool) {
        let Some((id, below)) = self.topic.split(topic) else { return };
        let key = meter_key(id);
        let inlet = locked(&self.inlets).get(&key).cloned();
        if let Some(mut inlet) = inlet {
            inlet.take_message(&(self.topic.of(&key) + below), payload, is_retained).await;
        } else if self.strangers.len() < STRANGERS_NAMED && self.strangers.insert(excerpt(id)) {
            tracing::info!("no member has the meter \"{}\" so far", excerpt(id));
        }
    }

    async fn take_outage(&mut self, cause: String) {
        let inlets: Vec<_> = locked(&self.inlets).values().cloned().collect();
        for inlet in inlets {
            inlet.outage(cause.clone()).await;
        }
    }
}
