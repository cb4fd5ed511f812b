//! A member's purchases and sales apart, each with its own VAT. No I/O.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use dezent_market::Money;
use serde::{Deserialize, Serialize};

use crate::amount::cents;
use crate::{Item, Line, Month, VatRate};

/// The lines of a statement that share a side and a month. Each part is one document.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub is_sale: bool,
    /// The month that it corrects.
    pub month: Option<Month>,
    pub net_ct: i64,
    /// None for the sales of a member without a VAT id.
    pub vat_percent: Option<VatRate>,
    pub vat_ct: i64,
    pub total_ct: i64,
}

impl Part {
    pub(crate) fn has(&self, line: &Line) -> bool {
        line.item != Item::Rounding && (line.is_sale, line.month) == (self.is_sale, self.month)
    }
}

/// A fee on export pays for a service of the group, and so is a purchase. A rebate on export is
/// part of the energy's price.
pub(crate) fn is_sale(item: Item, paid: Money) -> bool {
    use Item::*;
    matches!(item, Sold | SharedSold | ReserveSold | SoldReplaced | FedIn | SoldAfterEnd)
        || matches!(item, ExportAboveOrders | ExportBelowOrders)
        || (item == ExportFee && paid < Money::ZERO)
}

/// The statement's own come first. Each part is rounded to the nearest cent, and the largest takes
/// what they then differ from `net_ct`. `rate_of` gets a part's month and side.
pub(crate) fn parts(
    lines: &[Line],
    net_ct: i64,
    rate_of: impl Fn(Option<Month>, bool) -> Option<VatRate>,
) -> Vec<Part> {
    let mut exact = BTreeMap::<(Option<Month>, bool), Money>::new();
    for line in lines.iter().filter(|line| line.item != Item::Rounding) {
        *exact.entry((line.month, line.is_sale)).or_default() += line.amount_exact.0;
    }
    let rest_ct = net_ct - exact.values().map(|&money| cents(money)).sum::<i64>();
    let largest = exact.iter().max_by_key(|(_, money)| money.0.abs()).map(|(key, _)| *key);
    let part = |(key @ (month, is_sale), money)| {
        let net_ct = cents(money) + if Some(key) == largest { rest_ct } else { 0 };
        let vat_percent = rate_of(month, is_sale);
        let vat_ct = vat_percent.unwrap_or_default().on(net_ct);
        Part { is_sale, month, net_ct, vat_percent, vat_ct, total_ct: net_ct + vat_ct }
    };
    exact.into_iter().map(part).collect()
}

/// One part for each month, side and rate.
pub(crate) fn summed(parts: impl Iterator<Item = Part>) -> Vec<Part> {
    let mut sums = BTreeMap::new();
    for part in parts {
        let nothing = Part { net_ct: 0, vat_ct: 0, total_ct: 0, ..part };
        let sum = sums.entry((part.month, part.is_sale, part.vat_percent)).or_insert(nothing);
        sum.net_ct += part.net_ct;
        sum.vat_ct += part.vat_ct;
        sum.total_ct += part.total_ct;
    }
    sums.into_values().collect()
}

/// Exact money by side.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Split {
    pub purchases: Money,
    pub sales: Money,
}

impl Split {
    pub fn on(is_sale: bool, amount: Money) -> Self {
        Self::with_total(amount, if is_sale { amount } else { Money::ZERO })
    }

    pub fn of(line: &Line) -> Self {
        Self::on(line.is_sale, line.amount_exact.0)
    }

    pub fn with_total(total: Money, sales: Money) -> Self {
        Self { purchases: Money(total.0.saturating_sub(sales.0)), sales }
    }

    pub fn total(self) -> Money {
        self.purchases + self.sales
    }

    /// Those that are not zero, each with whether it is the sales.
    pub fn sides(self) -> impl Iterator<Item = (bool, Money)> {
        [(false, self.purchases), (true, self.sales)].into_iter().filter(|it| it.1 != Money::ZERO)
    }
}

impl Add for Split {
    type Output = Self;

    fn add(self, more: Self) -> Self {
        Self { purchases: self.purchases + more.purchases, sales: self.sales + more.sales }
    }
}

impl Sub for Split {
    type Output = Self;

    fn sub(self, less: Self) -> Self {
        Self { purchases: self.purchases - less.purchases, sales: self.sales - less.sales }
    }
}

impl AddAssign for Split {
    fn add_assign(&mut self, more: Self) {
        *self = *self + more;
    }
}

impl Sum for Split {
    fn sum<I: Iterator<Item = Self>>(each: I) -> Self {
        each.fold(Self::default(), Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lines::line;

    #[test]
    fn the_parts_make_the_net_amount_that_was_rounded_once() {
        let tenths = |item, tenths: i128| line(item, Money(tenths * Money::CT.0 / 10));
        let lines = [
            tenths(Item::Supplied, 10_004),
            tenths(Item::ExportFee, 1_000),
            tenths(Item::FedIn, -3_006),
            tenths(Item::ExportFee, -500),
        ];
        // 1,100.4 and -350.6 round to 749 together, and their sum to 750.
        let parts = parts(&lines, 750, |_, is_sale| "19".parse().ok().filter(|_| !is_sale));
        let figures: Vec<_> = parts.iter().map(|it| (it.is_sale, it.net_ct, it.vat_ct)).collect();
        assert_eq!(figures, [(false, 1_101, 209), (true, -351, 0)]);
    }
}
