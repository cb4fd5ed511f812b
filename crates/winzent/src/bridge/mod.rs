//! The bridge between a group's market and its Winzent node: it forecasts, asks for blocks, and
//! prices them for the members.

mod experience;
mod forecast;
mod schedule;
mod settings;
mod standing;

use std::time::Duration;

use dezent_market::{
    Account, Block, Book, Concession, Energy, Entry, GroupName, Inputs, Level, Money, MoneyRate,
    NetPower, Order, Period, Price, Rules, Side, Watts,
};
use jiff::Timestamp;

pub use self::experience::{BridgeFlow, Experience};
use self::forecast::Forecast;
use self::schedule::Schedule;
pub use self::settings::BridgeSettings;
use self::settings::LONGEST_WINDOW;
pub use self::standing::BridgeStanding;
use crate::window::after;
use crate::{Constraints, Delivery, Node, Outlook, RiskLimit, Window};

/// A forecast is good for this many windows, or for a minute if that is longer.
const WINDOWS_AHEAD: u32 = 3;
const LEAST_HORIZON: Duration = Duration::from_secs(60);
/// An account in the red raises its margin so as to be even after this many windows.
const WINDOWS_TO_RECOVER: u128 = 3;
/// The cover stops growing when it would bear the loss of the present block for this many windows.
const WINDOWS_OF_COVER: i128 = 10;
/// A block may still be held back by the cover while that would bear fewer.
const WINDOWS_WHEN_GROWN: i128 = 2;
/// In a simulated period of this many windows, it no longer matters how long a bridge watches first.
const WINDOWS_TO_SETTLE: u32 = 6;
/// What the members leave of a block has to go, so its order gives way quickly.
const CONCESSION_BP: u32 = 3_000;

#[derive(Debug)]
pub struct Bridge {
    settings: BridgeSettings,
    forecast: Forecast,
    schedule: Schedule,
    standing: BridgeStanding,
    /// Whether the latest block was about as large as the cover allows.
    is_growing: bool,
    /// When to ask next, and under which rules.
    next_ask: Option<(Timestamp, Rules)>,
}

impl Bridge {
    pub fn new(settings: BridgeSettings, standing: BridgeStanding) -> Self {
        let (forecast, schedule) = Default::default();
        Self { settings, forecast, schedule, standing, is_growing: false, next_ask: None }
    }

    /// The bridge's firm order in a period with these deliveries, if it has any power to trade.
    pub fn entry(deliveries: &[Delivery], rules: &Rules) -> Option<Entry> {
        let (side, watts) = Delivery::net(deliveries).to_trade()?;
        let (opening, concession) =
            (rules.floor.mean(rules.ceiling), Concession::new(CONCESSION_BP).ok()?);
        let order = Order::firm(side, watts.min(Order::MAX_WATTS), opening, concession).ok()?;
        Some(Entry { account: Account::BRIDGE, order })
    }

    /// Where `book` has the order of `group`'s bridge.
    pub fn position(book: &Book, group: &GroupName) -> Option<usize> {
        book.range_of(group)
            .next()
            .filter(|&first| book.entries()[first].account == Account::BRIDGE)
    }

    /// The block for `inputs`, whose book has `group`'s [`Self::entry`].
    pub fn block(
        &self,
        group: &GroupName,
        inputs: &Inputs,
        deliveries: &[Delivery],
    ) -> Option<Block> {
        let position = Self::position(&inputs.book, group)?;
        let order = inputs.book.entries()[position].order;
        // The group's side in the deals is also that of the members whom the block serves.
        let side = order.side().opposite();
        let (mut energy, mut money) = (Energy::ZERO, Money::ZERO);
        for delivery in deliveries.iter().filter(|it| it.is_due && it.side == side) {
            energy += delivery.energy(1);
            money += delivery.payment(1);
        }
        let cost = Price::nearest(money.per(energy).unwrap_or(Price::MAX).0.into());

        let break_even = self.break_even(side, &inputs.rules, inputs.level);
        let members_gain = if side == Side::Buy { break_even - cost } else { cost - break_even };
        let ahead =
            order.watts().0 as u128 * self.window(&inputs.rules).as_millis() * WINDOWS_TO_RECOVER;
        let recovery = (Money::ZERO - self.standing.balance).max(Money::ZERO).per(Energy(ahead));
        let margin =
            self.settings.margin + recovery.unwrap_or(Price::MAX).min(members_gain).max(Price(0));
        let price = if side == Side::Buy { cost + margin } else { cost - margin };
        Some(Block { position: position as u32, price: Price::nearest(price.0.into()) })
    }

    /// Books a period whose outcome is known. Call it once for each.
    pub fn book(&mut self, seen: &Experience) {
        let rules = &seen.rules;
        let members_gain =
            std::iter::zip([Side::Buy, Side::Sell], seen.served).map(|(side, served)| {
                served.gain_against(side, self.forecast.price_above(side, rules))
            });
        let members_gain = members_gain.sum();
        let (stake, block) = (self.stake(rules), Watts(seen.block.0.unsigned_abs()));
        let loss_for = |windows| Money(self.most_lost(block, rules).0 * windows);
        let [enough, grown] = [WINDOWS_OF_COVER, WINDOWS_WHEN_GROWN].map(loss_for);
        self.standing.book(seen.gain, members_gain, enough, stake);
        self.is_growing = self.standing.may_risk(stake) < grown;
    }

