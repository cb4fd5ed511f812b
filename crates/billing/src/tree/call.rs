//! Billing one page of a circle: each member by itself, and then the meter call. No I/O.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{ERASED_MEMBERS, OWN_ACCOUNT, QUARTER_HOUR};
use dezent_market::{Account, Energy, Level, Price};
use dezent_sharing::{
    FeeRates, Match, Part, Share, Supplier, Surcharges, meter_call_with_matches, shares_of_matches,
};
use dezent_tariff::Reserve;
use jiff::Timestamp;

use super::circle::{Circle, Focus};
use crate::account::OpenAccount;
use crate::books::Page;
use crate::prices::Prices;
use crate::settlement::Claim;
use crate::tally::Tally;
use crate::times::{quarters_between, starts};

/// Network operators round their allocations to the watt-hour at the coarsest.
const ALLOCATION_TOLERANCE: Energy = Energy(Energy::KWH.0 / 1_000);

/// Keeps one member's shares as they are billed.
#[derive(Debug)]
pub(crate) struct Watch {
    pub focus: Focus,
    /// In order, each with the start of its quarter hour.
    pub shares: Vec<(Timestamp, Share, Claim)>,
}

/// One quarter hour of all members.
#[derive(Debug, Clone, Default)]
struct Quarter {
    parts: Vec<Part>,
    /// For each part, the place of its account among the open ones.
    claims: Vec<(usize, Claim)>,
    /// For each group, what its own members and its bridge took less what they gave.
    taken: Vec<i128>,
}

/// A page's accounts, before its fees.
type OpenAccounts = Vec<(Focus, OpenAccount)>;

/// All that the call needs of the groups' pages, so that only one of those is in memory at a time.
#[derive(Debug)]
pub(super) struct Entries {
    range: Range<Timestamp>,
    quarters: Vec<Quarter>,
    /// For each quarter hour. Groups' means differ if one of them missed periods, and these are the
    /// narrowest, so a price that fits them fits every group.
    reserves: Vec<Option<Reserve>>,
    accounts: OpenAccounts,
    /// Each group's matches by quarter hour, in a circle that recalls its calls.
    pub kept: Vec<BTreeMap<Timestamp, Match>>,
}

impl Entries {
    pub fn new(range: Range<Timestamp>, groups: usize) -> Self {
        let count = quarters_between(range.start, range.end);
        let quarters = vec![Quarter { taken: vec![0; groups], ..Quarter::default() }; count];
        Self {
            range,
            quarters,
            reserves: vec![None; count],
            accounts: Vec::new(),
            kept: Vec::new(),
        }
    }

    fn narrow_to(&mut self, prices: &Prices) {
        for (start, reserve) in starts(self.range.clone()).zip(&mut self.reserves) {
            if let Some(own) = prices.over(&(start..start + QUARTER_HOUR)) {
                let so_far =
                    reserve.get_or_insert(Reserve { price: own.price, refund: own.refund });
                so_far.price = so_far.price.min(own.price);
                so_far.refund = so_far.refund.max(own.refund);
            }
        }
    }
}

