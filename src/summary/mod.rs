//! The summary that `demo` and `simulate` end with. Scripts rely on its JSON keys.

mod devices;
mod gains;
mod grid;

use std::io::{self, Write};

use dezent_market::{GroupName, Level};
use dezent_scenario::Scenario;
use dezent_sim::{BridgeAccount, Tally};

pub use self::devices::Devices;
pub use self::gains::GainList;
use self::grid::Grid;

/// A list by level has at least the three levels of a distribution grid.
const LEAST_LEVELS: usize = 3;

#[derive(Debug, Clone, serde::Serialize)]
pub struct Summary {
    pub members: usize,
    pub agents: usize,
    pub groups: usize,
    pub periods: u64,
    pub demand_kwh: f64,
    pub supply_kwh: f64,
    pub ideal_kwh: f64,
    pub traded_kwh: f64,
    pub traded_kwh_by_level: Vec<f64>,
    pub traded_in_clusters_kwh: f64,
    pub bridged_kwh: f64,
    pub shared_kwh: f64,
    pub local_kwh: f64,
    pub reserve_bought_kwh: f64,
    pub reserve_sold_kwh: f64,
    pub reserve_bought_through_bridges_kwh: f64,
    pub reserve_sold_through_bridges_kwh: f64,
    pub savings_ct: f64,
    pub overload_kwh: f64,
    pub overload_peak_kw: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    grid: Option<Grid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub devices: Option<Devices>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bridges: Vec<Bridge>,
    #[serde(skip)]
    has_ties: bool,
    #[serde(skip)]
    top_level: Level,
}

#[derive(Debug, Clone, serde::Serialize)]
struct Bridge {
    group: GroupName,
    received_kwh: f64,
    sent_kwh: f64,
    gain_ct: f64,
}

impl Summary {
    pub fn new(scenario: &Scenario, tally: &Tally, devices: Option<Devices>) -> Self {
        let Tally { periods, totals, ideal, overload, .. } = *tally;
        let [reserve_bought_kwh, reserve_sold_kwh] = tally.members_reserve().map(|it| it.as_kwh());
        let top_level = scenario.top_level();
        let levels = usize::from(top_level.number()).max(LEAST_LEVELS);
        let by_level = &totals.traded_by_level[..levels];
        Self {
            members: scenario.members.len(),
            agents: scenario.agent_count(),
            groups: scenario.groups.len(),
            periods,
            demand_kwh: totals.demand.as_kwh(),
            supply_kwh: totals.supply.as_kwh(),
            ideal_kwh: ideal.as_kwh(),
            traded_kwh: totals.traded().as_kwh(),
            traded_kwh_by_level: by_level.iter().map(|energy| energy.as_kwh()).collect(),
            traded_in_clusters_kwh: tally.in_clusters.as_kwh(),
            bridged_kwh: totals.bridged.as_kwh(),
            shared_kwh: tally.shared.as_kwh(),
            local_kwh: tally.passed().as_kwh(),
            reserve_bought_kwh,
            reserve_sold_kwh,
            reserve_bought_through_bridges_kwh: tally.through_bridges[0].as_kwh(),
            reserve_sold_through_bridges_kwh: tally.through_bridges[1].as_kwh(),
            savings_ct: totals.savings.as_ct(),
            overload_kwh: overload.energy.as_kwh(),
            overload_peak_kw: overload.peak.0 as f64 / 1e3,
            grid: scenario.has_networks().then(|| Grid::new(&tally.grid)),
            devices,
            bridges: Vec::new(),
            has_ties: !scenario.ties.is_empty(),
            top_level,
        }
    }

    pub fn with_bridges(self, scenario: &Scenario, accounts: &[BridgeAccount]) -> Self {
        let bridges = accounts.iter().map(|account| Bridge {
            group: scenario.groups[account.group].name.clone(),
            received_kwh: account.received.as_kwh(),
            sent_kwh: account.sent.as_kwh(),
            gain_ct: account.gain.as_ct(),
        });
        Self { bridges: bridges.collect(), ..self }
    }

    /// Only a simulation sees what its groups keep out.
    pub fn with_held_back(self, tally: &Tally) -> Self {
        Self { grid: self.grid.map(|it| it.with_held_back(&tally.grid)), ..self }
    }

    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { members, agents, groups, periods, .. } = self;
        let agents = if agents < members { format!("   agents: {agents}") } else { String::new() };
        writeln!(out, "members: {members}{agents}   groups: {groups}   periods: {periods}")?;
        // A few seconds of a small market come to less than a watt-hour.
        let decimals = if self.demand_kwh.max(self.supply_kwh) < 0.1 { 6 } else { 3 };
        let mut row = |label: &str, value: f64, unit: &str| {
            // A loss that rounds to nothing gets no sign.
            let value = if value.abs() < 0.5 * 0.1_f64.powi(decimals as i32) { 0.0 } else { value };
            writeln!(out, "  {label:<26}{value:>14.decimals$} {unit}")
        };
        row("demand", self.demand_kwh, "kWh")?;
        row("supply", self.supply_kwh, "kWh")?;
        row("could be traded (ideal)", self.ideal_kwh, "kWh")?;
        let unit = if self.devices.as_ref().is_some_and(Devices::has_batteries) {
            "kWh, into and out of batteries too".to_owned()
        } else if self.bridged_kwh > 0.0 {
            "kWh, besides what came over ties".to_owned()
        } else if self.ideal_kwh > 0.0 {
            format!("kWh, {:.1} % of the ideal", 100.0 * self.traded_kwh / self.ideal_kwh)
        } else {
            "kWh".to_owned()
        };
        if self.agents > 0 {
            row("traded", self.traded_kwh, &unit)?;
            for (level, &kwh) in (1..=self.top_level.number()).zip(&self.traded_kwh_by_level) {
                row(&format!("  on level {level}"), kwh, "kWh")?;
            }
        }
        if self.traded_in_clusters_kwh > 0.0 {
            row("  of all that, in clusters", self.traded_in_clusters_kwh, "kWh")?;
        }
        if self.has_ties && self.agents > 0 {
            row("brought over ties", self.bridged_kwh, "kWh")?;
        }
        if self.shared_kwh > 0.0 {
            row("shared by the meter call", self.shared_kwh, "kWh")?;
        }
        if self.bridged_kwh > 0.0 {
            row("local in all", self.local_kwh, "kWh")?;
        }
        for (label, kwh, through_bridges) in [
            (
                "bought from the reserve",
                self.reserve_bought_kwh,
                self.reserve_bought_through_bridges_kwh,
            ),
            ("sold to the reserve", self.reserve_sold_kwh, self.reserve_sold_through_bridges_kwh),
        ] {
            row(label, kwh, "kWh")?;
            if through_bridges > 0.0 {
                row("  and through bridges", through_bridges, "kWh")?;
            }
        }
        row("saved against the reserve", self.savings_ct, "ct")?;
        if !self.bridges.is_empty() && self.agents > 0 {
            row("kept by the bridges", self.bridges.iter().map(|it| it.gain_ct).sum(), "ct")?;
        }
        if self.overload_peak_kw > 0.0 {
            let unit = format!("kWh, by up to {} kW", self.overload_peak_kw);
            row("beyond transformer ratings", self.overload_kwh, &unit)?;
        }
        self.grid.iter().try_for_each(|grid| grid.write_rows(&mut row))?;
        self.devices.as_ref().map_or(Ok(()), |devices| devices.write_rows(&mut row))
    }
}
