//! What each car could take or give in one period.

use dezent_market::Watts;

use super::Station;
use super::stay::Stay;
use crate::protocol::StayState;
use crate::{NetEnergy, Prices, TimeSpan};

/// In watts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Want {
    planned: i64,
    /// With what it has to catch up on.
    pub(super) firm: i64,
    pub(super) extra: i64,
    pub(super) offer: i64,
}

impl Station {
    /// Of the cars that are there, the one that leaves first at the front, within the connection.
    pub(super) fn wants(&self, window: TimeSpan) -> Vec<(&Stay, Want)> {
        let is_there =
            |stay: &&Stay| stay.state == StayState::Plugged && stay.window().overlaps(window);
        let stays = self.memory.stays.iter().filter(|_| self.is_linked).filter(is_there);
        let mut wants: Vec<_> = stays.map(|stay| (stay, self.want(stay, window))).collect();
        wants.sort_by_key(|(stay, _)| (stay.is_full(), stay.departure));
        let connection = self.settings.info.connection.0.cast_signed();
        let (mut inward, mut outward) = (connection, connection);
        // A car that takes nothing gets only what the others leave.
        let taking = wants.partition_point(|(stay, _)| !stay.is_full());
        for cars in <[_; 2]>::from(wants.split_at_mut(taking)) {
            for (_, want) in cars.iter_mut() {
                want.planned = take(&mut inward, want.planned.min(want.firm));
                want.offer = take(&mut outward, want.offer);
            }
            for (_, want) in cars.iter_mut() {
                want.firm = want.planned + take(&mut inward, want.firm - want.planned);
            }
            cars.iter_mut().for_each(|(_, want)| want.extra = take(&mut inward, want.extra));
        }
        wants
    }

    /// A car follows the levels of its course, so it catches up on whatever it has missed.
    fn want(&self, stay: &Stay, window: TimeSpan) -> Want {
        let (there, battery) = (window.within(stay.window()), &stay.battery);
        let level =
            stay.added() + self.deliveries.on_the_way(stay.number, stay.window(), there.start);
        let (due, target) = (stay.planned_by(there.end), battery.target());
        let watts = |energy: NetEnergy, Watts(most): Watts| {
            (energy.0 / there.millis()).clamp(0, most.cast_signed())
        };
        let planned = stay.course.energy_within(there);
        let rating = |prices: &Prices| match battery.accepts(prices.at(there.start).0) {
            true => battery.charge,
            false => Watts::ZERO,
        };
        let charge = rating(&stay.account.prices);
        let firm = watts(due.min(target) - level, charge);
        // A flexible order keeps the driver's limit by itself, whatever the reserved price is.
        let most = watts(due.max(target) - level, rating(stay.account.asked()));
        let may_buy = planned >= NetEnergy::ZERO && stay.is_ordered_for(NetEnergy::WH);
        let may_sell = stay.is_ordered_for(-NetEnergy::WH);
        Want {
            planned: watts(planned, charge),
            firm,
            extra: if may_buy { (most - firm).max(0) } else { 0 },
            offer: if may_sell { watts((level - due).min(-planned), battery.discharge) } else { 0 },
        }
    }
}

pub(super) fn take(left: &mut i64, wanted: i64) -> i64 {
    let taken = wanted.min(*left);
    *left -= taken;
    taken
}