    /// Books a period and learns from it, and tells `node` what to expect.
    pub fn observe(&mut self, node: &mut Node, now: Timestamp, seen: &Experience) {
        let (rules, window) = (&seen.rules, self.window(&seen.rules));
        let before_now = self.dependable(rules);
        self.forecast.add(seen, window);
        self.book(seen);

        let dependable = self.dependable(rules);
        let horizon = after(seen.time.until(), (window * WINDOWS_AHEAD).max(LEAST_HORIZON));
        let ahead = Window::new(seen.time.from(), horizon).unwrap_or(seen.time);
        node.set_outlook(Outlook::constant(dependable, ahead));
        node.set_constraints(self.constraints(seen));
        // Forecasts wobble, and a withdrawn offer may cost the buyer a whole window.
        if before_now < NetPower(0) && 2 * dependable.0 > before_now.0 {
            node.revise_offers(now);
        }
        if dependable <= NetPower(0) {
            self.schedule.hurry();
        }
        let gate = Period::containing(seen.time.from(), rules.period).gate(rules.period);
        self.next_ask = Some((after(gate, Schedule::wait_after_gate(rules.period)), *rules));
    }

    /// For a simulation whose periods each stand for several windows of the live market. Tells `node`
    /// what a rehearsal of the period has left, as a live bridge would learn early in that time.
    pub fn foresee(&mut self, node: &mut Node, rehearsed: &Experience) {
        let (window, length) =
            (self.settings.window, Duration::from_millis(rehearsed.time.millis()));
        if length >= window * WINDOWS_TO_SETTLE {
            self.forecast.clear();
        }
        self.forecast.add(rehearsed, length + window);
        node.set_outlook(Outlook::constant(self.forecast.dependable(window), Window::ALWAYS));
        let constraints = self.constraints(rehearsed);
        node.set_constraints(Constraints {
            period: None,
            horizon: None,
            risk: None,
            ..constraints
        });
    }

    /// The group has stopped trading, so it promises nothing new.
    pub fn pause(&mut self, node: &mut Node, now: Timestamp) {
        self.forecast.clear();
        self.next_ask = None;
        node.set_outlook(Outlook::default());
        node.revise_offers(now);
    }

    /// A neighbour has come, who may have what the last demand did not find.
    pub fn hurry(&mut self) {
        self.schedule.hurry();
    }

    /// When [`Self::ask`] next has something to do.
    pub fn next_wakeup(&self) -> Option<Timestamp> {
        self.next_ask.map(|(time, _)| time)
    }

    /// Sends the demands that are due. Surplus is not announced: whoever lacks power asks anyway.
    pub fn ask(&mut self, node: &mut Node, now: Timestamp) {
        let Some((_, rules)) = self.next_ask.take_if(|(time, _)| *time <= now) else { return };
        let Some((Side::Buy, lacking)) = self.dependable(&rules).to_trade() else { return };
        if node.links().next().is_none() || node.has_many_in_doubt() {
            return;
        }
        node.handle_time(now);
        let lacks =
            |window| !node.is_asking() && node.open_watts(Side::Buy, window) > Watts(lacking.0 / 4);
        let asks =
            self.schedule.asks(now, rules.period, self.window(&rules), self.is_growing, lacks);
        for ask in asks.into_iter().flatten() {
            node.demand(now, ask.window, ask.answer_until);
        }
    }

    /// What the group expects to have left after its own cycle: positive if it lacks power.
    pub fn forecast(&self) -> Option<NetPower> {
        self.forecast.mean()
    }

    pub fn standing(&self) -> BridgeStanding {
        self.standing
    }

    fn dependable(&self, rules: &Rules) -> NetPower {
        let windows = self.standing.windows_to_watch(self.stake(rules));
        self.forecast.dependable(self.window(rules) * windows)
    }

    fn stake(&self, rules: &Rules) -> Money {
        self.most_lost(self.settings.trial, rules)
    }

    /// What a block of `watts` can lose in one window, whatever its price.
    fn most_lost(&self, watts: Watts, rules: &Rules) -> Money {
        let rate = MoneyRate::of(watts, rules.reserve_price - rules.reserve_refund);
        Money(i128::from(rate.0) * self.window(rules).as_millis().cast_signed())
    }

    fn constraints(&self, seen: &Experience) -> Constraints {
        let (rules, level) = (&seen.rules, seen.level);
        let BridgeSettings { max_price, min_price, limit, ttl, .. } = self.settings;
        let [highest, lowest] =
            [Side::Buy, Side::Sell].map(|side| self.break_even(side, rules, level));
        Constraints {
            max_cost: Some(max_price.map_or(highest, |cap| cap.min(highest))),
            asking_price: min_price.map_or(lowest, |least| least.max(lowest)),
            max_power: limit,
            max_transit: None,
            ttl,
            period: Some(rules.period),
            // Room for any bridge's longest window, and for the periods that it asks ahead.
            horizon: Some(2 * LONGEST_WINDOW + 4 * rules.period.duration()),
            risk: Some(RiskLimit {
                most: self.standing.may_risk(self.stake(rules)),
                known_until: seen.time.until(),
                reserve_refund: rules.reserve_refund,
                reserve_price: rules.reserve_price,
            }),
        }
    }

    /// The block's cost at which the members on `side` would do just as well above the group.
    fn break_even(&self, side: Side, rules: &Rules, level: Level) -> Price {
        let surcharge = rules.frame(level).map(|frame| frame.surcharge).unwrap_or_default();
        let (above, kept) =
            (self.forecast.price_above(side, rules), self.settings.margin + surcharge);
        let cost = if side == Side::Buy { above - kept } else { above + kept };
        Price::nearest(cost.0.into())
    }

    fn window(&self, rules: &Rules) -> Duration {
        Schedule::window_length(self.settings.window, rules.period)
    }
}
