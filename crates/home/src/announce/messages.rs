//! The topics and payloads that tell a home how its trading goes.

use dezent_client::{PeriodOutcome, Shortfall};
use dezent_market::{Fill, GroupName, MemberName, NetPower, Outcome, Price, Side, Watts};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;

/// Where Home Assistant looks for devices.
const DISCOVERY_PREFIX: &str = "homeassistant";
/// The sensor's id, the name that people see, and what it shows.
const SENSORS: [(&str, &str, Shows); 10] = [
    ("price_ct", "Price", Shows::Price("price_per_kwh")),
    ("local_percent", "Local share", Shows::Number("%")),
    ("watts", "Ordered power", Shows::Number("W")),
    ("group_buy_price_ct", "Group buying price", Shows::Price("group_buy_price_per_kwh")),
    ("group_sell_price_ct", "Group selling price", Shows::Price("group_sell_price_per_kwh")),
    ("group_local_percent", "Group local share", Shows::Number("%")),
    ("unfilled_reason", "Reason for the rest", Shows::Text),
    ("status", "Status", Shows::Text),
    ("buy_forecast", "Buying price forecast", Shows::Forecast(Side::Buy)),
    ("sell_forecast", "Selling price forecast", Shows::Forecast(Side::Sell)),
];

/// Unless it names another, a sensor shows the key of [`State`] that is its id.
#[derive(Clone, Copy)]
enum Shows {
    Text,
    /// With its unit.
    Number(&'static str),
    /// With its key. The Energy dashboard takes any price for whole units of the currency.
    Price(&'static str),
    /// The present quarter hour's. A state holds 255 characters, so the list is an attribute.
    Forecast(Side),
}

/// What is not known is null, which Home Assistant shows as unknown.
#[derive(Debug, Default, Serialize)]
pub(super) struct State {
    status: &'static str,
    start: Option<Timestamp>,
    watts: Option<i64>,
    price_ct: Option<f64>,
    price_per_kwh: Option<f64>,
    local_percent: Option<f64>,
    unfilled_reason: Option<&'static str>,
    group_buy_price_ct: Option<f64>,
    group_sell_price_ct: Option<f64>,
    group_buy_price_per_kwh: Option<f64>,
    group_sell_price_per_kwh: Option<f64>,
    group_local_percent: Option<f64>,
}

impl State {
    /// Without an outcome, the market is out of reach.
    pub(super) fn of(member: usize, announced: Option<&PeriodOutcome>) -> Self {
        let Some(announced) = announced else {
            return Self { status: "no_market", ..Self::default() };
        };
        let group = Self {
            status: "no_order",
            start: Some(announced.period.start(announced.rules.period)),
            group_buy_price_ct: announced.totals.mean_buy_price.map(Price::as_ct),
            group_sell_price_ct: announced.totals.mean_sell_price.map(Price::as_ct),
            group_buy_price_per_kwh: announced.totals.mean_buy_price.map(in_currency),
            group_sell_price_per_kwh: announced.totals.mean_sell_price.map(in_currency),
            group_local_percent: percent(announced.totals.bought, announced.totals.ordered_to_buy),
            ..Self::default()
        };
        let own = announced.orders.iter().filter(|(owner, _)| *owner == member).map(|(_, it)| it);
        let flow = |it: &Outcome| NetPower::of(it.order().side(), it.total(&announced.rules).watts);
        let net: NetPower = own.clone().map(flow).sum();
        let Some((side, _)) = net.to_trade() else { return group };
        let (mut total, mut traded) = (Fill::default(), Watts::ZERO);
        for outcome in own.clone().filter(|outcome| outcome.order().side() == side) {
            total += outcome.total(&announced.rules);
            traded += outcome.traded().watts;
        }
        let firm = own.clone().find(|outcome| outcome.order().is_firm());
        Self {
            status: "trading",
            watts: Some(net.0),
            price_ct: total.mean_price().map(Price::as_ct),
            price_per_kwh: total.mean_price().map(in_currency),
            local_percent: percent(traded, total.watts),
            unfilled_reason: firm.and_then(|firm| announced.shortfall(firm)).map(Shortfall::code),
            ..group
        }
    }
}

/// Rounded, so that the division adds no digits.
pub(crate) fn in_currency(price: Price) -> f64 {
    (price.as_ct() * 1e3).round() / 1e5
}

fn percent(part: Watts, whole: Watts) -> Option<f64> {
    (whole != Watts::ZERO).then(|| (1_000.0 * part.0 as f64 / whole.0 as f64).round() / 10.0)
}

/// One member's place at the broker.
#[derive(Debug)]
pub(super) struct Device {
    name: MemberName,
    id: String,
    base: String,
}

impl Device {
    pub(super) fn new(prefix: &str, group: &GroupName, name: &MemberName) -> Self {
        let (group, member) = (level(group.as_str()), level(name.as_str()));
        let (id, base) =
            (format!("dezent_{group}__{member}"), format!("{prefix}/{group}/{member}"));
        Self { name: name.clone(), id, base }
    }

    pub(super) fn topic(&self, last_level: &str) -> String {
        format!("{}/{last_level}", self.base)
    }

    pub(super) fn forecast_topic(&self, side: Side) -> String {
        self.topic(&format!("forecast/{side}"))
    }

    /// A topic and a payload for each sensor.
    pub(super) fn discovery(&self, availability: &str, currency: &str) -> Vec<(String, String)> {
        let message = |(id, name, shows): (&str, &str, Shows)| {
            let (state, per_kwh) = (self.topic("state"), format!("{currency}/kWh"));
            let (topic, path, unit) = match shows {
                Shows::Text => (state, format!(".{id}"), None),
                Shows::Number(unit) => (state, format!(".{id}"), Some(unit)),
                Shows::Price(key) => (state, format!(".{key}"), Some(&*per_kwh)),
                Shows::Forecast(side) => {
                    (self.forecast_topic(side), "[0].value".to_owned(), Some(&*per_kwh))
                }
            };
            let mut config = json!({
                "name": name,
                "unique_id": format!("{}_{id}", self.id),
                "state_topic": topic,
                "value_template": format!("{{{{ value_json{path} }}}}"),
                "availability_topic": availability,
                "device": { "identifiers": [self.id], "name": format!("dezent {}", self.name) },
            });
            if let Some(unit) = unit {
                config["unit_of_measurement"] = unit.into();
            }
            if let Shows::Forecast(_) = shows {
                config["json_attributes_topic"] = topic.into();
                config["json_attributes_template"] =
                    "{{ {'forecast': value_json} | tojson }}".into();
            } else if unit.is_some() {
                config["state_class"] = "measurement".into();
            }
            (format!("{DISCOVERY_PREFIX}/sensor/{}/{id}/config", self.id), config.to_string())
        };
        SENSORS.map(message).into()
    }
}

/// A name as one level of a topic, in the letters that Home Assistant allows. Different names
/// stay different.
fn level(name: &str) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || byte == b'-' {
        true => char::from(byte).to_string(),
        false => format!("_{byte:02x}"),
    };
    name.bytes().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_level_of_a_topic() {
        let device = Device::new("dezent", &"$SYS".parse().unwrap(), &"a/+#_ü".parse().unwrap());
        assert_eq!(device.topic("state"), "dezent/_24SYS/a_2f_2b_23_5f_c3_bc/state");
        assert!(device.discovery("", "").iter().all(|(topic, _)| topic.split('/').count() == 5));
    }

    #[test]
    fn every_sensor_is_a_key_of_the_state() {
        let state = json!(State::of(0, None));
        for (id, _, shows) in SENSORS {
            match shows {
                Shows::Text | Shows::Number(_) => assert!(state.get(id).is_some()),
                Shows::Price(key) => assert!(state.get(key).is_some()),
                Shows::Forecast(_) => {}
            }
        }
    }
}
