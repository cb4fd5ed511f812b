//! A central system against a scripted wallbox, over virtual time.
#![cfg(test)]

mod readings;
mod transactions;
mod writes;

use std::time::{Duration, Instant};

use dezent_base::Watts;
use dezent_ocpp::{Central, Limit, Now, Output, Settings};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

const SET: &str = "SetChargingProfile";
const HOUR_S: u64 = 3_600;

fn amps(amps: u32) -> Limit {
    Limit { power: Watts(u64::from(amps) * 690), deciamps: 10 * amps }
}

struct Bench {
    central: Central,
    now: Now,
    /// Of the wallbox's clock.
    ahead: SignedDuration,
    /// The answer to a profile. With none, the wallbox answers no call at all.
    profile_status: Option<&'static str>,
    /// It rejects profiles in any other.
    only_unit: Option<&'static str>,
    /// Without it, `GetConfiguration` is as unknown as all other calls.
    configuration: Option<Value>,
    calls: Vec<(String, Value)>,
    told: Vec<Output>,
}

impl Bench {
    /// Connected, and silent so far.
    fn new(settings: Settings) -> Self {
        let now = Now { instant: Instant::now(), clock: "2026-01-13T18:00:00Z".parse().unwrap() };
        let mut central = Central::new(settings);
        central.handle_connect(now);
        let (ahead, profile_status) = (SignedDuration::ZERO, Some("Accepted"));
        Self {
            central,
            now,
            ahead,
            profile_status,
            only_unit: None,
            configuration: None,
            calls: vec![],
            told: vec![],
        }
    }

    /// In a transaction, whose id this returns too.
    fn charging(settings: Settings) -> (Self, Value) {
        let mut bench = Self::new(settings);
        bench.boot();
        let id = bench.start(0);
        bench.status("Charging");
        (bench, id)
    }

    /// Returns the answer to the wallbox's call, if there is one.
    fn settle(&mut self) -> Value {
        let mut answer = Value::Null;
        while let Some(output) = self.central.poll(self.now) {
            let Output::Send(frame) = output else {
                self.told.push(output);
                continue;
            };
            let frame: Value = serde_json::from_str(&frame).unwrap();
            if frame[0] != 2 {
                answer = frame[2].clone();
                continue;
            }
            let action = frame[2].as_str().unwrap();
            self.calls.push((action.to_owned(), frame[3].clone()));
            let unit = &frame[3]["csChargingProfiles"]["chargingSchedule"]["chargingRateUnit"];
            let reply = match (action, self.profile_status, &self.configuration) {
                (_, None, _) => continue,
                (SET, ..) if self.only_unit.is_some_and(|only| unit != only) => {
                    json!([3, frame[1], {"status": "Rejected"}])
                }
                (SET, Some(status), _) => json!([3, frame[1], {"status": status}]),
                ("GetConfiguration", _, Some(keys)) => {
                    json!([3, frame[1], {"configurationKey": keys}])
                }
                _ => json!([4, frame[1], "NotImplemented", "", {}]),
            };
            self.central.handle_frame(&reply.to_string(), self.now);
        }
        answer
    }

    fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds {
            self.now.instant += Duration::from_secs(1);
            self.now.clock += Duration::from_secs(1);
            self.settle();
        }
    }

    fn limit(&mut self, limit: u32) {
        self.central.set_limit(amps(limit));
        self.settle();
    }

    fn reconnect(&mut self) {
        self.central.handle_disconnect("gone", self.now);
        self.settle();
        self.central.handle_connect(self.now);
    }

    fn call(&mut self, action: &str, payload: &Value) -> Value {
        self.central.handle_frame(&json!([2, "id", action, payload]).to_string(), self.now);
        self.settle()
    }

    fn time(&self, ago_s: i64) -> Timestamp {
        self.now.clock + self.ahead - SignedDuration::from_secs(ago_s)
    }

    fn boot(&mut self) {
        self.call("BootNotification", &json!({"chargePointVendor": "V", "chargePointModel": "M"}));
    }

    fn status(&mut self, status: &str) {
        self.status_of(1, status);
    }

    fn status_of(&mut self, connector: u32, status: &str) {
        let told = json!({"connectorId": connector, "status": status, "errorCode": "NoError"});
        self.call("StatusNotification", &told);
    }

    fn start(&mut self, ago_s: i64) -> Value {
        let start = json!({"connectorId": 1, "idTag": "card", "meterStart": 0, "timestamp": self.time(ago_s)});
        self.call("StartTransaction", &start)["transactionId"].clone()
    }

    fn stop(&mut self, id: &Value, reason: &str, ago_s: i64) {
        let stop = json!({"transactionId": id, "reason": reason, "timestamp": self.time(ago_s)});
        self.call("StopTransaction", &stop);
    }

    /// Returns the power that the owner is told.
    fn measure(&mut self, id: &Value, samples: &Value, ago_s: i64) -> Option<u64> {
        let values = json!([{"timestamp": self.time(ago_s), "sampledValue": samples}]);
        let earlier = self.told.len();
        self.call(
            "MeterValues",
            &json!({"connectorId": 1, "transactionId": id, "meterValue": values}),
        );
        self.told[earlier..].iter().find_map(|told| match told {
            Output::Power(watts) => Some(watts.0),
            _ => None,
        })
    }

    fn draw(&mut self, id: &Value, watts: u64, ago_s: i64) -> Option<u64> {
        self.measure(
            id,
            &json!([{"value": watts.to_string(), "measurand": "Power.Active.Import"}]),
            ago_s,
        )
    }

    fn sent(&self, action: &str) -> Vec<&Value> {
        self.calls.iter().filter(|call| call.0 == action).map(|call| &call.1).collect()
    }

    fn profile(&self) -> &Value {
        &self.sent(SET).last().unwrap()["csChargingProfiles"]
    }

    fn limits(&self) -> Vec<f64> {
        let place = "/csChargingProfiles/chargingSchedule/chargingSchedulePeriod/0/limit";
        self.sent(SET).iter().map(|it| it.pointer(place).unwrap().as_f64().unwrap()).collect()
    }

    fn cars(&self) -> Vec<bool> {
        let car =
            |told: &Output| if let Output::Car(is_there) = told { Some(*is_there) } else { None };
        self.told.iter().filter_map(car).collect()
    }

    /// As the owner sees it.
    fn can_be_steered(&self) -> bool {
        let (mut is_ready, mut has_refused) = (false, false);
        for told in &self.told {
            match told {
                Output::Ready | Output::Lost(_) => is_ready = *told == Output::Ready,
                Output::Taken(_) => has_refused = false,
                Output::Refused(_) => has_refused = true,
                _ => {}
            }
        }
        is_ready && !has_refused
    }

    fn has_said(&self, words: &str) -> bool {
        self.told.iter().any(|told| format!("{told:?}").contains(words))
    }
}
