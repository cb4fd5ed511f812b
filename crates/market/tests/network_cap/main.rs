//! The network's cap, judged by a power flow that the market does not use.
#![cfg(test)]

mod examples;
mod family;
mod naive;
mod random;

use std::sync::Arc;

use dezent_market::*;
use dezent_powerflow::{Bus, Layout, Line, Transformer};

/// Buses are named by their positions, and the first is the slack.
fn layout(nominal_v: &[f64], lines: Vec<Line>, transformers: Vec<Transformer>) -> Layout {
    let buses = nominal_v.iter().enumerate().map(|(at, &v)| Bus::new(at.to_string(), v)).collect();
    Layout { buses, lines, transformers, switches: Vec::new(), slack: "0".into(), slack_pu: 1.0 }
}

fn cable(from: usize, to: usize, r_ohm: f64, rated_a: f64) -> Line {
    Line {
        name: format!("{from}-{to}"),
        from: from.to_string(),
        to: to.to_string(),
        r_ohm,
        x_ohm: r_ohm * 0.4,
        rated_a,
        ..Line::default()
    }
}

/// From 20 kV at bus 0 to 400 V at bus 1.
fn transformer(rated_va: f64) -> Transformer {
    Transformer {
        name: "substation".into(),
        high: "0".into(),
        low: "1".into(),
        rated_va,
        rated_high_v: 20_000.0,
        rated_low_v: 400.0,
        impedance_percent: 4.0,
        resistance_percent: 1.2,
        iron_loss_w: rated_va * 0.002,
        no_load_percent: 0.3,
        high_tap_percent: 0.0,
        low_tap_percent: 0.0,
        parallel: 1,
        max_loading_percent: 100.0,
        open: None,
    }
}

/// An order at a bus: its watts, which are negative for a sell, and its limit in cents.
type Wish = (u32, i64, Option<i32>);

/// A group below the top, in which each order has a member of its own.
fn group(name: &str, layout: Layout, wishes: &[Wish]) -> Inputs {
    let (group, mut book): (GroupName, _) = (name.parse().unwrap(), Book::default());
    let accounts = (Account::FIRST_MEMBER.0..).map(Account);
    let entry = |(account, &(_, watts, limit_ct)): (Account, &Wish)| {
        let (side, watts) = NetPower(watts).to_trade().unwrap();
        let firm = Order::firm(side, watts, Price(12_500), Concession::FULL).unwrap();
        Entry { account, order: firm.with_limit(limit_ct.map(|ct| Price(ct * 1_000))).unwrap() }
    };
    book.push_section(&group, accounts.clone().zip(wishes).map(entry)).unwrap();
    let site = Site {
        group,
        network: Arc::new(Network::new(layout).unwrap()),
        power_factor: PowerFactor::default(),
        members: accounts.zip(wishes).map(|(account, wish)| (account, BusId(wish.0))).collect(),
        unbooked: Vec::new(),
    };
    let mut inputs = Inputs::new(Period(0), Rules::default(), Level::FIRST, false, book);
    inputs.grid = Some(Grid { site: Arc::new(site), children: Vec::new(), supply: None });
    inputs
}

fn grid(inputs: &mut Inputs) -> &mut Grid {
    inputs.grid.as_mut().unwrap()
}

fn site(inputs: &mut Inputs) -> &mut Site {
    Arc::make_mut(&mut grid(inputs).site)
}

/// The watts of each order that may trade.
fn admitted(inputs: &Inputs) -> Vec<u64> {
    let clearing = run_period(inputs).unwrap();
    let orders = inputs.book.entries().iter().enumerate();
    orders.map(|(at, entry)| (entry.order.watts() - clearing.withheld(at)).0).collect()
}

/// The power at each bus if `watts` flow of each wish.
fn loads(buses: usize, wishes: &[Wish], watts: &[u64], power_factor: f64) -> Vec<Power> {
    let mut loads = vec![Power::default(); buses];
    for (&(bus, wished, _), &watts) in wishes.iter().zip(watts) {
        let watts = watts as f64 * wished.signum() as f64;
        loads[bus as usize] += Power { watts, vars: watts.max(0.0) * power_factor.acos().tan() };
    }
    loads
}
