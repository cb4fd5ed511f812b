//! The metrics that change with every period. Their series are looked up once, because the driver
//! sets them between a period's deadlines.

use dezent_group::{Announcement, Now};
use dezent_market::{Account, Energy, GroupName, Level, Money, PeriodLength, Price, Side, Watts};
use metrics::{Counter, Gauge, Histogram, Label, counter, gauge, histogram};

use crate::trade_sums::{SideSums, TradeSums, Volume};

const WATT_MILLISECONDS_PER_JOULE: u128 = 1_000;

#[derive(Debug)]
pub(super) struct TradeSeries {
    group: Label,
    outcome_seconds: Histogram,
    periods: Counter,
    provisional: Counter,
    late: Counter,
    in_clusters: Gauge,
    flow: Gauge,
    /// The rating and the overload, if there is a rating.
    loading: Option<[Gauge; 2]>,
    bridge: Option<BridgeSeries>,
    buying: SideSeries,
    selling: SideSeries,
    saved: Money,
    savings: Counter,
}

#[derive(Debug)]
struct BridgeSeries {
    /// In and out.
    deals: [Gauge; 2],
    /// What it has bought from the reserve, and sold to it.
    reserve: [Meter; 2],
}

#[derive(Debug)]
struct SideSeries {
    labels: [Label; 2],
    ordered: Gauge,
    reserve: Flow,
    /// Up to the highest level that has had trade.
    levels: Vec<Flow>,
}

#[derive(Debug)]
struct Flow {
    meter: Meter,
    price: Gauge,
}

/// Power, and the energy that it has added up to.
#[derive(Debug)]
pub(super) struct Meter {
    watts: Gauge,
    energy: Energy,
    joules: Counter,
}

impl TradeSeries {
    pub(super) fn new(group: &GroupName, has_ties: bool) -> Self {
        let group = Label::new("group", group.to_string());
        let count = |name: &'static str| counter!(name, vec![group.clone()]);
        Self {
            outcome_seconds: histogram!("dezent_outcome_seconds"),
            periods: count("dezent_periods_total"),
            provisional: count("dezent_provisional_periods_total"),
            late: count("dezent_late_periods_total"),
            in_clusters: gauge!("dezent_cluster_watts", vec![group.clone()]),
            flow: gauge!("dezent_transformer_flow_watts", vec![group.clone()]),
            loading: None,
            bridge: has_ties.then(|| BridgeSeries::new(&group)),
            buying: SideSeries::new(&group, Side::Buy),
            selling: SideSeries::new(&group, Side::Sell),
            saved: Money::ZERO,
            savings: count("dezent_savings_cents_total"),
            group,
        }
    }

    /// For a period's first outcome.
    pub(super) fn add(&mut self, now: Now, announced: &Announcement) {
        let (rules, length) = (&announced.rules, announced.rules.period);
        let since_gate = now.wall.duration_since(announced.period.gate(length));
        self.outcome_seconds.record(since_gate.as_secs_f64());
        self.periods.increment(1);
        self.provisional.increment((!announced.is_final).into());
        self.late.increment((now.wall > announced.period.start(length)).into());

        let (totals, members) = (&announced.totals, announced.members());
        let sums = TradeSums::of(members.iter().map(|(_, outcome)| outcome), rules);
        self.buying.add(totals.ordered_to_buy, &sums.bought, rules.reserve_price, length);
        self.selling.add(totals.ordered_to_sell, &sums.sold, rules.reserve_refund, length);
        self.in_clusters.set(totals.in_clusters.0 as f64);
        self.saved += Money(sums.savings * i128::from(length.millis()));
        self.savings.absolute(u64::try_from(self.saved.0 / Money::CT.0).unwrap_or_default());
        self.set_lines(announced);
    }

