//! The members' standing orders, from which each gate takes its book.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_market::{Account, Entry, Level, Order, Period, Rules, Side, Slot, quote_curve};

/// Long enough that a jittery link costs nothing, short enough that a dead agent soon stops.
pub const DEFAULT_LIFETIME: Duration = Duration::from_secs(10);
pub const MAX_LIFETIME: Duration = Duration::from_secs(300);
/// A device acts on a flexible fill, so its agent must have spoken a moment ago.
const FLEXIBLE_PERIODS: u64 = 2;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OrdersError {
    #[error("a member has at most one firm order, one flexible buy and one flexible sell")]
    SlotTaken,
    #[error("the member's buy and sell orders could match each other; move their limits apart")]
    SelfMatch,
    #[error("a lifetime of {0:?} is too long; the limit is {MAX_LIFETIME:?}")]
    Lifetime(Duration),
    #[error("the group has no rules from its parent yet")]
    NoRules,
}

/// An order with the last period that it counts for.
type Standing = (Order, Period);

/// Accounts are numbered without gaps, and nearly all have a firm order. So those are kept in pages.
const ACCOUNTS_PER_PAGE: u32 = 128;
type Page = [Option<Standing>; ACCOUNTS_PER_PAGE as usize];

#[derive(Debug, Default)]
pub(crate) struct StandingOrders {
    /// By the number of the page.
    firm: BTreeMap<u32, Box<Page>>,
    flexible: BTreeMap<(Account, Slot), Standing>,
}

/// Takes members' orders for the next period.
#[derive(Debug)]
pub struct OrderDesk<'a> {
    pub(crate) next: Option<(Period, Rules)>,
    pub(crate) standing: &'a mut StandingOrders,
}

impl OrderDesk<'_> {
    /// Replaces all of a member's orders. None withdraws them, and so does an error: the member has
    /// said that the old ones no longer hold.
    pub fn place(
        &mut self,
        account: Account,
        orders: &[Order],
        lifetime: Duration,
    ) -> Result<(), OrdersError> {
        let (first, rules) = self.next.as_ref().ok_or(OrdersError::NoRules)?;
        self.standing.replace(account, orders, lifetime, *first, rules)
    }

    pub fn withdraw(&mut self, account: Account) {
        self.standing.withdraw(account);
    }
}

impl StandingOrders {
    /// Replaces all of a member's orders, from period `first` on. An error leaves none.
    fn replace(
        &mut self,
        account: Account,
        orders: &[Order],
        lifetime: Duration,
        first: Period,
        rules: &Rules,
    ) -> Result<(), OrdersError> {
        let checked = match lifetime > MAX_LIFETIME {
            true => Err(OrdersError::Lifetime(lifetime)),
            false => check_orders(orders, rules),
        };
        checked.inspect_err(|_| self.withdraw(account))?;
        let firm_periods = (lifetime.as_millis() as u64).div_ceil(rules.period.millis().into());
        let standing = |slot, periods: u64| {
            let order = orders.iter().find(|order| order.slot() == slot)?;
            Some((*order, first.plus(periods - 1)))
        };
        let page = self.firm.entry(account.0 / ACCOUNTS_PER_PAGE);
        page.or_insert_with(|| Box::new([None; _]))[(account.0 % ACCOUNTS_PER_PAGE) as usize] =
            standing(Slot::Firm, firm_periods.max(1));
        if self.flexible.is_empty() && orders.iter().all(Order::is_firm) {
            return Ok(());
        }
        for slot in [Slot::FlexibleBuy, Slot::FlexibleSell] {
            match standing(slot, FLEXIBLE_PERIODS) {
                Some(standing) => self.flexible.insert((account, slot), standing),
                None => self.flexible.remove(&(account, slot)),
            };
        }
        Ok(())
    }

    fn withdraw(&mut self, account: Account) {
        if let Some(page) = self.firm.get_mut(&(account.0 / ACCOUNTS_PER_PAGE)) {
            page[(account.0 % ACCOUNTS_PER_PAGE) as usize] = None;
        }
        for slot in [Slot::FlexibleBuy, Slot::FlexibleSell] {
            self.flexible.remove(&(account, slot));
        }
    }

