use std::convert::identity;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{
    Answered, Cleared, ClockJump, PlacedFill, Record, RuleChange, Source, Status, Terms,
};
use dezent_market::{
    Account, Block, Book, Clearing, Concession, Contract, Entry, Fill, Inputs, Level, MoneyRate,
    NetPower, Order, Period, PeriodLength, Price, RuleVersion, Rules, Side, Unbooked, Watts,
};
use jiff::{SignedDuration, Timestamp};
use prost::Message;

use super::column::{unpack, unzigzag};
use super::stored::{self, Kind};

/// The cause is only ever shown to people.
pub(super) type Decoded<T> = Result<T, Box<dyn std::error::Error>>;

pub(crate) fn decode(payload: &[u8], period: Option<Period>) -> Decoded<Record> {
    let period = period.ok_or("it names no period");
    Ok(match stored::Record::decode(payload)?.kind.ok_or("its kind is unknown to this build")? {
        Kind::Terms(stored) => Record::Terms(Arc::new(terms(&stored)?)),
        Kind::GapUntil(until) => Record::Gap { until: Period(until) },
        Kind::ClockJumped(stored) => Record::ClockJumped(ClockJump {
            to: Timestamp::from_millisecond(stored.to_ms)?,
            by: SignedDuration::from_millis(stored.by_ms),
        }),
        Kind::Cleared(stored) => Record::Cleared(Arc::new(cleared(period?, &stored)?)),
        Kind::Answered(stored) => Record::Answered(Arc::new(answered(period?, &stored)?)),
        Kind::Corrected(stored) => Record::Corrected(Arc::new(answered(period?, &stored)?)),
        Kind::Deal(stored) => Record::Deal(Arc::new(stored.read()?)),
        Kind::Plan(stored) => Record::Plan(stored.read()?.map(Arc::new)),
        Kind::Network(stored) => Record::Network(stored.read()?.map(Arc::new)),
    })
}

fn terms(stored: &stored::Terms) -> Decoded<Terms> {
    let top_level = Level::new(stored.top_level.into())?;
    let changes = stored.changes.iter().map(|change| {
        Ok(RuleChange { from: Period(change.from), rules: rules(&change.rules, top_level)? })
    });
    let changes = changes.collect::<Decoded<_>>()?;
    Ok(Terms { top_level, rules: rules(&stored.rules, top_level)?, changes })
}

fn rules(stored: &stored::Rules, level: Level) -> Decoded<Rules> {
    let rules = Rules {
        period: PeriodLength::new(Duration::from_millis(stored.period_ms.into()))?,
        floor: Price(stored.floor_mct),
        ceiling: Price(stored.ceiling_mct),
        reserve_refund: Price(stored.reserve_refund_mct),
        reserve_price: Price(stored.reserve_price_mct),
        similarity: Price(stored.similarity_mct),
        allowance: Watts(stored.allowance_w),
        shrink_percent: stored.shrink_percent,
        closing_call: stored.closing_call,
    };
    rules.check(level)?;
    Ok(rules)
}

fn cleared(period: Period, stored: &stored::Cleared) -> Decoded<Cleared> {
    let mut book = Book::default();
    for section in &stored.sections {
        book.push_section(&section.group.parse()?, entries(section)?)?;
    }
    let level = Level::new(stored.level.into())?;
    let mut inputs = Inputs::new(period, rules(&stored.rules, level)?, level, stored.top, book);
    inputs.rule_version = RuleVersion(stored.rule_version);
    inputs.rating = stored.rating_w.map(Watts);
    inputs.clusters = stored.clusters.iter().map(|it| it.positions.clone()).collect();
    inputs.last_flexible = stored.last_flexible.map(Period);
    inputs.block =
        stored.block.as_ref().map(|it| Block { position: it.position, price: Price(it.price_mct) });
    inputs.unbooked = Unbooked::around(
        NetPower(stored.unbooked_w),
        [stored.less_unbooked_w, stored.more_unbooked_w].map(Watts),
    );
    let mut cleared = Cleared {
        inputs,
        clearing: Clearing::default(),
        grid: stored.grid.as_ref().map(stored::Grid::read).transpose()?,
        sources: stored.sources.iter().map(source).collect::<Decoded<_>>()?,
        escalated_to: stored.escalated_to.as_deref().map(str::parse).transpose()?,
        deliveries: stored.deliveries.iter().map(stored::Delivery::read).collect::<Decoded<_>>()?,
        bridge: stored.bridge.as_ref().map_or(Ok(Default::default()), |it| it.read())?,
    };
    let fits = cleared.set_contracts(contracts(&stored.contracts)?);
    fits.then_some(cleared).ok_or_else(|| "a contract does not fit the orders".into())
}

