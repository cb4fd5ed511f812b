//! What each kind of agent takes from the market, stores, and shows.

use dezent_charging::roles::{
    Event, ImbalanceAgent, Mechanism, Outbox, ProsumerAgent, Recommender, Station,
};
use dezent_home::LiveMeter;
use dezent_market::{Order, Rules};

use crate::Result;
use crate::host::Hosted;
use crate::market::Announced;
use crate::store::Store;
use crate::telemetry::Telemetry;

impl Hosted for Station {
    fn handle_period(&mut self, now: i64, period: &Announced) -> Option<Vec<Order>> {
        self.handle_outcome(now, &period.traded);
        Some(self.orders(now, period.next.period, &period.next.rules))
    }

    fn handle_tariff(&mut self, now: i64, changes: &[(i64, Rules)], out: &mut Outbox) {
        self.handle_tariff(now, changes, out);
    }

    fn measure(&mut self, now: i64, _: Option<&LiveMeter>, telemetry: &Telemetry) {
        let load = self.load(now);
        telemetry.set_by("dezent_charging_stays", ["state", "reserved"], load.reserved as f64);
        telemetry.set_by("dezent_charging_stays", ["state", "plugged"], load.plugged as f64);
        telemetry.set("dezent_charging_short_stays", load.short as f64);
        telemetry.set("dezent_charging_planned_watts", load.planned.0 as f64);
        telemetry.set("dezent_charging_delivered_watts", load.delivered.0 as f64);
    }

    fn save(&mut self, store: &Store, out: &Outbox) -> Result {
        for event in &out.events {
            if let Event::Ended(receipt) | Event::Corrected(receipt) = event {
                store.keep(receipt)?;
            }
        }
        store.save_station(self.memory())
    }
}

impl Hosted for ImbalanceAgent {
    fn handle_period(&mut self, now: i64, period: &Announced) -> Option<Vec<Order>> {
        self.handle_group_forecast(now, period.forecast?);
        None
    }

    fn handle_tariff(&mut self, now: i64, changes: &[(i64, Rules)], _: &mut Outbox) {
        self.handle_tariff(now, changes);
    }

    fn measure(&mut self, _: i64, _: Option<&LiveMeter>, telemetry: &Telemetry) {
        telemetry.set("dezent_charging_registered_parties", self.parties() as f64);
        if let Some(shortage) = self.present() {
            telemetry.set("dezent_charging_imbalance_watts", shortage.0 as f64);
        }
    }

    fn save(&mut self, store: &Store, _: &Outbox) -> Result {
        store.save(&self.history())
    }
}

impl Hosted for Mechanism {
    fn measure(&mut self, now: i64, _: Option<&LiveMeter>, telemetry: &Telemetry) {
        telemetry.set("dezent_charging_registered_parties", self.parties() as f64);
        if let Some((buy, sell)) = self.present(now) {
            telemetry.set_by("dezent_charging_price_cents_per_kwh", ["side", "buy"], buy.as_ct());
            telemetry.set_by("dezent_charging_price_cents_per_kwh", ["side", "sell"], sell.as_ct());
        }
    }

    fn save(&mut self, store: &Store, _: &Outbox) -> Result {
        store.save(self.payments())
    }
}

impl Hosted for Recommender {
    fn measure(&mut self, _: i64, _: Option<&LiveMeter>, telemetry: &Telemetry) {
        telemetry.set("dezent_charging_registered_parties", self.stations() as f64);
    }
}

impl Hosted for ProsumerAgent {
    fn measure(&mut self, now: i64, meter: Option<&LiveMeter>, _: &Telemetry) {
        if let Some(power) = meter.and_then(|meter| meter.reading().ok()) {
            self.handle_reading(now, power);
        }
    }

    fn save(&mut self, store: &Store, _: &Outbox) -> Result {
        store.save(&self.forecaster().history())
    }
}
