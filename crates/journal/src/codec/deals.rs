//! Winzent deals, their deliveries and a bridge's standing, both ways.

use dezent_market::{Money, Order, Price, Side, Watts};
use dezent_winzent::{BridgeStanding, Deal, DealState, DealTerms, Delivery, Loss, Path, Window};
use jiff::Timestamp;

use super::decode::Decoded;
use super::stored;

impl From<&Deal> for stored::Deal {
    fn from(Deal { id, offer, terms, place, state, heard_before }: &Deal) -> Self {
        let state = match state {
            DealState::Accepted => stored::DealState::Accepted,
            DealState::Firm => stored::DealState::Firm,
            DealState::Void => stored::DealState::Void,
        };
        Self {
            id: id.to_string(),
            offer: offer.to_string(),
            state: state.into(),
            place: *place as u32,
            path: terms.path.groups().iter().map(ToString::to_string).collect(),
            losses_bp: terms.path.losses().iter().map(|loss| loss.basis_points().into()).collect(),
            from_ms: terms.window.from().as_millisecond(),
            until_ms: terms.window.until().as_millisecond(),
            fed_w: terms.watts.0,
            price_mct: terms.price.0,
            heard_before_ms: heard_before.as_millisecond(),
        }
    }
}

impl stored::Deal {
    pub(super) fn read(&self) -> Decoded<Deal> {
        let time = Timestamp::from_millisecond;
        let groups = self.path.iter().map(|group| group.parse()).collect::<Result<_, _>>()?;
        let losses = self.losses_bp.iter().copied().map(Loss::new).collect::<Result<_, _>>()?;
        let deal = Deal {
            id: self.id.parse()?,
            offer: self.offer.parse()?,
            terms: DealTerms {
                window: Window::new(time(self.from_ms)?, time(self.until_ms)?)?,
                path: Path::new(groups, losses)?,
                watts: Watts(self.fed_w),
                price: Price(self.price_mct),
            },
            place: self.place as usize,
            state: match stored::DealState::try_from(self.state)? {
                stored::DealState::Accepted => DealState::Accepted,
                stored::DealState::Firm => DealState::Firm,
                stored::DealState::Void => DealState::Void,
            },
            heard_before: time(self.heard_before_ms)?,
        };
        deal.check()?;
        Ok(deal)
    }
}

impl From<&Delivery> for stored::Delivery {
    fn from(delivery: &Delivery) -> Self {
        Self {
            deal: delivery.deal.to_string(),
            partner: delivery.partner.to_string(),
            sells: delivery.side == Side::Sell,
            fed_w: delivery.fed.0,
            own_w: delivery.watts.0,
            price_mct: delivery.price.0,
            is_due: delivery.is_due,
            missed_ms: delivery.missed_ms,
        }
    }
}

impl stored::Delivery {
    pub(super) fn read(&self) -> Decoded<Delivery> {
        let (fed, watts, price) = (Watts(self.fed_w), Watts(self.own_w), Price(self.price_mct));
        // No bridge looks ahead for weeks, and more could overflow the ledger's sums.
        if watts > fed || fed > Order::MAX_WATTS || !price.is_in_range() || self.missed_ms >> 31 > 0
        {
            return Err("a delivery is out of range".into());
        }
        Ok(Delivery {
            deal: self.deal.parse()?,
            partner: self.partner.parse()?,
            side: if self.sells { Side::Sell } else { Side::Buy },
            fed,
            watts,
            price,
            is_due: self.is_due,
            missed_ms: self.missed_ms,
        })
    }
}

impl stored::BridgeStanding {
    pub(super) fn unless_zero(standing: BridgeStanding) -> Option<Self> {
        let bytes = |money: Money| money.0.to_le_bytes().to_vec();
        (standing != BridgeStanding::default())
            .then(|| Self { balance: bytes(standing.balance), cover: bytes(standing.cover) })
    }

    pub(super) fn read(&self) -> Decoded<BridgeStanding> {
        let money = |bytes: &[u8]| -> Decoded<Money> {
            let amount = i128::from_le_bytes(bytes.try_into()?);
            // Far beyond any real amount, and far from an overflow.
            let is_in_range = amount.unsigned_abs() >> 96 == 0;
            Ok(is_in_range.then_some(Money(amount)).ok_or("a bridge's account is out of range")?)
        };
        Ok(BridgeStanding { balance: money(&self.balance)?, cover: money(&self.cover)? })
    }
}
