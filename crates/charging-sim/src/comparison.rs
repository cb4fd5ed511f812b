//! Six replays, side by side.

use std::convert::Infallible;

use dezent_charging::plan::Scheduler;
use dezent_charging::{
    Adaptive, Calendar, Invalid, NetEnergy, NrgCoin, Pricing, Slots, TimeSpan, decimal, instant,
};
use dezent_market::{Money, NetPower, Rules};
use dezent_report::text::counted;
use dezent_scenario::Scenario;
use jiff::Timestamp;
use serde::Serialize;

use crate::assumptions::possible;
use crate::grid::Grid;
use crate::replay::{Replay, Replayed};
use crate::{Assumptions, Session, Sessions, Unusable};

const DAY_MS: i64 = 86_400_000;
/// The history that forecasts have when the first car comes.
const WARM_UP_MS: i64 = 7 * DAY_MS;
const MOST_DAYS: i64 = 5 * 366;

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub scenario: String,
    pub start: Timestamp,
    pub end: Timestamp,
    /// All rows of the file, also those that arrive outside of the chosen time.
    pub rows: usize,
    /// Those that were replayed.
    pub sessions: usize,
    pub unusable: Vec<Unusable>,
    /// Sessions whose energy does not fit into their time.
    pub impossible_sessions: usize,
    #[serde(rename = "need_kwh", with = "decimal")]
    pub need: NetEnergy,
    pub without_cars: Figures,
    pub runs: Vec<Run>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) slots: Slots,
    /// The scenario's shortage in each slot.
    #[serde(skip)]
    pub(crate) base: Vec<NetPower>,
}

/// Of the scenario and the cars together.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Figures {
    /// The highest shortage in any slot.
    #[serde(rename = "peak_kw", with = "decimal")]
    pub peak: NetPower,
    /// All shortage and all surplus.
    #[serde(rename = "imbalance_kwh")]
    pub imbalance: f64,
    /// What the reserve charges for the shortage, less what it pays for the surplus.
    #[serde(rename = "reserve_ct", with = "decimal")]
    pub reserve: Money,
}

#[derive(Debug, Serialize)]
pub struct Run {
    pub pricing: &'static str,
    pub scheduler: Scheduler,
    /// The drivers' bills and wear.
    #[serde(rename = "cost_ct", with = "decimal")]
    pub cost: Money,
    /// Against first slot under the same pricing; none if that costs nothing.
    pub saving_percent: Option<f64>,
    /// The bills, less what their power cost the stations.
    #[serde(rename = "gap_ct", with = "decimal")]
    pub gap: Money,
    /// Sessions whose bill does not cover that cost.
    pub losing_sessions: usize,
    #[serde(flatten)]
    pub figures: Figures,
    #[serde(rename = "charging_peak_kw", with = "decimal")]
    pub charging_peak: NetPower,
    pub charged_kwh: f64,
    pub discharged_kwh: f64,
    pub shortfall_kwh: f64,
    /// Sessions that got less than their own time and power allow.
    pub short_sessions: usize,
    /// The cars' power in each slot.
    #[serde(skip)]
    pub(crate) powers: Vec<NetPower>,
}

impl Comparison {
    pub const RUNS: u64 = 6;

    /// Replays the sessions that arrive `within`. `progress` hears of each, once per run.
    pub fn of(
        scenario: &Scenario,
        sessions: &Sessions,
        within: TimeSpan,
        assumptions: Assumptions,
        progress: impl Fn(u64) + Sync,
    ) -> Result<Self, Invalid> {
        let slot = "15m".parse().expect("a quarter hour is a period");
        let calendar = Calendar::new(slot, None, scenario.timezone.clone())?;
        let (chosen, mut warnings) = choose(sessions, within, &calendar);
        let span = span_of(&chosen, &calendar)?;
        let all_slots = calendar.slots_from(span.start - WARM_UP_MS);
        let count = all_slots.count_until(span.end + DAY_MS) + calendar.horizon;
        let (grid, note) = Grid::of(scenario, all_slots, count, span)?;
        warnings.extend(note);

        let rules = &scenario.rules;
        let pricings =
            [Pricing::NrgCoin(NrgCoin::default()), Pricing::Adaptive(Adaptive::default())];
        let ways =
            Scheduler::ALL.iter().flat_map(|&it| pricings.clone().map(|pricing| (pricing, it)));
        let ways: Vec<(Pricing, Scheduler)> = ways.collect();
        let Ok(replays) = dezent_sim::side_by_side(&ways, |way| {
            let replay = Replay::new(&grid, &calendar, rules, assumptions, way.clone());
            Ok::<_, Infallible>(replay.run(&chosen, span, &progress))
        });

        let range = all_slots.index(span.start)..all_slots.count_until(span.end);
        let (slots, base) = (
            calendar.slots_from(span.start),
            range.clone().map(|it| grid.net(it)).collect::<Vec<_>>(),
        );
        let runs = ways.iter().zip(&replays).enumerate().map(|(index, (way, replayed))| {
            let energies = replayed.energies[range.clone()].iter();
            let powers: Vec<NetPower> = energies.map(|energy| energy.per(slots.millis())).collect();
            let figures = Figures::of(
                base.iter().zip(&powers).map(|(&base, &cars)| base + cars),
                slots,
                rules,
            );
            Run::new(way, replayed, replays[index % pricings.len()].cost, figures, powers)
        });
        let mut runs: Vec<Run> = runs.collect();
        runs.sort_by_key(|run| pricings.iter().position(|pricing| pricing.name() == run.pricing));
        let fits = |it: &&Session| possible(&assumptions.battery(it), it.window) == it.energy;
        Ok(Self {
            scenario: scenario.name.clone(),
            start: instant(span.start),
            end: instant(span.end),
            rows: sessions.usable.len() + sessions.unusable.iter().map(|it| it.rows).sum::<usize>(),
            sessions: chosen.len(),
            unusable: sessions.unusable.clone(),
            impossible_sessions: chosen.len() - chosen.iter().filter(fits).count(),
            need: chosen.iter().map(|session| session.energy).sum(),
            without_cars: Figures::of(base.iter().copied(), slots, rules),
            runs,
            warnings,
            slots,
            base,
        })
    }
}

