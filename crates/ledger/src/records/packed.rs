//! Contracts as columns of fixed-width numbers, which the `contracts` view can read in plain SQL.

use dezent_market::{Account, Book, Contract, Entry, Price, Section, Side, Slot, Watts};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Packed {
    pub(super) count: usize,
    pub(super) lowest_price: Price,
    pub(super) home_groups: String,
    /// Steps, buyers, sellers, watts, prices and margins, as the table `records` describes them.
    pub(super) columns: [Vec<u8>; 6],
}

impl Packed {
    /// None for contracts that the columns cannot hold.
    pub(super) fn new(book: &Book, contracts: &[Contract]) -> Option<Self> {
        let lowest_price = contracts.iter().map(|c| c.buyer_price).min().unwrap_or_default();
        let numbers = contracts.iter().map(|contract| {
            Some([
                contract.step().into(),
                party(book, contract.buyer, Side::Buy)?,
                party(book, contract.seller, Side::Sell)?,
                contract.watts.0,
                (contract.buyer_price - lowest_price).0.try_into().ok()?,
                (contract.buyer_price - contract.seller_price).0.try_into().ok()?,
            ])
        });
        let numbers: Vec<[u64; 6]> = numbers.collect::<Option<_>>()?;
        let columns = std::array::from_fn(|column| pack(numbers.iter().map(|row| row[column])));
        Some(Self { count: contracts.len(), lowest_price, home_groups: home_groups(book), columns })
    }

    /// None if the columns do not fit each other or the book.
    pub(super) fn contracts(&self, book: &Book) -> Option<Vec<Contract>> {
        let fits = |column: &Vec<u8>| {
            column.len().is_multiple_of(self.count) && column.len() <= self.count.saturating_mul(8)
        };
        if !self.columns.iter().all(fits) || self.home_groups != home_groups(book) {
            return None;
        }
        let contract = |n| {
            let [step, buyer, seller, watts, price, margin] =
                self.columns.each_ref().map(|column| unpack(column, self.count, n));
            let buyer_price = self.lowest_price.0.checked_add(price.try_into().ok()?)?;
            let (kind, round) = Contract::parse_step(step.try_into().ok()?)?;
            Some(Contract {
                kind,
                round,
                buyer: position(book, buyer, Side::Buy)?,
                seller: position(book, seller, Side::Sell)?,
                watts: Some(Watts(watts)).filter(|&watts| watts > Watts::ZERO)?,
                buyer_price: Price(buyer_price),
                seller_price: Price(buyer_price.checked_sub(margin.try_into().ok()?)?),
            })
        };
        (0..self.count).map(contract).collect()
    }
}

fn home_groups(book: &Book) -> String {
    book.groups().map(|(group, _)| group.as_str()).collect::<serde_json::Value>().to_string()
}

fn party(book: &Book, position: u32, side: Side) -> Option<u64> {
    let Entry { account, order } = book.entries().get(position as usize)?;
    let home = book.sections().partition_point(|section| section.range.end <= position as usize);
    let slot = u64::from(account.0) * 2 + u64::from(!order.is_firm());
    (order.side() == side).then(|| slot * book.sections().len() as u64 + home as u64)
}

fn position(book: &Book, party: u64, side: Side) -> Option<u32> {
    let homes = book.sections().len() as u64;
    let Section { range, .. } = &book.sections()[party.checked_rem(homes)? as usize];
    let account = Account((party / homes / 2).try_into().ok()?);
    let slot = match (party / homes % 2, side) {
        (0, _) => Slot::Firm,
        (_, Side::Buy) => Slot::FlexibleBuy,
        (_, Side::Sell) => Slot::FlexibleSell,
    };
    let entries = &book.entries()[range.clone()];
    // In a home group every member mostly has one order, so the account gives its place away.
    let guess = account.0.checked_sub(entries.first()?.account.0)? as usize;
    if entries.get(guess).is_some_and(|it| (it.account, it.order.slot()) == (account, slot)) {
        return Some((range.start + guess) as u32);
    }
    let found = entries.binary_search_by_key(&(account, slot), |e| (e.account, e.order.slot()));
    Some((range.start + found.ok()?) as u32)
}

fn pack(numbers: impl Iterator<Item = u64> + Clone) -> Vec<u8> {
    let bits = u64::BITS - numbers.clone().max().unwrap_or(0).leading_zeros();
    let width = bits.div_ceil(8) as usize;
    let mut column = Vec::with_capacity(numbers.size_hint().0 * width + 8);
    for number in numbers {
        // Eight bytes are one store, and a few are a call.
        column.extend(number.to_le_bytes());
        column.truncate(column.len() - (8 - width));
    }
    column
}

fn unpack(column: &[u8], count: usize, n: usize) -> u64 {
    let width = column.len() / count;
    column[n * width..][..width].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use dezent_journal::testing::Market;
    use dezent_market::{Clearing, Inputs, Level, Period, Rules, run_period};
    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;

    fn cleared() -> (Inputs, Vec<Contract>) {
        let mut book = Book::default();
        for (group, side) in [("north", Side::Sell), ("south", Side::Buy)] {
            let entry = |nth: u32| Entry {
                account: Account(16 + 3 * nth),
                order: Market::firm(side, u64::from(700 * nth + side as u32 + 1)),
            };
            book.push_section(&group.parse().unwrap(), (0..4).map(entry)).unwrap();
        }
        let inputs = Inputs::new(Period(1), Rules::default(), Level::new(2).unwrap(), true, book);
        let contracts = run_period(&inputs).unwrap().contracts().to_vec();
        (inputs, contracts)
    }

    proptest! {
        #[test]
        fn a_damaged_column_is_refused_or_reads_as_other_contracts(
            (column, place, flip) in (0..6_usize, any::<Index>(), 1..=u8::MAX),
            widened_by in 0..=8_usize,
            count in prop::option::weighted(0.1, prop::sample::select(vec![0, 1, usize::MAX])),
        ) {
            let (inputs, contracts) = cleared();
            let mut packed = Packed::new(&inputs.book, &contracts).unwrap();
            assert_eq!(packed.contracts(&inputs.book).as_ref(), Some(&contracts));

            let bytes = &mut packed.columns[column];
            let width = bytes.len() / contracts.len();
            let widen = |nth: usize| [&bytes[nth * width..][..width], &[0; 9][..=widened_by]].concat();
            *bytes = (0..contracts.len()).flat_map(widen).collect();
            *place.get_mut(bytes) ^= flip;
            packed.count = count.unwrap_or(packed.count);

            let read = packed.contracts(&inputs.book);
            let read = read.and_then(|read| Clearing::from_contracts(&inputs, read));
            assert!(read.is_none_or(|read| read.contracts() != contracts));
        }
    }
}