fn entries(stored: &stored::Section) -> Decoded<Vec<Entry>> {
    let account_steps = narrow(&stored.account_steps)?;
    let watts_and_flags = unpack(&stored.watts_and_flags, identity)?;
    let (openings, concessions_bp) =
        (prices(&stored.openings_mct)?, narrow(&stored.concessions_bp)?);
    let rows =
        rows([account_steps.len(), watts_and_flags.len(), openings.len(), concessions_bp.len()])?;
    let mut limits = prices(&stored.limits_mct)?.into_iter();
    let mut account = 0u32;
    rows.map(|row| {
        account = account.checked_add(account_steps[row]).ok_or("an account is out of range")?;
        let has = |flag| watts_and_flags[row] & flag != 0;
        let side = if has(stored::SELLS) { Side::Sell } else { Side::Buy };
        let limit = has(stored::HAS_LIMIT).then(|| limits.next().ok_or("a limit is missing"));
        let (watts, opening) = (Watts(watts_and_flags[row] >> 2), openings[row]);
        let firm = Order::firm(side, watts, opening, Concession::new(concessions_bp[row])?)?;
        Ok(Entry { account: Account(account), order: firm.with_limit(limit.transpose()?)? })
    })
    .collect()
}

fn contracts(stored: &stored::Contracts) -> Decoded<Vec<Contract>> {
    let (steps, watts) = (&stored.steps, unpack(&stored.watts, Watts)?);
    let (buyers, sellers) = (narrow(&stored.buyers)?, narrow(&stored.sellers)?);
    let (buyer_prices, margins) = (prices(&stored.buyer_prices_mct)?, prices(&stored.margins_mct)?);
    let rows = rows([
        steps.len(),
        buyers.len(),
        sellers.len(),
        watts.len(),
        buyer_prices.len(),
        margins.len(),
    ])?;
    let contract = |row: usize| {
        let (kind, round) =
            Contract::parse_step(steps[row]).ok_or("a contract's kind is unknown to this build")?;
        Ok(Contract {
            kind,
            round,
            buyer: buyers[row],
            seller: sellers[row],
            watts: watts[row],
            buyer_price: buyer_prices[row],
            seller_price: Price(buyer_prices[row].0.saturating_sub(margins[row].0)),
        })
    };
    rows.map(contract).collect()
}

fn source(stored: &stored::Source) -> Decoded<Source> {
    Ok(Source {
        child: stored.child.parse()?,
        groups: stored.groups.iter().map(|group| group.parse()).collect::<Result<_, _>>()?,
        open: stored.open.iter().copied().map(Period).collect(),
    })
}

fn answered(period: Period, stored: &stored::Answered) -> Decoded<Answered> {
    let (positions, levels) = (narrow(&stored.positions)?, &stored.levels);
    let (watts, values) = (unpack(&stored.watts, Watts)?, unpack(&stored.values, unzigzag)?);
    let status = match stored::Status::try_from(stored.status)? {
        stored::Status::Silent => Status::Silent,
        stored::Status::Provisional => Status::Provisional,
        stored::Status::Final => Status::Final,
        stored::Status::Unknown => Status::Unknown,
    };
    let fills = rows([positions.len(), levels.len(), watts.len(), values.len()])?.map(|row| {
        let fill = Fill { watts: watts[row], value: MoneyRate(values[row]) };
        Ok(PlacedFill { position: positions[row], level: Level::new(levels[row].into())?, fill })
    });
    let curtailed = stored.curtailed.clone();
    Ok(Answered { period, status, fills: fills.collect::<Decoded<_>>()?, curtailed })
}

fn narrow(column: &[u8]) -> Decoded<Vec<u32>> {
    Ok(unpack(column, |number| number as u32)?)
}

fn prices(column: &[u8]) -> Decoded<Vec<Price>> {
    Ok(unpack(column, |number| Price(unzigzag(number) as i32))?)
}

/// The row numbers of columns with these lengths.
pub(super) fn rows<const COLUMNS: usize>(
    lengths: [usize; COLUMNS],
) -> Decoded<std::ops::Range<usize>> {
    if lengths.iter().any(|&length| length != lengths[0]) {
        return Err("its columns differ in length".into());
    }
    Ok(0..lengths[0])
}