/// The sessions that arrive `within`, each ending within the horizon, as a reservation has to.
fn choose(
    sessions: &Sessions,
    within: TimeSpan,
    calendar: &Calendar,
) -> (Vec<Session>, Vec<String>) {
    let mut cut = 0;
    let arriving = sessions.usable.iter().filter(|session| within.contains(session.window.start));
    let chosen = arriving.map(|&session| {
        let window = session.window.within(calendar.ahead(session.window.start));
        cut += usize::from(window != session.window);
        Session { window, ..session }
    });
    let chosen = chosen.collect();
    let hours = Calendar::USUAL_HORIZON.as_secs() / 3_600;
    let warning = format!("the horizon of {hours} hours cuts {} short", counted(cut, "session"));
    (chosen, (cut > 0).then_some(warning).into_iter().collect())
}

fn span_of(sessions: &[Session], calendar: &Calendar) -> Result<TimeSpan, Invalid> {
    let (Some(first), Some(end)) =
        (sessions.first(), sessions.iter().map(|it| it.window.end).max())
    else {
        return Err(Invalid("no session arrives between --from and --to".into()));
    };
    let slots = calendar.slots_from(first.window.start);
    let span = slots.span(slots.count_until(end));
    if span.millis() > MOST_DAYS * DAY_MS {
        let [from, to] =
            [span.start, span.end].map(|it| calendar.zone.to_datetime(instant(it)).date());
        let cause = format!(
            "the sessions reach from {from} to {to}; choose up to five years with --from and --to"
        );
        return Err(Invalid(cause));
    }
    Ok(span)
}

impl Figures {
    fn of(nets: impl Iterator<Item = NetPower> + Clone, slots: Slots, rules: &Rules) -> Self {
        let energies = nets.clone().map(|net| NetEnergy::of(net, slots.millis()));
        let price = |it: NetEnergy| {
            if it > NetEnergy::ZERO { rules.reserve_price } else { rules.reserve_refund }
        };
        Self {
            peak: nets.max().unwrap_or_default(),
            imbalance: thousandths(energies.clone().map(|energy| energy.as_kwh().abs()).sum()),
            reserve: energies.map(|energy| energy.worth(price(energy))).sum(),
        }
    }
}

impl Run {
    fn new(
        (pricing, scheduler): &(Pricing, Scheduler),
        replayed: &Replayed,
        first_slot_cost: Money,
        figures: Figures,
        powers: Vec<NetPower>,
    ) -> Self {
        let saved = (first_slot_cost - replayed.cost).as_ct() / first_slot_cost.as_ct().abs();
        Self {
            pricing: pricing.name(),
            scheduler: *scheduler,
            cost: replayed.cost,
            saving_percent: saved.is_finite().then(|| thousandths(100.0 * saved)),
            gap: replayed.gap,
            losing_sessions: replayed.losing,
            figures,
            charging_peak: powers.iter().copied().max().unwrap_or_default(),
            charged_kwh: thousandths(replayed.charged.as_kwh()),
            discharged_kwh: thousandths(replayed.discharged.as_kwh()),
            shortfall_kwh: thousandths(replayed.shortfall.as_kwh()),
            short_sessions: replayed.short,
            powers,
        }
    }
}

fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
