//! From a plug's state and a driver's word to a car's stay.

use dezent_agent::{Household, KilowattHours, Stay, WallboxSpec};
use dezent_base::ClockTime;
use dezent_market::Energy;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Deserialize;

const NEED_FORM: &str = r#"expected JSON such as {"kwh": 20, "depart": "07:00"}"#;

/// A driver's word on one stay. What it leaves out stays as it was.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Need {
    energy: Option<Energy>,
    departure: Option<Timestamp>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NeedMessage {
    kwh: Option<f64>,
    depart: Option<String>,
}

impl Need {
    pub(super) fn read(payload: &[u8], zone: &TimeZone, now: Timestamp) -> Result<Self, String> {
        let NeedMessage { kwh, depart } = serde_json::from_slice(payload).map_err(|_| NEED_FORM)?;
        let energy = kwh.map(|kwh| match kwh {
            0.0 => Ok(Energy::ZERO),
            _ => KilowattHours::try_from(dezent_base::Number::Value(kwh)).map(|it| it.0),
        });
        let departure = depart.map(|text| {
            let on_the_clock = || Some(text.parse::<ClockTime>().ok()?.next_after(now, zone));
            let local = || zone.to_timestamp(text.parse().ok()?).ok();
            let time = text.parse().ok().or_else(on_the_clock).or_else(local);
            time.filter(|&time| time > now)
                .ok_or("`depart` must lie ahead, as 07:00 or 2026-01-13T07:00")
        });
        Ok(Self { energy: energy.transpose()?, departure: departure.transpose()? })
    }

    fn over(self, stay: Stay) -> Stay {
        Stay::new(self.energy.unwrap_or(stay.need()), self.departure.unwrap_or(stay.departure()))
    }
}

#[derive(Debug)]
pub(super) struct Stays {
    wallbox: Option<WallboxSpec>,
    zone: TimeZone,
    /// For the next car.
    announced: Need,
}

impl Stays {
    pub(super) fn new(wallbox: Option<WallboxSpec>, zone: Option<TimeZone>) -> Self {
        Self { wallbox, zone: zone.unwrap_or_else(TimeZone::system), announced: Need::default() }
    }

    pub(super) fn take_plug(&mut self, home: &mut Household, is_plugged: bool, now: Timestamp) {
        match (is_plugged, home.stay()) {
            (true, None) => home.set_stay(self.arrival(now)),
            (false, Some(_)) => home.set_stay(None),
            _ => {}
        }
    }

    pub(super) fn take_need(&mut self, home: &mut Household, need: Need) {
        match home.stay() {
            Some(stay) => home.set_stay(Some(need.over(stay))),
            None => self.announced = need,
        }
    }

    fn arrival(&mut self, now: Timestamp) -> Option<Stay> {
        let usual =
            self.wallbox.map(|it| Stay::new(it.need, it.depart.next_after(now, &self.zone)))?;
        let announced = std::mem::take(&mut self.announced);
        let is_over = announced.departure.is_some_and(|departure| departure <= now);
        Some(if is_over { usual } else { announced.over(usual) })
    }
}
