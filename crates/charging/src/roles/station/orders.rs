//! The station on the market. What its plans need for the departures is firm. Charging ahead of
//! the plan or beyond the need, and selling back, are flexible.

use dezent_market::{Concession, Fill, NetPower, Order, Period, Price, Rules, Side, Slot, Watts};

use super::Station;
use super::queue::{Delivery, Portion};
use super::stay::Stay;
use super::trading::{Draft, Share, Traded};
use super::wants::take;
use crate::tariff::MARGIN;
use crate::{NetEnergy, TimeSpan};

/// A flexible order starts at its best price and is near its limit in the last rounds.
const CONCESSION_BP: u32 = 3_000;

impl Station {
    /// All of the station's orders for `period`.
    pub fn orders(&mut self, now: i64, period: Period, rules: &Rules) -> Vec<Order> {
        self.deliver_until(now);
        self.trading.rules = *rules;
        let draft = self.draft(window_of(period, rules));
        let ordered = draft.shares.iter().filter(|share| share.is_ordered);
        let sure = NetPower(ordered.map(|share| share.sure).sum());
        let firm = self.trading.trader.order(sure, rules).ok().flatten();
        let flexible = |side, watts: fn(&Share) -> i64, opening, limit| {
            let watts = Watts(draft.shares.iter().map(watts).sum::<i64>().unsigned_abs());
            let order = Order::firm(side, watts, opening, Concession::new(CONCESSION_BP).ok()?);
            order.and_then(|order| order.with_limit(Some(limit))).ok()
        };
        let buy = flexible(Side::Buy, |it| it.extra, rules.floor, draft.buy_limit);
        let sell = flexible(Side::Sell, |it| it.offer, rules.ceiling, draft.sell_limit);
        self.trading.ordered = Some((period, draft));
        [firm, buy, sell].into_iter().flatten().collect()
    }

    pub fn handle_outcome(&mut self, now: i64, traded: &Traded) {
        self.deliver_until(now);
        let Traded { period, rules, outcomes, going_price } = traded;
        (self.trading.rules, self.trading.going_price) = (*rules, *going_price);
        outcomes.iter().for_each(|outcome| self.trading.trader.learn(outcome, rules));
        let filled = |slot| {
            let outcome = outcomes.iter().find(|outcome| outcome.order().slot() == slot);
            let fill = outcome.map_or_else(Fill::default, |outcome| outcome.total(rules));
            let price = fill.mean_price().or(*going_price).unwrap_or(rules.reserve_price);
            (fill.watts.0.cast_signed(), price)
        };
        let [(_, firm_price), (mut bought, buy_price), (mut sold, sell_price)] =
            [Slot::Firm, Slot::FlexibleBuy, Slot::FlexibleSell].map(filled);
        let window = window_of(*period, rules);
        let ordered = self.trading.ordered.take().filter(|(ordered, _)| ordered == period);
        let draft = ordered.map_or_else(|| self.draft(window), |(_, draft)| draft);
        self.trading.is_buying = bought > 0;
        let (lending, drawing) = draft.sure_prices(firm_price);
        let portions = draft.shares.iter().map(|share| {
            let (extra, offer) = (take(&mut bought, share.extra), take(&mut sold, share.offer));
            let sure_price = if share.sure < 0 { lending } else { drawing };
            let parts = [(share.sure, sure_price), (extra, buy_price), (-offer, sell_price)];
            let power: i64 = parts.iter().map(|part| part.0).sum();
            let value: i64 = parts.iter().map(|(watts, price)| watts * i64::from(price.0)).sum();
            let price = Price::nearest(value.checked_div(power).unwrap_or(0));
            Portion { stay: share.stay, power: NetPower(power), price }
        });
        self.deliveries.push(Delivery { window, portions: portions.collect() });
    }

    /// Power that flows without an outcome is settled at the reserve's price.
    pub(super) fn unordered(&self, window: TimeSpan) -> Delivery {
        let tariff = self.memory.tariff.as_ref();
        let price =
            tariff.map_or(self.trading.rules.reserve_price, |it| it.reserve_at(window.start));
        let portions = self.wants(window).into_iter().map(|(stay, want)| Portion {
            stay: stay.number,
            power: NetPower(want.firm),
            price,
        });
        Delivery { window, portions: portions.collect() }
    }

