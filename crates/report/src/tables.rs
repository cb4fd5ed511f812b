//! The CSV tables beside the page.

use std::ops::Range;
use std::path::Path;

use dezent_base::spreadsheet_text;
use dezent_market::{Energy, Level, Money, Watts};
use dezent_scenario::Scenario;
use dezent_sim::{Comparison, Millionths, Step, Tally};
use jiff::tz::TimeZone;

use crate::files::CsvFile;
use crate::record::{Element, Kind, Peak, Record, Slots, add_step, levels};
use crate::text::{instant, number_cell, price_cell, stamp};
use crate::{Setting, WriteError};

/// Its second series is named surplus, because on a meter export "supply" can mean either direction.
pub(crate) const ENERGY: &str = "energy.csv";
pub(crate) const TRADE: &str = "trade.csv";
pub(crate) const MEMBERS: &str = "members.csv";
pub(crate) const DEVICES: &str = "devices.csv";
pub(crate) const TRANSFORMERS: &str = "transformers.csv";
pub(crate) const GRID: &str = "grid.csv";
pub(crate) const BRANCHES: &str = "branches.csv";
pub(crate) const BUSES: &str = "buses.csv";

/// Ten decimals tell any two watt-milliseconds apart.
pub(crate) fn kwh(energy: Energy) -> String {
    number_cell(energy.as_kwh(), 10)
}

pub(crate) fn ct(money: Money) -> String {
    number_cell(money.as_ct(), 4)
}

fn kw(watts: Watts) -> String {
    number_cell(watts.0 as f64 / 1_000.0, 3)
}

#[derive(Debug)]
pub(crate) struct TimeTables {
    zone: TimeZone,
    levels: Vec<Level>,
    slots: Slots,
    /// Rows wait here until their time has been billed.
    open: Vec<(Range<i64>, Tally)>,
    energy: CsvFile,
    trade: CsvFile,
    /// None without a network.
    grid: Option<CsvFile>,
}

impl TimeTables {
    pub(crate) fn create(folder: &Path, setting: &Setting<'_>) -> Result<Self, WriteError> {
        let levels = levels(setting.scenario);
        let sums = "start end ideal_kwh traded_kwh reserve_bought_kwh reserve_sold_kwh savings_ct";
        let by_level =
            levels.iter().flat_map(|it| [format!("level{it}_kwh"), format!("level{it}_price_ct")]);
        let trade = sums
            .split(' ')
            .map(str::to_owned)
            .chain(by_level)
            .chain(["bridged_kwh", "shared_kwh"].map(str::to_owned));
        let energy = "start end demand_kwh surplus_kwh".split(' ');
        let grid = "start end line_peak_percent transformer_peak_percent vm_min_pu vm_max_pu \
            losses_kwh held_back_peak_kw violation_hours firm_violation_hours";
        let create_grid = || CsvFile::create(&folder.join(GRID), grid.split(' '));
        Ok(Self {
            grid: setting.scenario.has_networks().then(create_grid).transpose()?,
            energy: CsvFile::create(&folder.join(ENERGY), energy)?,
            trade: CsvFile::create(&folder.join(TRADE), trade)?,
            zone: setting.scenario.timezone.clone(),
            levels,
            slots: Slots::for_tables(setting.plan),
            open: Vec::new(),
        })
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) -> Result<(), WriteError> {
        add_step(&mut self.open, self.slots, step);
        let done = self.open.partition_point(|(slot, _)| slot.end <= step.billed_until);
        let rows: Vec<_> = self.open.drain(..done).collect();
        rows.iter().try_for_each(|(slot, row)| self.write_row(slot, row))
    }

    pub(crate) fn finish(self) -> Result<(), WriteError> {
        self.energy.finish()?;
        self.grid.map(CsvFile::finish).transpose()?;
        self.trade.finish()
    }

    fn write_row(&mut self, slot: &Range<i64>, row: &Tally) -> Result<(), WriteError> {
        let (Tally { totals, ideal, shared, .. }, [bought, sold]) = (*row, row.members_reserve());
        let when = [slot.start, slot.end].map(|millis| stamp(instant(millis), &self.zone));
        self.energy.row(when.iter().chain(&[totals.demand, totals.supply].map(kwh)))?;
        if let Some(file) = &mut self.grid {
            file.row(when.iter().cloned().chain(grid_cells(row)))?;
        }
        let sums = [ideal, totals.traded(), bought, sold].map(kwh);
        let by_level = self.levels.iter().flat_map(|level| {
            let traded = totals.traded_by_level[level.index()];
            [kwh(traded), price_cell(totals.paid_by_level[level.index()].per(traded))]
        });
        let cells = when.into_iter().chain(sums).chain([ct(totals.savings)]).chain(by_level);
        self.trade.row(cells.chain([totals.bridged, shared].map(kwh)))
    }
}

fn grid_cells(Tally { grid, .. }: &Tally) -> impl Iterator<Item = String> {
    let currents = [grid.line_peak, grid.transformer_peak].map(|it| it.map(Millionths::as_percent));
    let voltages = [grid.lowest_voltage, grid.highest_voltage].map(|it| it.map(Millionths::as_pu));
    let hours = [grid.violated_millis, grid.firm_violated_millis].map(|it| it as f64 / 3_600_000.0);
    let extremes = currents.into_iter().chain(voltages);
    extremes
        .map(|it| it.map(|it| number_cell(it, 6)).unwrap_or_default())
        .chain([kwh(grid.losses), kw(grid.held_back_peak)])
        .chain(hours.map(|it| number_cell(it, 7)))
}

