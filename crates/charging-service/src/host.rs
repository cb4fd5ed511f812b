//! The loop that drives one agent.

use std::time::Duration;

use dezent_charging::roles::{Outbox, Role};
use dezent_home::LiveMeter;
use dezent_market::{Order, Rules};
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, Interval, MissedTickBehavior};

use crate::broker::{Arrival, Link};
use crate::market::{Announced, Market, News};
use crate::store::Store;
use crate::telemetry::Telemetry;
use crate::{Result, ServiceError, now};

const TICK: Duration = Duration::from_millis(100);
const MEASURE_EVERY: Duration = Duration::from_millis(500);
/// For what an agent learns as it goes, which is no great loss.
const SAVE_EVERY: Duration = Duration::from_secs(300);
const QUEUED_PERIODS: usize = 16;

/// What a running agent needs beside its messages.
pub(crate) trait Hosted: Role + Send + 'static {
    /// Returns its orders for the next period, if it trades.
    fn handle_period(&mut self, _now: i64, _period: &Announced) -> Option<Vec<Order>> {
        None
    }

    /// Its group's rules, each from its time on.
    fn handle_tariff(&mut self, _now: i64, _changes: &[(i64, Rules)], _out: &mut Outbox) {}

    /// Twice a second.
    fn measure(&mut self, now: i64, meter: Option<&LiveMeter>, telemetry: &Telemetry);

    fn save(&mut self, _store: &Store, _out: &Outbox) -> Result {
        Ok(())
    }
}

pub(crate) struct Host {
    pub(crate) link: Link,
    pub(crate) store: Store,
    pub(crate) telemetry: Telemetry,
    pub(crate) market: Option<Market>,
    pub(crate) meter: Option<LiveMeter>,
}

pub(crate) fn ticks(every: Duration) -> Interval {
    let mut ticks = tokio::time::interval(every);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

impl Host {
    pub(crate) async fn run(mut self, role: impl Hosted, stop: watch::Receiver<bool>) -> Result {
        let (to_role, news) = mpsc::channel(QUEUED_PERIODS);
        let (to_market, orders) = mpsc::channel(QUEUED_PERIODS);
        let Some(market) = self.market.take() else {
            return self.drive(role, news, to_market, stop).await;
        };
        // A task of its own keeps the stream alive while the agent plans or waits for the disk.
        let market = tokio::spawn(market.run(to_role, orders, self.telemetry.clone()));
        let driven = self.drive(role, news, to_market, stop).await;
        market.await.map_err(ServiceError::run)?.and(driven)
    }

    async fn drive(
        &mut self,
        mut role: impl Hosted,
        mut news: mpsc::Receiver<News>,
        to_market: mpsc::Sender<Vec<Order>>,
        mut stop: watch::Receiver<bool>,
    ) -> Result {
        let (mut ticks, mut measures) = (ticks(TICK), ticks(MEASURE_EVERY));
        let (mut saved, mut complaint) = (Instant::now(), None);
        loop {
            let mut out = Outbox::default();
            tokio::select! {
                _ = stop.changed() => break,
                news = news.recv() => match news {
                    None => break,
                    Some(News::Tariff(changes)) => role.handle_tariff(now(), &changes, &mut out),
                    Some(News::Period(period)) => {
                        if let Some(orders) = role.handle_period(now(), &period) {
                            to_market.try_send(orders).ok();
                        }
                    }
                },
                arrival = self.link.next() => {
                    self.note(&arrival, &mut complaint);
                    tokio::task::block_in_place(|| arrival.hand_to(&mut role, now(), &mut out));
                }
                _ = ticks.tick() => tokio::task::block_in_place(|| role.handle_tick(now(), &mut out)),
                _ = measures.tick() => role.measure(now(), self.meter.as_ref(), &self.telemetry),
            }
            if out.must_save || saved.elapsed() >= SAVE_EVERY {
                tokio::task::block_in_place(|| role.save(&self.store, &out))?;
                saved = Instant::now();
            }
            self.send(out);
        }
        let mut out = Outbox::default();
        role.handle_disconnected(now(), &mut out);
        role.save(&self.store, &out)
    }

    fn note(&self, arrival: &Arrival, complaint: &mut Option<String>) {
        let agent = self.telemetry.agent();
        match arrival {
            Arrival::Message(..) => {
                self.telemetry.count("dezent_charging_received_messages_total", 1)
            }
            Arrival::Linked(_) => {
                *complaint = None;
                self.telemetry.set("dezent_charging_broker_linked", 1.0);
                tracing::info!("{agent}: linked to the broker");
            }
            Arrival::Lost { cause, .. } => {
                self.telemetry.set("dezent_charging_broker_linked", 0.0);
                if complaint.replace(cause.clone()) != *complaint {
                    tracing::warn!("{agent}: {cause}; trying again");
                }
            }
        }
    }

    fn send(&self, out: Outbox) {
        out.events.iter().for_each(|event| self.telemetry.note(event));
        for message in out.messages {
            let fate = match self.link.send(message) {
                true => "dezent_charging_sent_messages_total",
                false => "dezent_charging_dropped_messages_total",
            };
            self.telemetry.count(fate, 1);
        }
    }
}
