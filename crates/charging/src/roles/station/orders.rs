//! The station on the market. What its plans need for the departures is firm. Charging ahead of
//! the plan or beyond the need, and selling back, are flexible.

use dezent_agent::{LearnerSettings, Trader};
use dezent_market::{
    Concession, Fill, NetPower, Order, Outcome, Period, Price, Rules, Side, Watts,
};

use super::Station;
use super::delivery::Delivery;
use super::stay::Stay;
use crate::protocol::StayState;
use crate::{NetEnergy, Window};

/// A flexible order starts at its best price and is near its limit in the last rounds.
const CONCESSION_BP: u32 = 3_000;

/// The first outcome of a period.
#[derive(Debug, Clone)]
pub struct Traded {
    pub period: Period,
    pub rules: Rules,
    pub outcomes: Vec<Outcome>,
    /// What the group's buyers paid on average, the reserve's share included.
    pub going_price: Option<Price>,
}

#[derive(Debug)]
pub(super) struct Trading {
    trader: Trader,
    /// Of the latest outcome.
    rules: Rules,
    going_price: Option<Price>,
    ordered: Option<(Period, Draft)>,
}

/// What one car could do in one period, in watts.
#[derive(Debug, Clone, Copy, Default)]
struct Want {
    planned: i64,
    /// With what it has to catch up on.
    firm: i64,
    extra: i64,
    offer: i64,
}

/// A period's power for each car, in watts, before the market has spoken.
#[derive(Debug, Default)]
struct Draft {
    shares: Vec<Share>,
    /// Of the flexible order, which buys or sells but never both.
    limit: Price,
}

#[derive(Debug, Clone, Copy)]
struct Share {
    stay: u64,
    sure: i64,
    flexible: i64,
    is_ordered: bool,
}

impl Trading {
    pub(super) fn new(seed: u64) -> Self {
        let trader = Trader::new(&LearnerSettings::default(), seed);
        Self { trader, rules: Rules::default(), going_price: None, ordered: None }
    }

    pub(super) fn forget_orders(&mut self) {
        self.ordered = None;
    }
}

impl Station {
    /// All of the station's orders for `period`.
    pub fn orders(&mut self, now: i64, period: Period, rules: &Rules) -> Vec<Order> {
        self.deliver_until(now);
        self.trading.rules = *rules;
        let draft = self.draft(window_of(period, rules));
        let ordered = draft.shares.iter().filter(|share| share.is_ordered);
        let sure = NetPower(ordered.clone().map(|share| share.sure).sum());
        let firm = self.trading.trader.order(sure, rules).ok().flatten();
        let flexible = NetPower(ordered.map(|share| share.flexible).sum()).to_trade();
        let flexible = flexible.and_then(|(side, watts)| {
            let opening = if side == Side::Buy { rules.floor } else { rules.ceiling };
            let order = Order::firm(side, watts, opening, Concession::new(CONCESSION_BP).ok()?);
            order.and_then(|order| order.with_limit(Some(draft.limit))).ok()
        });
        self.trading.ordered = Some((period, draft));
        firm.into_iter().chain(flexible).collect()
    }

    pub fn handle_outcome(&mut self, now: i64, traded: &Traded) {
        self.deliver_until(now);
        let Traded { period, rules, outcomes, going_price } = traded;
        (self.trading.rules, self.trading.going_price) = (*rules, *going_price);
        let (window, mut all, mut filled) = (window_of(*period, rules), Fill::default(), 0);
        for outcome in outcomes {
            self.trading.trader.learn(outcome, rules);
            all += outcome.total(rules);
            if !outcome.order().is_firm() {
                filled += NetPower::of(outcome.order().side(), outcome.traded().watts).0;
            }
        }
        let ordered = self.trading.ordered.take().filter(|(ordered, _)| ordered == period);
        let draft = ordered.map_or_else(|| self.draft(window), |(_, draft)| draft);
        let powers = draft.shares.iter().map(|share| {
            let got = share.flexible.clamp(filled.min(0), filled.max(0));
            filled -= got;
            (share.stay, NetPower(share.sure + got))
        });
        let price = all.mean_price().or(*going_price).unwrap_or(rules.reserve_price);
        self.deliveries.push(Delivery { window, powers: powers.collect(), price });
    }

    /// Power that flows without an outcome is settled at the reserve's price.
    pub(super) fn unordered(&self, window: Window) -> Delivery {
        let powers =
            self.wants(window).into_iter().map(|(stay, it)| (stay.number, NetPower(it.firm)));
        Delivery { window, powers: powers.collect(), price: self.trading.rules.reserve_price }
    }

