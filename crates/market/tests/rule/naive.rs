//! The rule as `docs/reference/market.md` words it, one allowance at a time, with no thought of speed.

use dezent_market::{Contract, ContractKind, Inputs, Order, Price, Round, Side, Watts};

struct Party {
    position: u32,
    order: Order,
    left: u64,
    gap: i64,
    quote: Option<i64>,
}

pub fn contracts(inputs: &Inputs) -> Vec<Contract> {
    let rules = inputs.rules;
    let mct = |price: Price| i64::from(price.0);
    let (a, b, similarity) = (mct(rules.floor), mct(rules.ceiling), mct(rules.similarity));
    let k = i64::from(inputs.level.number()) - 1;
    let c = ((b - a) * i64::from(rules.shrink_percent) * k).div_euclid(200);
    let (mid, h) = ((a + b).div_euclid(2), (similarity + 1).div_euclid(2));

    let queue = |side: Side| {
        let mut queue = Vec::new();
        for (position, entry) in (0..).zip(inputs.book.entries()) {
            let (order, opening) = (entry.order, mct(entry.order.opening()));
            let gap = match side {
                Side::Buy => (b - c) - opening.clamp(a + c, mid),
                Side::Sell => opening.clamp(mid, b - c) - (a + c),
            };
            if order.side() == side {
                queue.push(Party { position, order, left: order.watts().0, gap, quote: None });
            }
        }
        let head = inputs.period.0 % queue.len().max(1) as u64;
        queue.rotate_left(head as usize);
        queue
    };
    let (mut buyers, mut sellers) = (queue(Side::Buy), queue(Side::Sell));
    let mut market = Market { allowance: rules.allowance.0, surcharge: c, contracts: Vec::new() };

    for round in 0..10 {
        for party in buyers.iter_mut().chain(&mut sellers) {
            party.quote = match (party.order.side(), party.order.limit().map(mct)) {
                (Side::Buy, None) => Some(b - c - party.gap),
                (Side::Sell, None) => Some(a + c + party.gap),
                (Side::Buy, Some(limit)) if limit - c - h < a + c => None,
                (Side::Sell, Some(limit)) if limit + c + h > b - c => None,
                (Side::Buy, Some(limit)) => Some((b - c - party.gap).min(limit - c - h)),
                (Side::Sell, Some(limit)) => Some((a + c + party.gap).max(limit + c + h)),
            };
            party.gap -= party.gap * i64::from(party.order.concession().basis_points()) / 10_000;
        }
        loop {
            let open_quote = |party: &Party| party.quote.filter(|_| party.left > 0);
            let Some(bid) = buyers.iter().filter_map(open_quote).max() else { break };
            let Some(offer) = sellers.iter().filter_map(open_quote).min() else { break };
            if offer - bid > similarity {
                break;
            }
            let low = (bid + offer - similarity).div_euclid(2);
            market.pass(
                round,
                pick(&mut buyers, |party| party.quote.is_some_and(|bid| bid >= low)),
                pick(&mut sellers, |party| party.quote.is_some_and(|ask| ask <= low + similarity)),
            );
        }
    }

    if inputs.top && rules.closing_call {
        let mut buyers = pick(&mut buyers, |party| party.order.is_firm());
        let mut sellers = pick(&mut sellers, |party| party.order.is_firm());
        let price = match total(&buyers).cmp(&total(&sellers)) {
            std::cmp::Ordering::Greater => b - c,
            std::cmp::Ordering::Less => a + c,
            std::cmp::Ordering::Equal => mid,
        };
        buyers.iter_mut().chain(&mut sellers).for_each(|party| party.quote = Some(price));
        market.pass(10, buyers, sellers);
    }
    market.contracts
}

fn pick(queue: &mut [Party], wanted: impl Fn(&Party) -> bool) -> Vec<&mut Party> {
    queue.iter_mut().filter(|party| party.left > 0 && wanted(party)).collect()
}

fn total(parties: &[&mut Party]) -> u64 {
    parties.iter().map(|party| party.left).sum()
}

struct Market {
    allowance: u64,
    surcharge: i64,
    contracts: Vec<Contract>,
}

impl Market {
    fn pass(&mut self, round: u8, mut buyers: Vec<&mut Party>, mut sellers: Vec<&mut Party>) {
        let volume = total(&buyers).min(total(&sellers));
        let mut bought = self.hand_out(&mut buyers, volume);
        let mut sold = self.hand_out(&mut sellers, volume);
        let first_open = |shares: &[u64]| shares.iter().position(|&share| share > 0);
        while let (Some(i), Some(j)) = (first_open(&bought), first_open(&sold)) {
            let watts = bought[i].min(sold[j]);
            bought[i] -= watts;
            sold[j] -= watts;
            let p = (buyers[i].quote.unwrap() + sellers[j].quote.unwrap()).div_euclid(2);
            self.contracts.push(Contract {
                kind: ContractKind::Cycle,
                round: Round(round),
                buyer: buyers[i].position,
                seller: sellers[j].position,
                watts: Watts(watts),
                buyer_price: Price::from_mct(p + self.surcharge).unwrap(),
                seller_price: Price::from_mct(p - self.surcharge).unwrap(),
            });
        }
    }

    fn hand_out(&self, parties: &mut [&mut Party], mut volume: u64) -> Vec<u64> {
        let mut shares = vec![0; parties.len()];
        while volume > 0 {
            for (party, share) in parties.iter_mut().zip(&mut shares) {
                let turn = self.allowance.min(party.left).min(volume);
                party.left -= turn;
                *share += turn;
                volume -= turn;
            }
        }
        shares
    }
}