    fn set_lines(&mut self, announced: &Announcement) {
        self.flow.set((announced.flow.0 + announced.unbooked.0) as f64);
        if let Some(rating) = announced.rating {
            let names = ["dezent_transformer_rating_watts", "dezent_transformer_overload_watts"];
            let register = || names.map(|name| gauge!(name, vec![self.group.clone()]));
            let [rated, overload] = self.loading.get_or_insert_with(register);
            rated.set(rating.0 as f64);
            overload.set(announced.overload().0 as f64);
        }
        if let Some(bridge) = &mut self.bridge {
            bridge.add(announced);
        }
    }
}

impl BridgeSeries {
    fn new(group: &Label) -> Self {
        const RESERVE: [&str; 2] =
            ["dezent_bridge_reserve_watts", "dezent_bridge_reserve_joules_total"];
        let labels =
            |key: &'static str, value: &'static str| vec![group.clone(), Label::new(key, value)];
        Self {
            deals: ["in", "out"].map(|way| gauge!("dezent_bridge_watts", labels("direction", way))),
            reserve: ["buy", "sell"].map(|side| Meter::new(RESERVE, &labels("side", side))),
        }
    }

    fn add(&mut self, announced: &Announcement) {
        let ([received, sent], [bought, sold]) = (&self.deals, &mut self.reserve);
        received.set(announced.totals.bridge.received.0 as f64);
        sent.set(announced.totals.bridge.sent.0 as f64);
        let sums = TradeSums::of(announced.outcomes_of(Account::BRIDGE), &announced.rules);
        bought.add(sums.bought.reserve.watts, announced.rules.period);
        sold.add(sums.sold.reserve.watts, announced.rules.period);
    }
}

impl SideSeries {
    fn new(group: &Label, side: Side) -> Self {
        const RESERVE: [&str; 3] = [
            "dezent_reserve_watts",
            "dezent_reserve_price_cents_per_kwh",
            "dezent_reserve_joules_total",
        ];
        let labels = [group.clone(), Label::new("side", side.to_string())];
        Self {
            ordered: gauge!("dezent_ordered_watts", labels.to_vec()),
            reserve: Flow::new(RESERVE, &labels),
            levels: Vec::new(),
            labels,
        }
    }

    fn add(&mut self, ordered: Watts, sums: &SideSums, reserve: Price, length: PeriodLength) {
        const TRADED: [&str; 3] =
            ["dezent_traded_watts", "dezent_price_cents_per_kwh", "dezent_traded_joules_total"];
        self.ordered.set(ordered.0 as f64);
        self.reserve.add(sums.reserve.watts, Some(reserve), length);

        let highest = sums.by_level.iter().rposition(|it| *it != Volume::default()).unwrap_or(0);
        for level in Level::all().take(highest + 1).skip(self.levels.len()) {
            let labels = [&self.labels[..], &[Label::new("level", level.to_string())]].concat();
            self.levels.push(Flow::new(TRADED, &labels));
        }
        for (flow, volume) in self.levels.iter_mut().zip(sums.by_level) {
            flow.add(volume.watts, volume.mean_price(), length);
        }
    }
}

impl Flow {
    fn new([watts, price, joules]: [&'static str; 3], labels: &[Label]) -> Self {
        let price = gauge!(price, labels.to_vec());
        price.set(f64::NAN);
        Self { meter: Meter::new([watts, joules], labels), price }
    }

    fn add(&mut self, watts: Watts, price: Option<Price>, length: PeriodLength) {
        self.meter.add(watts, length);
        self.price.set(price.map_or(f64::NAN, Price::as_ct));
    }
}

impl Meter {
    pub(super) fn new([watts, joules]: [&'static str; 2], labels: &[Label]) -> Self {
        let (watts, joules) = (gauge!(watts, labels.to_vec()), counter!(joules, labels.to_vec()));
        Self { watts, energy: Energy::ZERO, joules }
    }

    pub(super) fn add(&mut self, watts: Watts, length: PeriodLength) {
        self.watts.set(watts.0 as f64);
        self.energy += watts.over(length);
        let joules = self.energy.0 / WATT_MILLISECONDS_PER_JOULE;
        self.joules.absolute(joules.try_into().unwrap_or(u64::MAX));
    }
}
