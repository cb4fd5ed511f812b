//! Outcomes as lines for people, or as JSON for programs.

use std::io::{self, Write};

use dezent_client::{PeriodOutcome, Shortfall};
use dezent_market::{Fill, MemberName, Outcome, Price, Rules, Side};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;

#[derive(Debug)]
pub(super) struct Printer {
    as_json: bool,
    zone: TimeZone,
}

#[derive(Serialize)]
struct OutcomeLine<'a> {
    member: &'a MemberName,
    period: u64,
    start: Timestamp,
    record: u64,
    is_final: bool,
    is_correction: bool,
    side: String,
    watts: u64,
    /// Only a flexible order has one.
    limit_ct: Option<f64>,
    fills: Vec<FillLine>,
    reserve_watts: u64,
    /// The mean over the fills and the reserve's share.
    price_ct: Option<f64>,
    /// Why the market did not fill all of the order.
    unfilled_reason: Option<&'static str>,
}

#[derive(Serialize)]
struct FillLine {
    level: u8,
    watts: u64,
    price_ct: Option<f64>,
}

impl Printer {
    pub(super) fn new(as_json: bool) -> Self {
        Self { as_json, zone: TimeZone::system() }
    }

    pub(super) fn print(
        &mut self,
        members: &[MemberName],
        announced: &PeriodOutcome,
    ) -> io::Result<()> {
        let mut out = io::stdout().lock();
        let start = announced.period.start(announced.rules.period);
        for (member, outcome) in &announced.orders {
            let member = &members[*member];
            if self.as_json {
                writeln!(
                    out,
                    "{}",
                    serde_json::to_string(&json(member, start, announced, outcome))?
                )?;
                continue;
            }
            // A device asks all day, and mostly in vain.
            let is_firm = outcome.order().is_firm();
            if !is_firm && outcome.traded().is_empty() {
                continue;
            }
            let time = self.zone.to_datetime(start).strftime("%H:%M:%S%.1f");
            let note = match (announced.is_correction, announced.is_final) {
                (true, _) => "  (correction)",
                (false, false) => "  (provisional)",
                (false, true) => "",
            };
            let why = match is_firm {
                true => {
                    announced.shortfall(outcome).map(|why| format!("; {why}")).unwrap_or_default()
                }
                false if outcome.is_curtailed() => format!("; flexible; {}", Shortfall::GridLimit),
                false => "; flexible".to_owned(),
            };
            writeln!(out, "{time}  {member} {}{why}{note}", words(outcome, &announced.rules))?;
        }
        Ok(())
    }
}

fn json<'a>(
    member: &'a MemberName,
    start: Timestamp,
    announced: &PeriodOutcome,
    outcome: &Outcome,
) -> OutcomeLine<'a> {
    let price_ct = |fill: Fill| fill.mean_price().map(Price::as_ct);
    let fills = outcome.fills().map(|(level, fill)| FillLine {
        level: level.number(),
        watts: fill.watts.0,
        price_ct: price_ct(fill),
    });
    OutcomeLine {
        member,
        period: announced.period.0,
        start,
        record: announced.record.0,
        is_final: announced.is_final,
        is_correction: announced.is_correction,
        side: outcome.order().side().to_string(),
        watts: outcome.order().watts().0,
        limit_ct: outcome.order().limit().map(Price::as_ct),
        fills: fills.collect(),
        reserve_watts: outcome.reserve(&announced.rules).watts.0,
        price_ct: price_ct(outcome.total(&announced.rules)),
        unfilled_reason: announced.shortfall(outcome).map(Shortfall::code),
    }
}

fn words(outcome: &Outcome, rules: &Rules) -> String {
    let (verb, reserve) = match outcome.order().side() {
        Side::Buy => ("buys", "from the reserve"),
        Side::Sell => ("sells", "to the reserve"),
    };
    let ct = |fill: Fill| fill.mean_price().map_or(0.0, Price::as_ct);
    let levels = outcome.fills().map(|(level, fill)| (format!("on level {level}"), fill));
    let parts: Vec<_> = levels
        .chain([(reserve.to_owned(), outcome.reserve(rules))])
        .filter(|(_, fill)| !fill.is_empty())
        .map(|(place, fill)| format!("{} {place} at {:.2}", fill.watts, ct(fill)))
        .collect();
    let total = outcome.total(rules);
    format!("{verb} {} at {:.2} ct/kWh: {}", total.watts, ct(total), parts.join(", "))
}