impl Circle<'_> {
    /// Once all groups have entered. `tallies` has one for each. Returns each quarter hour's matches.
    pub(super) fn share(
        &self,
        entries: Entries,
        tallies: &mut [Tally],
        mut watch: Option<&mut Watch>,
    ) -> Vec<(Timestamp, Vec<Match>)> {
        let Entries { range, quarters, reserves, mut accounts, kept } = entries;
        let (fees, mut made) = (self.fees_at(range.start), Vec::new());
        for ((start, quarter), reserve) in starts(range).zip(quarters).zip(reserves) {
            let Some(reserve) = reserve else { continue };
            self.cross(&quarter.taken, reserve, tallies);
            let rules = reserve.applied_to(self.terms.rules());
            let (shares, matches) = if self.recalls {
                let matches = self.recalled(&kept, start, &quarter.parts);
                (shares_of_matches(&self.call, &quarter.parts, &matches), matches)
            } else {
                let billing = &self.terms.billing;
                meter_call_with_matches(&self.call, &quarter.parts, &rules, billing, &fees)
            };
            made.push((start, matches));
            for share in self.as_allocated(start, &quarter, shares, &mut accounts) {
                let (place, claim) = quarter.claims[share.part];
                let (owner, account) = &mut accounts[place];
                account.add_share(&share, claim);
                tallies[share.group].surcharge_income += share.energy.worth(share.surcharge);
                if self.terms.billing.supplier == Supplier::Own {
                    tallies[self.root].imbalance += share.net_paid();
                }
                let watch = watch.as_mut().filter(|watch| watch.focus == *owner);
                watch.into_iter().for_each(|watch| watch.shares.push((start, share, claim)));
            }
        }

        for (Focus { group, account }, open) in accounts {
            if self.terms.billing.surcharges == Surcharges::Return {
                for (level, surcharge) in Level::all().zip(open.surcharges) {
                    // Where another ledger has the earner, the member's own group advances it.
                    let earner = self.call.lineage(group).find(|&it| self.call.level(it) == level);
                    tallies[earner.unwrap_or(group)].surcharge_income -= surcharge;
                }
            }
            tallies[group].members.entry(account).or_default().absorb(open.finish(&fees));
        }
        made
    }

    /// The kept matches that one member's `parts` have had a share in.
    fn recalled(
        &self,
        kept: &[BTreeMap<Timestamp, Match>],
        start: Timestamp,
        parts: &[Part],
    ) -> Vec<Match> {
        let lineage = parts.iter().take(1).flat_map(|part| self.call.lineage(part.group));
        lineage.filter_map(|group| kept[group].get(&start).copied()).collect()
    }

    pub fn fees_at(&self, instant: Timestamp) -> FeeRates {
        self.terms.fees.on(self.groups[self.root].calendar.zone.to_datetime(instant).date())
    }

    /// Bills each account of a group by itself, and notes what it brings to the call.
    pub(super) fn enter(
        &self,
        group: usize,
        page: &Page,
        tally: &mut Tally,
        entries: &mut Entries,
    ) {
        entries.narrow_to(&page.prices);
        let Entries { accounts, quarters, .. } = entries;
        let (books, billing) = (self.groups[group], self.terms.billing);
        tally.add_heads(page.quarters_in(&page.range), billing.supplier);
        for account in page.accounts(books) {
            let settlement = page.settle(books, account);
            if matches!(account, OWN_ACCOUNT | Account::BRIDGE) {
                if billing.supplier == Supplier::Operator {
                    let own =
                        if account == OWN_ACCOUNT { &mut tally.own } else { &mut tally.bridge };
                    settlement.orders_in(&page.range).for_each(|sums| own.add_trade(sums));
                    // What the bridge sells here has come over a tie, and not through the connection.
                    settlement.flows(billing.supplier, |flow| {
                        quarters[page.place_of(flow.start)].taken[group] += flow.taken();
                    });
                }
                continue;
            }
            let mut open = OpenAccount::new(billing);
            open.add_orders(&settlement, &page.range);
            open.add_meters(&settlement, &page.range);
            tally.connection.is_read |= settlement.has_readings();
            settlement.flows(billing.supplier, |flow| {
                let quarter = &mut quarters[page.place_of(flow.start)];
                quarter.taken[group] += flow.taken();
                if account == ERASED_MEMBERS {
                    open.add_pooled(&settlement, &flow);
                }
                if flow.matters() {
                    let (side, claim, counted) = (flow.side, flow.claimed, flow.counted);
                    quarter.parts.push(Part { group, side, claim, counted });
                    quarter.claims.push((accounts.len(), flow.claim));
                }
            });
            open.note_coverage(settlement);
            accounts.push((Focus { group, account }, open));
        }
    }

    /// Adds a quarter hour to what crossed each group's connection.
    fn cross(&self, taken: &[i128], reserve: Reserve, tallies: &mut [Tally]) {
        let mut crossed = vec![0; taken.len()];
        for (group, taken) in taken.iter().enumerate() {
            self.call.lineage(group).for_each(|above| crossed[above] += taken);
        }
        for (tally, crossed) in tallies.iter_mut().zip(crossed) {
            tally.connection.add(crossed, reserve);
        }
    }

    /// Puts the network operator's quantities in the place of ours, and notes where they differ.
    fn as_allocated(
        &self,
        start: Timestamp,
        quarter: &Quarter,
        mut shares: Vec<Share>,
        accounts: &mut OpenAccounts,
    ) -> Vec<Share> {
        let billing = self.terms.billing;
        let (Supplier::Own, Some(price)) = (billing.supplier, billing.sharing_price_ct) else {
            return shares;
        };
        let mut ours = vec![Energy::ZERO; quarter.parts.len()];
        shares.iter().for_each(|share| ours[share.part] += share.energy);
        shares.retain(|share| quarter.claims[share.part].1.allocated.is_none());
        for (part, (&(place, claim), ours)) in quarter.claims.iter().zip(ours).enumerate() {
            let Some(energy) = claim.allocated.map(|energy| Energy(energy.into())) else {
                continue;
            };
            if energy.0.abs_diff(ours.0) > ALLOCATION_TOLERANCE.0 {
                accounts[place].1.note_difference(start, energy, ours);
            }
            let Part { group, side, .. } = quarter.parts[part];
            let (level, surcharge) = (self.call.level(group), Price(0));
            let share = Share { part, side, group, level, energy, price, surcharge };
            shares.extend((energy > Energy::ZERO).then_some(share));
        }
        shares
    }
}
