//! The lines that go to a learner's program and come back.

use dezent_agent::Strategy;
use dezent_market::{Concession, Outcome, Price, Rules, Side, Watts};
use dezent_scenario::Scenario;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
/// How much of a bad answer an error quotes.
const QUOTED_CHARS: usize = 60;

#[derive(Debug, Serialize)]
pub(super) struct Greeting<'a> {
    version: u32,
    seed: u64,
    rules: RuleValues,
    members: Vec<MemberValues<'a>>,
}

#[derive(Debug, Serialize)]
pub(super) struct RuleValues {
    period_ms: u32,
    floor_ct: f64,
    ceiling_ct: f64,
    reserve_refund_ct: f64,
    reserve_price_ct: f64,
    similarity_ct: f64,
    allowance_w: u64,
    shrink_percent: u32,
    closing_call: bool,
}

impl RuleValues {
    pub(super) fn of(rules: &Rules) -> Self {
        Self {
            period_ms: rules.period.millis(),
            floor_ct: rules.floor.as_ct(),
            ceiling_ct: rules.ceiling.as_ct(),
            reserve_refund_ct: rules.reserve_refund.as_ct(),
            reserve_price_ct: rules.reserve_price.as_ct(),
            similarity_ct: rules.similarity.as_ct(),
            allowance_w: rules.allowance.0,
            shrink_percent: rules.shrink_percent,
            closing_call: rules.closing_call,
        }
    }
}

#[derive(Debug, Serialize)]
struct MemberValues<'a> {
    name: &'a str,
    group: &'a str,
    level: u8,
}

impl<'a> Greeting<'a> {
    pub(super) fn new(scenario: &'a Scenario, rules: &Rules, seed: u64) -> Self {
        let members = scenario.members.iter().map(|member| {
            let group = &scenario.groups[member.group];
            let (name, level) = (member.name.as_str(), group.level.number());
            MemberValues { name, group: group.name.as_str(), level }
        });
        Self { version: VERSION, seed, rules: RuleValues::of(rules), members: members.collect() }
    }
}

#[derive(Debug, Serialize)]
pub(crate) struct Batch {
    pub(super) period: u64,
    pub(super) start: Timestamp,
    /// Only where the tariff has changed them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) rules: Option<RuleValues>,
    pub(super) outcomes: Vec<Past>,
    pub(super) orders: Vec<Need>,
}

/// An order that lacks its strategy.
#[derive(Debug, Serialize)]
pub(super) struct Need {
    member: usize,
    side: &'static str,
    watts: u64,
}

impl Need {
    pub(super) fn new(member: usize, side: Side, watts: Watts) -> Self {
        Self { member, side: if side == Side::Buy { "buy" } else { "sell" }, watts: watts.0 }
    }
}

/// An order of the period before, and what it came to.
#[derive(Debug, Serialize)]
pub(super) struct Past {
    #[serde(flatten)]
    order: Need,
    fills: Vec<LevelFill>,
    reserve_w: u64,
    price_ct: Option<f64>,
}

#[derive(Debug, Serialize)]
struct LevelFill {
    level: u8,
    watts: u64,
    price_ct: Option<f64>,
}

impl Past {
    pub(super) fn new(member: usize, outcome: &Outcome, rules: &Rules) -> Self {
        let fills = outcome.fills().map(|(level, fill)| LevelFill {
            level: level.number(),
            watts: fill.watts.0,
            price_ct: fill.mean_price().map(Price::as_ct),
        });
        Self {
            order: Need::new(member, outcome.order().side(), outcome.order().watts()),
            fills: fills.collect(),
            reserve_w: outcome.reserve(rules).watts.0,
            price_ct: outcome.total(rules).mean_price().map(Price::as_ct),
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Answer {
    opening_ct: f64,
    concession: f64,
}

impl Answer {
    /// Programs compute in floats, so both numbers are rounded to the market's units.
    fn strategy(&self) -> Result<Strategy, String> {
        let Self { opening_ct, concession } = *self;
        let opening = Price::from_mct((opening_ct * 1_000.0).round() as i64)
            .map_err(|_| format!("opening_ct is {opening_ct}, outside ±10,000"))?;
        let whole = Concession::new(concession.round() as u32).ok().filter(|_| concession >= 0.0);
        let concession =
            whole.ok_or_else(|| format!("concession is {concession}, outside 0 to 10,000"))?;
        Ok(Strategy { opening, concession })
    }
}

pub(super) fn write(line: &impl Serialize, out: &mut Vec<u8>) {
    serde_json::to_writer(&mut *out, line).expect("plain structs always fit into a Vec as JSON");
    out.push(b'\n');
}

pub(super) fn read(line: &[u8], orders: usize) -> Result<Vec<Strategy>, String> {
    let answers: Vec<Answer> = serde_json::from_slice(line).map_err(|error| {
        let start: String =
            String::from_utf8_lossy(line).trim().chars().take(QUOTED_CHARS).collect();
        let cause = dezent_base::printable(&error.to_string());
        format!("{cause} in {start:?}")
    })?;
    if answers.len() != orders {
        return Err(format!("it has {} strategies for {orders} orders", answers.len()));
    }
    answers.iter().map(Answer::strategy).collect()
}
