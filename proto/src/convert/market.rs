//! Rules and orders.

use std::time::Duration;

use dezent_market::{Concession, Level, Order, PeriodLength, Price, Rules, Side, Watts};

use super::WireError;
use crate::v1;

impl From<Rules> for v1::Rules {
    fn from(rules: Rules) -> Self {
        Self {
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
}

impl TryFrom<v1::Rules> for Rules {
    type Error = WireError;

    fn try_from(wire: v1::Rules) -> Result<Self, WireError> {
        let rules = Self {
            period: PeriodLength::new(Duration::from_millis(wire.period_ms.into()))?,
            floor: Price(wire.floor_mct),
            ceiling: Price(wire.ceiling_mct),
            reserve_refund: Price(wire.reserve_refund_mct),
            reserve_price: Price(wire.reserve_price_mct),
            similarity: Price(wire.similarity_mct),
            allowance: Watts(wire.allowance_w),
            shrink_percent: wire.shrink_percent,
            closing_call: wire.closing_call,
        };
        rules.check(Level::FIRST)?;
        Ok(rules)
    }
}

impl From<Order> for v1::Order {
    fn from(order: Order) -> Self {
        let side = match order.side() {
            Side::Buy => v1::Side::Buy,
            Side::Sell => v1::Side::Sell,
        };
        Self {
            side: side.into(),
            watts: order.watts().0,
            opening_mct: order.opening().0,
            concession_bp: order.concession().basis_points().into(),
            limit_mct: order.limit().map(|limit| limit.0),
        }
    }
}

impl TryFrom<v1::Order> for Order {
    type Error = WireError;

    #[inline]
    fn try_from(wire: v1::Order) -> Result<Self, WireError> {
        let side = match wire.side() {
            v1::Side::Buy => Side::Buy,
            v1::Side::Sell => Side::Sell,
            v1::Side::Unspecified => return Err(WireError::Missing("side")),
        };
        let concession = Concession::new(wire.concession_bp)?;
        let firm = Self::firm(side, Watts(wire.watts), Price(wire.opening_mct), concession)?;
        Ok(firm.with_limit(wire.limit_mct.map(Price))?)
    }
}
