//! Power from a Winzent deal, which serves the orders that the group's cycle has left.

use super::Cycle;
use crate::{Block, Clearing, Contract, ContractKind, Frame, Inputs, Price, Round, Side, Watts};

impl Cycle {
    /// Follows the group's own cycle, whose queues it takes over. Firm orders go first.
    pub(crate) fn serve_block(
        &mut self,
        block: Block,
        inputs: &Inputs,
        frame: Frame,
        clearing: &mut Clearing,
    ) {
        let (rules, entries, surcharge) = (&inputs.rules, inputs.book.entries(), frame.surcharge);
        let bridge = entries[block.position as usize].order;
        let (lowest, highest) = (rules.reserve_refund, rules.reserve_price - surcharge);
        // Whatever the deal cost, nobody does worse than at the reserve.
        let (queue, seller_price) = match bridge.side() {
            Side::Sell => (&mut self.buyers, block.price.clamp(lowest, highest)),
            Side::Buy => (&mut self.sellers, (block.price - surcharge).clamp(lowest, highest)),
        };
        let buyer_price = seller_price + surcharge;
        let is_within = |limit: Price| match bridge.side() {
            Side::Sell => buyer_price <= limit,
            Side::Buy => seller_price >= limit,
        };

        let mut left = bridge.watts();
        for is_firm in [true, false] {
            queue.select_orders(self.lanes, |position| {
                let order = entries[position].order;
                order.is_firm() == is_firm && order.limit().is_none_or(is_within)
            });
            let volume = left.min(queue.selected_watts());
            left -= volume;
            let mut served = Watts::ZERO;
            for share in queue.take(self.lanes, volume, rules.allowance) {
                let (buyer, seller) = match bridge.side() {
                    Side::Sell => (share.order, block.position),
                    Side::Buy => (block.position, share.order),
                };
                let (kind, round, watts) =
                    (ContractKind::Bridge, Round::BLOCK, share.until - served);
                served = share.until;
                let contract =
                    Contract { kind, round, buyer, seller, watts, buyer_price, seller_price };
                clearing.push(contract);
            }
        }
    }
}
