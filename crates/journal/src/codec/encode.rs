use dezent_group::{Answered, Cleared, Record, Source, Status, Terms};
use dezent_market::{Contract, Entry, GroupName, Order, Rules, Side};
use prost::Message;

use super::column::{pack, zigzag};
use super::stored::{self, Kind};

pub(crate) fn encode(record: &Record) -> Vec<u8> {
    let kind = match record {
        Record::Terms(record) => Kind::Terms(terms(record)),
        Record::Gap { until } => Kind::GapUntil(until.0),
        Record::ClockJumped(jump) => Kind::ClockJumped(stored::ClockJump {
            to_ms: jump.to.as_millisecond(),
            by_ms: jump.by.as_millis() as i64,
        }),
        Record::Cleared(record) => Kind::Cleared(Box::new(cleared(record))),
        Record::Answered(record) => Kind::Answered(answered(record)),
        Record::Corrected(record) => Kind::Corrected(answered(record)),
        Record::Deal(deal) => Kind::Deal(Box::new(deal.as_ref().into())),
        Record::Plan(plan) => Kind::Plan(plan.as_deref().map(Into::into).unwrap_or_default()),
        Record::Network(site) => {
            Kind::Network(Box::new(site.as_deref().map(Into::into).unwrap_or_default()))
        }
    };
    stored::Record { kind: Some(kind), end_mark: true }.encode_to_vec()
}

fn terms(terms: &Terms) -> stored::Terms {
    let changes = terms.changes.iter();
    stored::Terms {
        top_level: terms.top_level.number().into(),
        rules: rules(&terms.rules),
        changes: changes
            .map(|change| stored::RuleChange { from: change.from.0, rules: rules(&change.rules) })
            .collect(),
    }
}

fn rules(rules: &Rules) -> stored::Rules {
    stored::Rules {
        period_ms: rules.period.millis(),
        floor_mct: rules.floor.0,
        ceiling_mct: rules.ceiling.0,
        reserve_refund_mct: rules.reserve_refund.0,
        reserve_price_mct: rules.reserve_price.0,
        similarity_mct: rules.similarity.0,
        allowance_w: rules.allowance.0,
        shrink_percent: rules.shrink_percent,
        closing_call: rules.closing_call,
    }
}

fn cleared(cleared: &Cleared) -> stored::Cleared {
    let inputs = &cleared.inputs;
    stored::Cleared {
        rule_version: inputs.rule_version.0,
        rules: rules(&inputs.rules),
        level: inputs.level.number().into(),
        top: inputs.top,
        sections: inputs.book.groups().map(|(group, entries)| section(group, entries)).collect(),
        contracts: contracts(cleared.clearing.contracts()),
        sources: cleared.sources.iter().map(source).collect(),
        escalated_to: cleared.escalated_to.as_ref().map(GroupName::to_string),
        deliveries: cleared.deliveries.iter().map(Into::into).collect(),
        bridge: stored::BridgeStanding::unless_zero(cleared.bridge),
        rating_w: inputs.rating.map(|rating| rating.0),
        unbooked_w: inputs.unbooked.expected.0,
        less_unbooked_w: inputs.unbooked.leeway()[0].0,
        more_unbooked_w: inputs.unbooked.leeway()[1].0,
        grid: cleared.grid.as_ref().map(Into::into),
        clusters: column(&inputs.clusters, |it| stored::Cluster { positions: it.clone() }),
        last_flexible: inputs.last_flexible.map(|period| period.0),
        block: inputs
            .block
            .map(|it| stored::Block { position: it.position, price_mct: it.price.0 }),
    }
}

fn section(group: &GroupName, entries: &[Entry]) -> stored::Section {
    let mut previous = 0;
    let step = |entry: &Entry| entry.account.0 - std::mem::replace(&mut previous, entry.account.0);
    let watts_and_flags = |order: Order| {
        let sells = if order.side() == Side::Sell { stored::SELLS } else { 0 };
        let has_limit = if order.is_firm() { 0 } else { stored::HAS_LIMIT };
        order.watts().0 << 2 | sells | has_limit
    };
    let orders = || entries.iter().map(|entry| entry.order);
    stored::Section {
        group: group.to_string(),
        account_steps: pack(entries.iter().map(step).map(u64::from)),
        watts_and_flags: pack(orders().map(watts_and_flags)),
        openings_mct: pack(orders().map(|order| zigzag(order.opening().0))),
        concessions_bp: pack(orders().map(|order| order.concession().basis_points().into())),
        limits_mct: pack(orders().filter_map(|order| Some(zigzag(order.limit()?.0)))),
    }
}

fn contracts(contracts: &[Contract]) -> stored::Contracts {
    let all = || contracts.iter();
    stored::Contracts {
        steps: column(contracts, Contract::step),
        buyers: pack(all().map(|it| it.buyer.into())),
        sellers: pack(all().map(|it| it.seller.into())),
        watts: pack(all().map(|it| it.watts.0)),
        buyer_prices_mct: pack(all().map(|it| zigzag(it.buyer_price.0))),
        margins_mct: pack(all().map(|it| zigzag((it.buyer_price - it.seller_price).0))),
    }
}

fn source(source: &Source) -> stored::Source {
    stored::Source {
        child: source.child.to_string(),
        groups: column(&source.groups, GroupName::to_string),
        open: column(&source.open, |period| period.0),
    }
}

fn answered(Answered { status, fills, curtailed, .. }: &Answered) -> stored::Answered {
    let status = match status {
        Status::Silent => stored::Status::Silent,
        Status::Provisional => stored::Status::Provisional,
        Status::Final => stored::Status::Final,
        Status::Unknown => stored::Status::Unknown,
    };
    stored::Answered {
        status: status.into(),
        positions: pack(fills.iter().map(|placed| placed.position.into())),
        levels: column(fills, |placed| placed.level.number()),
        watts: pack(fills.iter().map(|placed| placed.fill.watts.0)),
        values: pack(fills.iter().map(|placed| zigzag(placed.fill.value.0))),
        curtailed: curtailed.clone(),
    }
}

fn column<Row, Cell>(rows: &[Row], cell: impl Fn(&Row) -> Cell) -> Vec<Cell> {
    rows.iter().map(cell).collect()
}
