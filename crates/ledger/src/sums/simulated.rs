//! Sums that come from a simulation, and have no records behind them.

use dezent_market::{Account, Energy, GroupName, Money, Price, Side, fingerprint};
use jiff::Timestamp;

use super::tally::{Amounts, Exchange, Head, LineKey, Neighbour, Quarter, Tally};
use super::{Line, quarter_start_ms};
use crate::{Result, Seal, Transaction};

/// One group's quarter hour, in which every period is final.
#[derive(Debug)]
pub struct SimulatedQuarter {
    start_ms: i64,
    sums: Quarter,
}

impl SimulatedQuarter {
    /// `periods` that last `cleared_ms` together, at the reserve's mean `price` and `refund`.
    pub fn new(
        start: Timestamp,
        periods: u32,
        cleared_ms: u32,
        [price, refund]: [Price; 2],
        surcharge_income: Money,
    ) -> Self {
        let cleared_ms = i64::from(cleared_ms);
        let head = Head {
            periods: periods.into(),
            cleared_ms,
            reserve_price_by_ms: i64::from(price.0) * cleared_ms,
            reserve_refund_by_ms: i64::from(refund.0) * cleared_ms,
            income: surcharge_income,
            ..Head::default()
        };
        let start_ms = quarter_start_ms(start.as_millisecond());
        Self { start_ms, sums: Quarter { head, ..Quarter::default() } }
    }

    pub fn add_line(&mut self, account: Account, line: &Line) {
        let key = LineKey { account, sells: line.side == Side::Sell, level: line.level };
        let amounts = self.sums.lines.entry(key).or_default();
        amounts.energy_wms += line.energy.0 as i64;
        amounts.money += line.money;
        amounts.surcharge += line.surcharge;
        amounts.savings += line.savings;
    }

    /// For fills that passed between this group and its parent, or one of its children.
    pub fn add_exchange(&mut self, neighbour: &GroupName, is_parent: bool, line: &Line) {
        let neighbour = Neighbour { name: neighbour.clone(), is_parent };
        let exchange = self.sums.exchanges.entry(neighbour).or_default();
        exchange.energy_wms += line.energy.0 as i64 * if line.side == Side::Buy { 1 } else { -1 };
        exchange.money += line.net_paid();
    }

    /// `side` is the bridge's.
    pub fn add_deals(&mut self, partner: &GroupName, side: Side, energy: Energy, money: Money) {
        let sum = self.sums.deals.entry((partner.clone(), side == Side::Sell)).or_default();
        sum.energy_wms += energy.0 as i64;
        sum.money += money;
    }
}

impl Transaction<'_> {
    /// Adds quarter hours that the group does not have yet, to its sums and to their `seal`.
    pub async fn add_simulated_sums(
        &mut self,
        group: &GroupName,
        quarters: Vec<SimulatedQuarter>,
        seal: &mut Seal,
    ) -> Result<()> {
        let mut tally = Tally::new();
        for SimulatedQuarter { start_ms, mut sums } in quarters {
            sums.tidy();
            seal.add(sums.fingerprint(start_ms));
            tally.insert(start_ms, sums);
        }
        self.add_to_sums(group, tally).await
    }
}

impl Quarter {
    /// Of tidy sums. Stored seals are made of these, so it must never change.
    pub(crate) fn fingerprint(&self, start_ms: i64) -> u64 {
        let of = |numbers: &[i128]| {
            fingerprint(numbers.iter().flat_map(|&number| [number as u64, (number >> 64) as u64]))
        };
        let with_group = |name: &GroupName, flag: bool, sum: &Exchange| {
            let name = fingerprint(name.as_str().bytes().map(u64::from));
            of(&[name.into(), flag.into(), sum.energy_wms.into(), sum.money.0])
        };
        let Head { periods, open_periods, unknown_periods, cleared_ms, income, .. } = self.head;
        let Head { reserve_price_by_ms: price, reserve_refund_by_ms: refund, .. } = self.head;
        let head = [start_ms, periods, open_periods, unknown_periods, cleared_ms, price, refund];
        let lines = self.lines.iter().map(|(key, amounts)| {
            let Amounts { energy_wms, money, surcharge, savings } = *amounts;
            let level = key.level.map_or(0, |level| level.number());
            let key = of(&[key.account.0.into(), key.sells.into(), level.into()]);
            of(&[key.into(), energy_wms.into(), money.0, surcharge.0, savings.0])
        });
        let exchanges =
            self.exchanges.iter().map(|(to, sum)| with_group(&to.name, to.is_parent, sum));
        let deals = self.deals.iter().map(|((name, sells), sum)| with_group(name, *sells, sum));
        let head = head.map(i64::cast_unsigned).into_iter().chain([of(&[income.0])]);
        fingerprint(head.chain(lines).chain(exchanges).chain(deals))
    }
}