    /// Cars that discharge serve the station's own firm need first. It sells only what is left
    /// then, and buys nothing meanwhile, so its orders cannot match each other.
    fn draft(&self, window: Window) -> Draft {
        let (rules, wants) = (&self.trading.rules, self.wants(window));
        let going_price = self.trading.going_price.unwrap_or(rules.reserve_price);
        let mut unserved: i64 =
            wants.iter().filter(|it| !it.0.is_stalled()).map(|it| it.1.firm).sum();
        let mut draft = Draft { shares: Vec::new(), limit: Price(i32::MIN) };
        for (stay, want) in &wants {
            let limit = if want.offer > 0 { self.sell_limit(stay, window) } else { Price::MAX };
            let own = if limit <= going_price { take(&mut unserved, want.offer) } else { 0 };
            let offer = if limit < rules.ceiling { want.offer - own } else { 0 };
            draft.limit = if offer > 0 { draft.limit.max(limit) } else { draft.limit };
            let (sure, is_ordered) = (want.firm - own, !stay.is_stalled());
            draft.shares.push(Share { stay: stay.number, sure, flexible: -offer, is_ordered });
        }
        if unserved > 0 || draft.shares.iter().all(|share| share.flexible == 0) {
            draft.limit = self.buy_limit();
            let shares = draft.shares.iter_mut().zip(&wants);
            shares.for_each(|(share, (_, want))| {
                share.flexible = if share.is_ordered { want.extra } else { 0 }
            });
        }
        draft
    }

    fn buy_limit(&self) -> Price {
        let rules = &self.trading.rules;
        self.settings.buy_below.unwrap_or(rules.floor.mean(rules.ceiling))
    }

    /// Selling pays above the wear plus what the energy costs to replace. That is the buy limit if
    /// it was bought beyond the need, or comes back during a surplus; otherwise the reserve's price.
    fn sell_limit(&self, stay: &Stay, window: Window) -> Price {
        let is_surplus = |time| {
            self.imbalance.as_ref().and_then(|it| it.net_at(time)).is_some_and(|it| it.0 < 0)
        };
        let later = stay.course.steps_within(Window { start: window.end, end: i64::MAX });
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
            if is_cheap { self.buy_limit() } else { self.trading.rules.reserve_price };
        replacement + stay.battery.wear
    }

    /// Of the cars that are there, the one that leaves first at the front, within the connection.
    fn wants(&self, window: Window) -> Vec<(&Stay, Want)> {
        let is_there =
            |stay: &&Stay| stay.state == StayState::Plugged && stay.window().overlaps(window);
        let stays = self.memory.stays.iter().filter(|_| self.is_linked).filter(is_there);
        let mut wants: Vec<_> = stays.map(|stay| (stay, self.want(stay, window))).collect();
        wants.sort_by_key(|(stay, _)| stay.departure);
        let connection = self.settings.info.connection.0.cast_signed();
        let (mut inward, mut outward) = (connection, connection);
        for (_, want) in &mut wants {
            want.planned = take(&mut inward, want.planned.min(want.firm));
            want.offer = take(&mut outward, want.offer);
        }
        for (_, want) in &mut wants {
            want.firm = want.planned + take(&mut inward, want.firm - want.planned);
        }
        wants.iter_mut().for_each(|(_, want)| want.extra = take(&mut inward, want.extra));
        wants
    }

    /// A car follows the levels of its course, so it catches up on whatever it has missed.
    fn want(&self, stay: &Stay, window: Window) -> Want {
        let (there, battery) = (window.within(stay.window()), &stay.battery);
        let level =
            stay.added() + self.deliveries.on_the_way(stay.number, stay.window(), there.start);
        let (due, target) = (stay.planned_by(there.end), battery.target());
        let watts = |energy: NetEnergy, Watts(most): Watts| {
            (energy.0 / there.millis()).clamp(0, most.cast_signed())
        };
        let planned = stay.course.energy_within(there);
        let may_charge = battery.accepts(stay.account.prices.at(there.start).0);
        let charge = if may_charge { battery.charge } else { Watts::ZERO };
        let firm = watts(due.min(target) - level, charge);
        let is_selling = planned < NetEnergy::ZERO;
        Want {
            planned: watts(planned, charge),
            firm,
            extra: if is_selling { 0 } else { watts(due.max(target) - level, charge) - firm },
            offer: watts((level - due).min(-planned), battery.discharge),
        }
    }
}

fn window_of(period: Period, rules: &Rules) -> Window {
    Window::between(period.start(rules.period), period.plus(1).start(rules.period))
}

fn take(left: &mut i64, wanted: i64) -> i64 {
    let taken = wanted.min(*left);
    *left -= taken;
    taken
}