    /// The orders that count for `period`, in member order.
    pub(crate) fn freeze(&mut self, period: Period) -> impl Iterator<Item = Entry> {
        let mut entries = Vec::with_capacity(self.firm.len() * ACCOUNTS_PER_PAGE as usize);
        self.firm.retain(|&number, page| {
            let before = entries.len();
            for (place, standing) in (0..).zip(page.iter_mut()) {
                standing.take_if(|(_, last)| *last < period);
                let account = Account(number * ACCOUNTS_PER_PAGE + place);
                if let Some((order, _)) = *standing {
                    entries.push(Entry { account, order });
                }
            }
            entries.len() > before
        });
        self.flexible.retain(|_, (_, last)| *last >= period);
        if !self.flexible.is_empty() {
            let flexible = self.flexible.iter();
            entries.extend(flexible.map(|(&(account, _), &(order, _))| Entry { account, order }));
            // A stable sort merges the two runs, and leaves each firm order before its flexible ones.
            entries.sort_by_key(|entry| entry.account);
        }
        entries.into_iter()
    }

    pub(crate) fn clear(&mut self) {
        *self = Self::default();
    }
}

/// Whether one member may have all of `orders` at once.
pub fn check_orders(orders: &[Order], rules: &Rules) -> Result<(), OrdersError> {
    if orders.len() < 2 {
        return Ok(());
    }
    let in_slot = |slot| orders.iter().filter(|order| order.slot() == slot).count();
    if Slot::ALL.into_iter().any(|slot| in_slot(slot) > 1) {
        return Err(OrdersError::SlotTaken);
    }
    let on = |side| orders.iter().filter(move |order| order.side() == side);
    if on(Side::Buy).any(|buy| on(Side::Sell).any(|sell| could_match(buy, sell, rules))) {
        return Err(OrdersError::SelfMatch);
    }
    Ok(())
}

/// Whether the two quote within the similarity in any round at any level.
fn could_match(buy: &Order, sell: &Order, rules: &Rules) -> bool {
    Level::all()
        .filter_map(|level| quote_curve(buy, rules, level).zip(quote_curve(sell, rules, level)))
        .flat_map(|(bids, offers)| bids.into_iter().zip(offers))
        .any(|(bid, offer)| offer - bid <= rules.similarity)
}

#[cfg(test)]
mod tests {
    use dezent_market::{Concession, Price, Watts};

    use super::*;

    fn order(side: Side, limit_mct: Option<i32>) -> Order {
        let firm = Order::firm(side, Watts(100), Price(12_500), Concession::FULL).unwrap();
        firm.with_limit(limit_mct.map(Price)).unwrap()
    }

    fn place(book: &mut StandingOrders, orders: &[Order]) -> Result<(), OrdersError> {
        book.replace(Account(16), orders, DEFAULT_LIFETIME, Period(100), &Rules::default())
    }

    #[test]
    fn a_firm_order_stands_ten_seconds_and_a_flexible_one_two_periods() {
        let mut book = StandingOrders::default();
        place(&mut book, &[order(Side::Buy, None), order(Side::Buy, Some(9_000))]).unwrap();
        let standing = [101, 102, 119, 120].map(|period| book.freeze(Period(period)).count());
        assert_eq!(standing, [2, 1, 1, 0]);
    }

    #[test]
    fn refused_orders_leave_no_older_one_standing() {
        let firm_twice = [order(Side::Buy, None), order(Side::Sell, None)];
        let crossing = [order(Side::Buy, None), order(Side::Sell, Some(15_000))];
        for (orders, result) in [
            (&firm_twice[..], Err(OrdersError::SlotTaken)),
            (&crossing, Err(OrdersError::SelfMatch)),
            (&[], Ok(())),
        ] {
            let mut book = StandingOrders::default();
            place(&mut book, &[order(Side::Buy, None), order(Side::Buy, Some(9_000))]).unwrap();
            assert_eq!(place(&mut book, orders), result);
            assert_eq!(book.freeze(Period(100)).count(), 0);
        }
    }
}
