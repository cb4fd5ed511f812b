//! The wallbox's calls. Only the fields that we use are checked, because a wallbox sends a refused
//! message again and again, and holds back all that come after it.

use dezent_base::excerpt;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::connector::Status;
use crate::frame::{Fault, read};
use crate::meter::MeterValue;
use crate::{Central, Now, Output, clock};

/// Each answer to a heartbeat sets the wallbox's clock.
const HEARTBEAT_S: u32 = 60;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Boot {
    charge_point_vendor: String,
    charge_point_model: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Authorize {
    id_tag: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct StatusNotification {
    connector_id: u32,
    status: Status,
    error_code: Option<String>,
    timestamp: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Start {
    connector_id: u32,
    id_tag: String,
    meter_start: Option<f64>,
    timestamp: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stop {
    transaction_id: i64,
    reason: Option<String>,
    timestamp: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Readings {
    connector_id: u32,
    transaction_id: Option<i64>,
    meter_value: Vec<MeterValue>,
}

fn time(text: Option<&String>) -> Option<Timestamp> {
    clock::parse(text?.trim())
}

impl Central {
    pub(crate) fn answer(
        &mut self,
        action: &str,
        payload: Value,
        now: Now,
    ) -> Result<Value, Fault> {
        let ahead = self.clock.ahead();
        let answer = match action {
            "BootNotification" => self.boot(&read(payload)?, now),
            "Heartbeat" => json!({"currentTime": clock::format(now.clock)}),
            "Authorize" => json!({"idTagInfo": self.judge(&read::<Authorize>(payload)?.id_tag)}),
            "StatusNotification" => self.status(read(payload)?, now),
            "StartTransaction" => self.start(&read(payload)?, now),
            "StopTransaction" => self.stop(&read(payload)?, now),
            "MeterValues" => self.readings(&read(payload)?, now),
            "DataTransfer" => json!({"status": "UnknownVendorId"}),
            "DiagnosticsStatusNotification"
            | "FirmwareStatusNotification"
            | "SecurityEventNotification" => json!({}),
            _ => return Err(Fault::unknown_action(action)),
        };
        if let Some(connection) = &mut self.connection {
            connection.greeted.get_or_insert(now.instant);
        }
        if self.clock.ahead() != ahead {
            let seconds = self.clock.ahead().as_secs();
            self.outputs.push_back(Output::Note(format!("its clock is off by {seconds:+} s")));
            self.writes.give_new_chance();
        }
        Ok(answer)
    }

    fn boot(&mut self, boot: &Boot, now: Now) -> Value {
        self.abandon_call("it restarted before it answered", now);
        self.connector.handle_boot(now.instant);
        self.writes.handle_boot();
        self.meter.restart_mean(now.instant);
        if let Some(it) = &mut self.connection {
            (it.greeted, it.has_told_status, it.was_asked_for_status) = (None, false, false);
        }
        let make = excerpt(&format!("{} {}", boot.charge_point_vendor, boot.charge_point_model));
        self.outputs.push_back(Output::Note(format!("it has booted, and is a {make}")));
        let time = clock::format(now.clock);
        json!({"status": "Accepted", "currentTime": time, "interval": HEARTBEAT_S})
    }

    /// The log has no tag, because one can be copied to a card.
    fn judge(&mut self, tag: &str) -> Value {
        if self.settings.may_charge(tag) {
            return json!({"status": "Accepted"});
        }
        let warning = "a card that is not in `id_tags` was turned down";
        self.outputs.push_back(Output::Warning(warning.to_owned()));
        json!({"status": "Invalid"})
    }

    fn status(&mut self, told: StatusNotification, now: Now) -> Value {
        self.clock.observe(time(told.timestamp.as_ref()), now);
        let named = self.numbering.connector_of(told.connector_id, told.status);
        let is_ours = named == self.settings.connector;
        if is_ours && self.connector.handle_status(told.status, now.instant) {
            self.meter.restart_mean(now.instant);
        }
        if let Some(connection) = &mut self.connection {
            connection.has_told_status |= is_ours;
        }
        if let Some(code) = told.error_code.filter(|code| code != "NoError")
            && (is_ours || told.connector_id == 0)
        {
            self.outputs.push_back(Output::Warning(format!("it reports {}", excerpt(&code))));
        }
        json!({})
    }

    fn start(&mut self, start: &Start, now: Now) -> Value {
        let is_current = self.clock.observe(time(start.timestamp.as_ref()), now);
        let described =
            format!("{} {:?} {:?}", start.connector_id, start.meter_start, start.timestamp);
        let id = self.connector.id_for(described, now.clock);
        if start.connector_id == self.settings.connector && self.settings.may_charge(&start.id_tag)
        {
            self.connector.handle_start(id, is_current, now.instant);
            self.meter.restart_mean(now.instant);
        }
        json!({"transactionId": id, "idTagInfo": self.judge(&start.id_tag)})
    }

    fn stop(&mut self, stop: &Stop, now: Now) -> Value {
        let is_current = self.clock.observe(time(stop.timestamp.as_ref()), now);
        let reason = stop.reason.as_deref().unwrap_or("Local");
        self.connector.handle_stop(stop.transaction_id, reason, is_current, now.instant);
        json!({})
    }

    fn readings(&mut self, readings: &Readings, now: Now) -> Value {
        let values = readings.meter_value.iter().map(|it| (time(it.timestamp.as_ref()), it));
        let mut values: Vec<_> = values.collect();
        let newest = values.iter().filter_map(|(time, _)| *time).max();
        // Connector 0 is the main meter, which may be the whole home's.
        if !self.clock.observe(newest, now) || readings.connector_id != self.settings.connector {
            return json!({});
        }
        if let Some(id) = readings.transaction_id.filter(|&id| id != 0)
            && !values.iter().any(|(_, value)| value.is_final())
        {
            self.connector.handle_reading(id);
        }
        values.sort_by_key(|(time, _)| *time);
        let (wiring, mut power) = ((self.settings.phases, self.settings.volts), None);
        for &(time, value) in &values {
            let time = time.unwrap_or(self.clock.read(now));
            power = self.meter.power(value, time, wiring, now.instant).or(power);
        }
        self.outputs.extend(power.map(Output::Power));
        if let Some(power) = power
            && let Some(ignored) = self.writes.handle_power(power, now.instant)
        {
            let limit = ignored.limit.describe(ignored.unit);
            self.refuse(format!(
                "it has accepted a limit of {limit}, but goes on drawing {power}; check `phases`, \
                 or try another `profile_kind`, `profile_purpose` or `stack_level`"
            ));
        }
        json!({})
    }
}
