//! A stay for its driver to read.

use dezent_charging::protocol::{Reservation, StayState};
use dezent_charging::{Bill, instant};
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub(super) fn describe(stay: &Reservation, zone: &TimeZone) -> String {
    let format = if stay.prices.slots.millis() % 60_000 == 0 { "%a %H:%M" } else { "%a %H:%M:%S" };
    let clock = |time: Timestamp| zone.to_datetime(time).strftime(format).to_string();
    let state = match stay.state {
        StayState::Reserved => "reserved",
        StayState::Plugged => "plugged in",
        StayState::Ended => "ended",
    };
    let (from, to) = (clock(stay.arrival), clock(stay.departure));
    let head =
        format!("{}/{}: {state}, plug {}, {from} to {to}", stay.station, stay.number, stay.plug);
    let body = match &stay.bill {
        Some(bill) => bill_lines(bill, clock),
        None => plan_lines(stay, clock),
    };
    let warning = stay.warning.iter().map(|it| format!("warning: {}", dezent_base::excerpt(it)));
    let pending = stay.awaits_counter.then(|| "the charger's last reading may change this".into());
    let lines = body.into_iter().chain(warning).chain(pending).map(|line| format!("\n  {line}"));
    head + &lines.collect::<String>()
}

fn plan_lines(stay: &Reservation, clock: impl Fn(Timestamp) -> String) -> Vec<String> {
    let (slots, mut first, mut lines) = (stay.prices.slots, 0, Vec::new());
    for run in stay.powers.chunk_by(|a, b| a == b) {
        let from = instant(slots.window(first).start).max(stay.arrival);
        first += run.len();
        let to = instant(slots.window(first).start).min(stay.departure);
        if run[0].0 != 0 {
            lines.push(format!(
                "{} to {}  {:>7.2} kW",
                clock(from),
                clock(to),
                run[0].0 as f64 / 1e3
            ));
        }
    }
    let (planned, expected, most) = (stay.planned.as_kwh(), stay.expected.as_ct(), stay.guaranteed);
    lines.push(format!("{planned:.3} kWh for about {expected:.0} ct, and at most {most} per kWh"));
    lines
}

fn bill_lines(bill: &Bill, clock: impl Fn(Timestamp) -> String) -> Vec<String> {
    let flows = bill.lines.iter().flat_map(|line| {
        let both = [(line.charged, line.buy), (-line.discharged, line.sell)];
        both.into_iter()
            .filter(|(energy, _)| energy.0 != 0)
            .map(|(energy, price)| (line.start, energy, price))
    });
    let mut lines: Vec<String> = flows
        .map(|(start, energy, price)| {
            let (kwh, ct) = (energy.as_kwh(), energy.worth(price).as_ct());
            format!("{}  {kwh:>8.3} kWh at {price:>9}  {ct:>8.2} ct", clock(start))
        })
        .collect();
    if bill.rebate.as_ct() >= 0.005 {
        lines.push(format!(
            "local power and the guaranteed price take off {:.2} ct",
            bill.rebate.as_ct()
        ));
    }
    let added = (bill.charged - bill.discharged).as_kwh();
    lines.push(format!("{added:.3} kWh for {} ct", bill.total_ct));
    lines
}