pub(crate) fn write_members(folder: &Path, record: &Record<'_>) -> Result<(), WriteError> {
    let columns = "member group demand_kwh supply_kwh bought_kwh sold_kwh reserve_bill_ct \
        market_bill_ct sharing_bill_ct savings_ct savings_against_sharing_ct savings_ct_per_kwh \
        shared_bought_kwh shared_sold_kwh agent cost_beside_bill_ct savings_low_ct savings_high_ct";
    let mut file = CsvFile::create(&folder.join(MEMBERS), columns.split(' '))?;
    let scenario = record.setting.scenario;
    for (member, account) in record.members.luckiest_first() {
        let member = &scenario.members[member];
        let names = [member.name.as_str(), scenario.groups[member.group].name.as_str()];
        let energies = [account.demand, account.supply, account.bought, account.sold];
        let bill = account.reserve_bill;
        let bills = [bill, bill - account.savings, bill - account.sharing_savings];
        let savings = [account.savings, account.savings - account.sharing_savings];
        let cells = names.map(spreadsheet_text).into_iter().chain(energies.map(kwh));
        let cells = cells.chain(bills.map(ct)).chain(savings.map(ct));
        let cells = cells.chain([price_cell(account.per_kwh(account.savings))]);
        let shared = [account.shared_bought, account.shared_sold].map(kwh);
        let cells = cells.chain(shared).chain([member.has_agent.to_string()]);
        let bounds = account.saved().bounds().map(ct);
        file.row(cells.chain([ct(account.cost_beside_bill)]).chain(bounds))?;
    }
    file.finish()
}

pub(crate) fn write_devices(
    folder: &Path,
    scenario: &Scenario,
    comparison: &Comparison,
) -> Result<(), WriteError> {
    let columns = "member group charged_kwh discharged_kwh stored_start_kwh stored_end_kwh \
        car_charged_kwh car_missed_kwh baseline_bill_ct bill_ct settlement_ct wear_ct \
        charge_left_ct gain_ct";
    let mut file = CsvFile::create(&folder.join(DEVICES), columns.split(' '))?;
    for owner in comparison.best_first() {
        let (member, it) = (&scenario.members[owner.member], &owner.with);
        let names = [member.name.as_str(), scenario.groups[member.group].name.as_str()];
        let energies = [
            it.charged,
            it.discharged,
            it.stored_start,
            it.stored_end,
            it.car_charged,
            it.car_missed,
        ];
        let bills = [owner.plain.bill, it.bill, it.settlement];
        let rest = [it.wear, owner.charge_left(), owner.gain()];
        let cells = names.map(spreadsheet_text).into_iter().chain(energies.map(kwh));
        file.row(cells.chain(bills.map(ct)).chain(rest.map(ct)))?;
    }
    file.finish()
}

pub(crate) fn write_transformers(folder: &Path, record: &Record<'_>) -> Result<(), WriteError> {
    let columns = "group level rating_kw peak_draw_kw peak_draw_at peak_feed_in_kw \
        peak_feed_in_at peak_percent overloaded_hours";
    let mut file = CsvFile::create(&folder.join(TRANSFORMERS), columns.split(' '))?;
    let scenario = record.setting.scenario;
    let peak = |peak: Option<Peak>| match peak {
        Some(Peak { watts, at }) => [kw(watts), stamp(instant(at), &scenario.timezone)],
        None => [kw(Watts::ZERO), String::new()],
    };
    for (group, flow) in record.transformers.busiest_first() {
        let rating = group.rating.map(kw).unwrap_or_default();
        let about = [spreadsheet_text(group.name.as_str()), group.level.to_string(), rating];
        let load = match flow.peak_percent(group) {
            Some(percent) => [number_cell(percent, 1), number_cell(flow.overloaded_hours(), 4)],
            None => Default::default(),
        };
        file.row(about.into_iter().chain(peak(flow.draw)).chain(peak(flow.feed_in)).chain(load))?;
    }
    file.finish()
}

pub(crate) fn write_branches(folder: &Path, record: &Record<'_>) -> Result<(), WriteError> {
    let columns = "name group kind limit_percent peak_percent peak_at violation_hours \
        firm_violation_hours";
    let mut file = CsvFile::create(&folder.join(BRANCHES), columns.split(' '))?;
    for (kind, word) in [(Kind::Transformer, "transformer"), (Kind::Line, "line")] {
        for it in record.networks.worst_first(kind) {
            let [limit, peak] = [it.limits[1], it.highest.value].map(|it| number_cell(it, 4));
            let at = stamp(instant(it.highest.at), &record.setting.scenario.timezone);
            file.row(element_cells(&it, [word.to_owned(), limit, peak, at]))?;
        }
    }
    file.finish()
}

pub(crate) fn write_buses(folder: &Path, record: &Record<'_>) -> Result<(), WriteError> {
    let columns = "name group lower_limit_pu upper_limit_pu vm_min_pu vm_min_at vm_max_pu \
        vm_max_at violation_hours firm_violation_hours";
    let mut file = CsvFile::create(&folder.join(BUSES), columns.split(' '))?;
    let zone = &record.setting.scenario.timezone;
    for it in record.networks.worst_first(Kind::Bus) {
        let extremes = [it.lowest, it.highest]
            .map(|it| [number_cell(it.value, 6), stamp(instant(it.at), zone)]);
        let limits = it.limits.map(|it| number_cell(it, 6));
        file.row(element_cells(&it, limits.into_iter().chain(extremes.into_iter().flatten())))?;
    }
    file.finish()
}

/// Its names, its `own` cells, and its hours beyond a limit.
fn element_cells(element: &Element<'_>, own: impl IntoIterator<Item = String>) -> Vec<String> {
    let names = [element.name, element.group.name.as_str()].map(spreadsheet_text);
    let hours = [element.violated_hours, element.firm_violated_hours].map(|it| number_cell(it, 7));
    names.into_iter().chain(own).chain(hours).collect()
}