    /// Cars that discharge serve the station's own firm need first, and offer only what is left.
    /// One car's offer never keeps another from buying.
    fn draft(&self, window: TimeSpan) -> Draft {
        let (rules, wants) = (&self.trading.rules, self.wants(window));
        let going_price = self.trading.going_price.unwrap_or(rules.reserve_price);
        let buyers = wants.iter().filter(|(_, want)| want.extra > 0);
        let buy_limit = buyers.map(|(stay, _)| self.buy_limit(stay, window)).max();
        let buy_limit = buy_limit.unwrap_or(Price(-Price::MAX.0));
        // Above the buy limit, the station's own two orders cannot match.
        let (sell_limit, own_limit) = (buy_limit + Price(1), Price(-Price::MAX.0));
        let mut draft = Draft { shares: Vec::new(), buy_limit, sell_limit, own_limit };
        let ordered = wants.iter().filter(|(stay, _)| stay.is_ordered_for(NetEnergy::WH));
        let mut unserved: i64 = ordered.map(|(_, want)| want.firm).sum();
        for (stay, want) in &wants {
            let limit = if want.offer > 0 { self.sell_limit(stay, window) } else { Price::MAX };
            let own = if limit <= going_price { take(&mut unserved, want.offer) } else { 0 };
            let offer = if limit < rules.ceiling { want.offer - own } else { 0 };
            if own > 0 {
                draft.own_limit = draft.own_limit.max(limit);
            }
            if offer > 0 {
                draft.sell_limit = draft.sell_limit.max(limit);
            }
            let can_pay = self.buy_limit(stay, window) >= buy_limit.min(going_price);
            draft.shares.push(Share {
                stay: stay.number,
                sure: want.firm - own,
                is_ordered: own > 0 || stay.is_ordered_for(NetEnergy::WH),
                extra: if can_pay { want.extra } else { 0 },
                offer,
            });
        }
        // The station has one meter, at which buying and selling at once would cancel out.
        if unserved > 0 || self.trading.is_buying {
            draft.shares.iter_mut().for_each(|share| share.offer = 0);
        }
        draft
    }

    /// Power that is bought ahead must cost no more than its driver will pay, nor than the planned
    /// power that it replaces.
    fn buy_limit(&self, stay: &Stay, window: TimeSpan) -> Price {
        let (rules, account) = (&self.trading.rules, &stay.account);
        let own = self.settings.buy_below.unwrap_or(rules.floor.mean(rules.ceiling));
        if !account.covers_cost() {
            return own;
        }
        let rest = stay.course.steps_within(stay.window().from(window.start));
        let times = rest.filter(|step| step.1 > NetEnergy::ZERO).map(|step| step.0.start);
        let prices = times.chain([window.start]).map(|time| account.prices.at(time).0);
        own.min(prices.chain(stay.battery.limit).fold(account.guaranteed(), Ord::min) - MARGIN)
    }

    /// A plan with a budget counts on the driver's selling price, so that is its limit. Otherwise,
    /// selling pays above the wear plus what the energy costs to replace. That is the buy limit if
    /// it was bought beyond the need, or comes back during a surplus; otherwise the reserve's price.
    fn sell_limit(&self, stay: &Stay, window: TimeSpan) -> Price {
        if stay.account.covers_cost() {
            return stay.account.prices.at(window.start).1;
        }
        let is_surplus = |time| {
            self.imbalance.as_ref().and_then(|it| it.net_at(time)).is_some_and(|it| it.0 < 0)
        };
        let later = stay.course.steps_within(TimeSpan { start: window.end, end: i64::MAX });
        let cheap = later.filter(|(step, _)| is_surplus(step.start)).map(|(_, it)| it.positive());
        let planned = stay.planned_by(window.end);
        let sold_later = stay
            .course
            .steps_within(stay.window().from(window.end))
            .take_while(|it| it.1 < NetEnergy::ZERO);
        let lowest = planned + sold_later.map(|it| it.1).sum();
        let to_replace = stay.battery.target().min(stay.added()) - lowest;
        let is_cheap = cheap.sum::<NetEnergy>() >= to_replace;
        let replacement =
            if is_cheap { self.buy_limit(stay, window) } else { self.trading.rules.reserve_price };
        replacement + stay.battery.wear
    }
}

fn window_of(period: Period, rules: &Rules) -> TimeSpan {
    TimeSpan::between(period.start(rules.period), period.plus(1).start(rules.period))
}
