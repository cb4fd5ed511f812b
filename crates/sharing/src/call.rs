//! Matching one quarter hour, from the lowest level upward.

use dezent_market::{Energy, Level, Money, Price, Rules, Side};

use crate::price::LevelPrice;
use crate::{BillingSettings, CallTree, FeeRates, Part};

/// What one part got on one level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Share {
    /// Its place among the parts.
    pub part: usize,
    pub side: Side,
    /// The group that made the match.
    pub group: usize,
    pub level: Level,
    pub energy: Energy,
    /// What a buyer pays or a seller gets, with the surcharge.
    pub price: Price,
    pub surcharge: Price,
}

impl Share {
    /// Negative for a sale.
    pub fn net_paid(&self) -> Money {
        self.paid_at(self.price)
    }

    /// What the same energy would cost the member at `price`.
    pub fn paid_at(&self, price: Price) -> Money {
        self.energy.worth(if self.side == Side::Buy { price } else { Price(0) - price })
    }
}

/// What one group matched. With those of the groups above it, it gives any member's shares.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Match {
    pub group: usize,
    /// The demand and the supply that reached the group. Neither is zero.
    pub claims: [Energy; 2],
    pub agreed: Price,
    pub surcharge: Price,
}

impl Match {
    fn share(&self, tree: &CallTree, part: usize, side: Side, energy: Energy) -> Share {
        let Self { group, agreed, surcharge, .. } = *self;
        let price = LevelPrice { agreed, surcharge }.all_in(side);
        Share { part, side, group, level: tree.level(group), energy, price, surcharge }
    }
}

/// A part's place, and what is left of its claim.
type Open = (usize, Energy);

/// Each group matches the smaller side in full and the larger pro rata, and hands the rest up.
/// Buyers get exactly what sellers give. `rules` has the quarter hour's mean prices.
///
/// A side's claims must add up to less than 2⁶⁴ watt-milliseconds, which is 5 TWh.
pub fn meter_call(
    tree: &CallTree,
    parts: &[Part],
    rules: &Rules,
    settings: &BillingSettings,
    fees: &FeeRates,
) -> Vec<Share> {
    meter_call_with_matches(tree, parts, rules, settings, fees).0
}

/// [`meter_call`], and the matches that it has made.
pub fn meter_call_with_matches(
    tree: &CallTree,
    parts: &[Part],
    rules: &Rules,
    settings: &BillingSettings,
    fees: &FeeRates,
) -> (Vec<Share>, Vec<Match>) {
    let (mut shares, mut matches, count) = (Vec::new(), Vec::new(), tree.upward().len());
    if !settings.meter_call {
        return (shares, matches);
    }
    let mut open = vec![[Vec::<Open>::new(), Vec::new()]; count];
    let mut counted = vec![[Energy::ZERO; 2]; count];
    for (place, part) in parts.iter().enumerate() {
        let side = usize::from(part.side == Side::Sell);
        counted[tree.top(part.group)][side] += part.counted;
        open[part.group][side].extend((part.claim > Energy::ZERO).then_some((place, part.claim)));
    }
    for &group in tree.upward() {
        let (level, [import, export]) = (tree.level(group), counted[tree.top(group)]);
        let mut sides = std::mem::take(&mut open[group]);
        let totals = sides.each_ref().map(|side| side.iter().map(|open| open.1).sum::<Energy>());
        let matched = totals[0].min(totals[1]);
        let price = LevelPrice::of(level, import.cmp(&export), rules, settings, fees);
        if let Some(LevelPrice { agreed, surcharge }) = price.filter(|_| matched > Energy::ZERO) {
            let made = Match { group, claims: totals, agreed, surcharge };
            matches.push(made);
            for (claims, total) in sides.iter_mut().zip(totals) {
                share_out(claims, matched, total, |part, energy| {
                    shares.push(made.share(tree, part, parts[part].side, energy));
                });
            }
        }
        if let Some(parent) = tree.parent(group) {
            open[parent].iter_mut().zip(sides).for_each(|(above, rest)| above.extend(rest));
        }
    }
    (shares, matches)
}

/// The shares of some of a call's `parts`, without the others. `matches` are those of their group
/// and of the groups above it, from the bottom up.
///
/// The call rounds a running sum over all parts, so its shares may differ from these by a
/// watt-millisecond for each level.
pub fn shares_of_matches(tree: &CallTree, parts: &[Part], matches: &[Match]) -> Vec<Share> {
    let mut shares = Vec::new();
    for (part, &Part { side, mut claim, .. }) in parts.iter().enumerate() {
        for made in matches {
            let [demand, supply] = made.claims;
            let total = if side == Side::Buy { demand } else { supply }.0.max(1);
            let share = claim.0.saturating_mul(demand.min(supply).0).saturating_add(total / 2);
            let share = Energy(share / total).min(claim);
            shares.extend((share > Energy::ZERO).then(|| made.share(tree, part, side, share)));
            claim -= share;
        }
    }
    shares
}

/// Rounds the running sum rather than each share, so that nothing is lost.
fn share_out(
    claims: &mut Vec<Open>,
    matched: Energy,
    total: Energy,
    mut give: impl FnMut(usize, Energy),
) {
    let (mut claimed, mut given) = (Energy::ZERO, Energy::ZERO);
    claims.retain_mut(|(part, claim)| {
        claimed += *claim;
        let share = Energy(claimed.0.saturating_mul(matched.0) / total.0) - given;
        if share > Energy::ZERO {
            give(*part, share);
        }
        given += share;
        *claim -= share;
        *claim > Energy::ZERO
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Flow, Supplier};

    /// Each share's part, level and energy. Two streets have a town above them, and a third is alone.
    fn call(flows: &[(usize, i128)]) -> Vec<(usize, u8, u128)> {
        let (street, town) = (Level::FIRST, Level::new(2).unwrap());
        let tree =
            CallTree::new([(street, Some(1)), (town, None), (street, Some(1)), (street, None)]);
        let part = |&(group, energy): &(usize, i128)| {
            let side = if energy > 0 { Side::Buy } else { Side::Sell };
            Flow::without_orders(Energy(energy.unsigned_abs())).part(
                group,
                side,
                Supplier::Operator,
            )
        };
        let parts: Vec<_> = flows.iter().map(part).collect();
        let (settings, fees) = Default::default();
        let shares = meter_call(&tree, &parts, &Rules::default(), &settings, &fees);
        shares.iter().map(|share| (share.part, share.level.number(), share.energy.0)).collect()
    }

    #[test]
    fn neighbours_come_first_and_the_rest_goes_up() {
        let shares = call(&[(0, 30), (0, -60), (2, 40), (1, 20), (3, 99)]);
        assert_eq!(shares, [(0, 1, 30), (1, 1, 30), (3, 2, 10), (2, 2, 20), (1, 2, 30)]);
    }

    #[test]
    fn a_share_that_does_not_divide_is_still_given_whole() {
        let shares = call(&[(0, 5), (0, 5), (0, 5), (0, -10)]);
        assert_eq!(shares, [(0, 1, 3), (1, 1, 3), (2, 1, 4), (3, 1, 10)]);
    }
}
