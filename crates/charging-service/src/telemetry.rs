//! Logs and metrics of the agents. Neither ever names a vehicle.

use dezent_charging::NetEnergy;
use dezent_charging::protocol::{Party, Reason};
use dezent_charging::roles::Event;
use metrics::{counter, describe_counter, describe_gauge, gauge};

const COUNTERS: [(&str, &str); 9] = [
    ("dezent_charging_received_messages_total", "MQTT messages that an agent has handled."),
    ("dezent_charging_sent_messages_total", "MQTT messages that an agent has sent."),
    (
        "dezent_charging_dropped_messages_total",
        "Messages that the link to the broker did not take.",
    ),
    ("dezent_charging_refusals_total", "Requests that an agent has refused, by reason."),
    ("dezent_charging_reservations_total", "Reservations that a station has made."),
    ("dezent_charging_revisions_total", "Times that news led a station to better plans."),
    ("dezent_charging_ended_stays_total", "Stays that have been billed or cancelled."),
    ("dezent_charging_charged_joules_total", "What the ended stays charged."),
    ("dezent_charging_discharged_joules_total", "What the ended stays discharged."),
];
const GAUGES: [(&str, &str); 9] = [
    ("dezent_charging_broker_linked", "1 while an agent's link to the broker is up, else 0."),
    ("dezent_charging_market_linked", "1 while an agent's link to its group is up, else 0."),
    ("dezent_charging_stays", "A station's open stays, by state."),
    ("dezent_charging_short_stays", "Open stays whose plan falls short of their need."),
    ("dezent_charging_planned_watts", "What a station's plans draw at this moment."),
    ("dezent_charging_delivered_watts", "What its set-points add up to."),
    ("dezent_charging_registered_parties", "Who is registered with a provider."),
    ("dezent_charging_imbalance_watts", "The expected shortage in the present slot."),
    ("dezent_charging_price_cents_per_kwh", "The present slot's prices, by side."),
];
const MILLIJOULES: i64 = 1_000;

pub(crate) fn describe() {
    COUNTERS.into_iter().for_each(|(name, help)| describe_counter!(name, help));
    GAUGES.into_iter().for_each(|(name, help)| describe_gauge!(name, help));
}

#[derive(Debug, Clone)]
pub(crate) struct Telemetry {
    agent: String,
}

impl Telemetry {
    /// A series that appears only with its first event would hide that event from `rate`.
    pub(crate) fn new(party: &Party) -> Self {
        let telemetry = Self { agent: party.name().to_owned() };
        let (for_all, rest) = COUNTERS.split_at(3);
        let for_stations = if matches!(party, Party::Station(_)) { &rest[1..] } else { &[] };
        for_all.iter().chain(for_stations).for_each(|(name, _)| telemetry.count(name, 0));
        if matches!(party, Party::Station(_) | Party::Provider(_)) {
            Reason::ALL.into_iter().for_each(|reason| telemetry.refused(reason, 0));
        }
        telemetry.set("dezent_charging_broker_linked", 0.0);
        telemetry
    }

    pub(crate) fn agent(&self) -> &str {
        &self.agent
    }

    pub(crate) fn count(&self, name: &'static str, more: u64) {
        counter!(name, "agent" => self.agent.clone()).increment(more);
    }

    pub(crate) fn set(&self, name: &'static str, value: f64) {
        gauge!(name, "agent" => self.agent.clone()).set(value);
    }

    pub(crate) fn set_by(&self, name: &'static str, label: [&'static str; 2], value: f64) {
        gauge!(name, "agent" => self.agent.clone(), label[0] => label[1]).set(value);
    }

    fn refused(&self, reason: Reason, more: u64) {
        let labels = [("agent", self.agent.clone()), ("reason", reason.name())];
        counter!("dezent_charging_refusals_total", &labels).increment(more);
    }

    pub(crate) fn note(&self, event: &Event) {
        let joules = |energy: NetEnergy| (energy.0 / MILLIJOULES).unsigned_abs();
        match event {
            Event::Refused(reason) => self.refused(*reason, 1),
            Event::Reserved => self.count("dezent_charging_reservations_total", 1),
            Event::Revised => self.count("dezent_charging_revisions_total", 1),
            Event::Ended(receipt) => {
                self.count("dezent_charging_ended_stays_total", 1);
                if let Some(bill) = &receipt.reservation.bill {
                    self.count("dezent_charging_charged_joules_total", joules(bill.charged));
                    self.count("dezent_charging_discharged_joules_total", joules(bill.discharged));
                }
            }
            Event::Note(text) => tracing::info!("{}: {text}", self.agent),
            Event::Warning(text) => tracing::warn!("{}: {text}", self.agent),
            Event::Corrected(_) | Event::Told(_) => {}
        }
    }
}
