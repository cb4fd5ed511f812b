//! `dezent clear`: one cycle on one book.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::Context;
use dezent_group::check_orders;
use dezent_market::{
    Account, Book, Clearing, Concession, Entry, Inputs, Level, Order, Period, Price, Rules, Side,
    Watts, run_period,
};
use serde::{Deserialize, Serialize};

use crate::failure::{Blame, CommandResult};
use crate::table::print_json;

const MAX_BOOK_BYTES: u64 = 256 << 20;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A JSON file with `period`, `level`, `top`, `rules` and `orders`; see docs/reference/market.md
    book: PathBuf,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct BookFile {
    period: u64,
    level: Level,
    top: bool,
    #[serde(default)]
    rules: RulesFile,
    orders: Vec<OrderLine>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RulesFile {
    floor_mct: Option<i32>,
    ceiling_mct: Option<i32>,
    reserve_refund_mct: Option<i32>,
    reserve_price_mct: Option<i32>,
    similarity_mct: Option<i32>,
    allowance_w: Option<u64>,
    shrink_percent: Option<u32>,
    closing_call: Option<bool>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct OrderLine {
    member: String,
    side: Side,
    watts: serde_json::Number,
    opening_mct: i64,
    concession_bp: u32,
    limit_mct: Option<i64>,
}

#[derive(Debug, Serialize)]
struct Cleared<'a> {
    contracts: Vec<ContractLine<'a>>,
    left: Vec<LeftLine<'a>>,
}

#[derive(Debug, Serialize)]
struct ContractLine<'a> {
    round: u8,
    buyer: &'a str,
    seller: &'a str,
    watts: u64,
    buyer_price_mct: i32,
    seller_price_mct: i32,
}

#[derive(Debug, Serialize)]
struct LeftLine<'a> {
    member: &'a str,
    watts: u64,
}

pub fn run(args: &Args) -> CommandResult {
    let in_file = || args.book.display().to_string();
    let text = dezent_base::file::read_text(&args.book, MAX_BOOK_BYTES).bad_input()?;
    let file: BookFile = serde_json::from_str(&text).with_context(in_file).bad_input()?;
    let inputs = file.inputs().with_context(in_file).bad_input()?;
    let clearing = run_period(&inputs).with_context(in_file).bad_input()?;
    Ok(print_json(&file.describe(&inputs.book, &clearing))?)
}

impl BookFile {
    fn inputs(&self) -> anyhow::Result<Inputs> {
        let rules = self.rules.rules();
        let mut by_member = HashMap::<_, Vec<_>>::new();
        let mut entries = Vec::with_capacity(self.orders.len());
        for (number, line) in (1..).zip(&self.orders) {
            let which = || format!("order {number} (member {:?})", line.member);
            let order = line.order().with_context(which)?;
            let members_orders = by_member.entry(&line.member).or_default();
            members_orders.push(order);
            check_orders(members_orders, &rules).with_context(which)?;
            // The file's order is member order, so each line gets an account of its own.
            entries.push(Entry { account: Account(number), order });
        }
        let mut book = Book::default();
        book.push_section(&"book".parse()?, entries)?;
        Ok(Inputs::new(Period(self.period), rules, self.level, self.top, book))
    }

    fn describe<'a>(&'a self, book: &Book, clearing: &Clearing) -> Cleared<'a> {
        let member = |position: u32| self.orders[position as usize].member.as_str();
        let contracts = clearing.contracts().iter().map(|contract| ContractLine {
            round: contract.round.0,
            buyer: member(contract.buyer),
            seller: member(contract.seller),
            watts: contract.watts.0,
            buyer_price_mct: contract.buyer_price.0,
            seller_price_mct: contract.seller_price.0,
        });
        let orders = self.orders.iter().zip(book.entries()).zip(clearing.fills());
        let left = orders.filter_map(|((line, entry), fill)| {
            Some(LeftLine { member: &line.member, watts: entry.order.less(fill.watts)?.watts().0 })
        });
        Cleared { contracts: contracts.collect(), left: left.collect() }
    }
}

impl RulesFile {
    fn rules(&self) -> Rules {
        let default = Rules::default();
        Rules {
            floor: self.floor_mct.map_or(default.floor, Price),
            ceiling: self.ceiling_mct.map_or(default.ceiling, Price),
            reserve_refund: self.reserve_refund_mct.map_or(default.reserve_refund, Price),
            reserve_price: self.reserve_price_mct.map_or(default.reserve_price, Price),
            similarity: self.similarity_mct.map_or(default.similarity, Price),
            allowance: self.allowance_w.map_or(default.allowance, Watts),
            shrink_percent: self.shrink_percent.unwrap_or(default.shrink_percent),
            closing_call: self.closing_call.unwrap_or(default.closing_call),
            ..default
        }
    }
}

impl OrderLine {
    fn order(&self) -> anyhow::Result<Order> {
        let watts = self.watts.as_u64().with_context(|| {
            format!("watts is {}; order a whole number from 1 W to 2 GW", self.watts)
        })?;
        let opening = Price::from_mct(self.opening_mct).context("opening_mct")?;
        let limit = self.limit_mct.map(Price::from_mct).transpose().context("limit_mct")?;
        let concession = Concession::new(self.concession_bp)?;
        Ok(Order::firm(self.side, Watts(watts), opening, concession)?.with_limit(limit)?)
    }
}
