//! Whose stay a charger's reading belongs to. A stay that has ended still gets its last one.

use super::Station;
use super::uncounted::{Counter, DELAY_MS};
use crate::instant;
use crate::protocol::{Envelope, Id, StayState};
use crate::roles::{Event, Outbox};

impl Station {
    pub(super) fn handle_meter(&mut self, now: i64, plug: &Id, got: &Envelope, out: &mut Outbox) {
        let number = plug.as_str().parse().unwrap_or(0);
        let (Some(plug), Ok(reading)) = (self.settings.info.plug(number).cloned(), got.body())
        else {
            return;
        };
        let new = Counter { reading, read_at: instant(now) };
        let mut last = self.memory.counters.insert(number, new);
        out.must_save |= last.is_none();
        let present = self.memory.stays.iter().position(|stay| {
            stay.plug == number && stay.state == StayState::Plugged && stay.window().contains(now)
        });
        let is_in_use = present.is_some_and(|index| self.memory.stays[index].has_uncounted());

        let ended = self.memory.ended.iter().enumerate();
        let unread = ended.filter(|(_, it)| it.unread.as_ref().is_some_and(|it| it.plug == number));
        let unread: Vec<usize> = unread.map(|(index, _)| index).collect();
        for &index in &unread {
            let ended = &mut self.memory.ended[index];
            let Some(mut stay) = ended.unread.take() else { continue };
            let (at, is_followed) = (ended.at, is_in_use || unread.last() != Some(&index));
            let is_over = is_followed || now - at.as_millisecond() > DELAY_MS;
            let is_shared = is_over || stay.metering.is_none();
            last = Some(stay.count(last, new, &plug, is_shared));
            let receipt = self.receipt(&stay, at.as_millisecond());
            let ended = &mut self.memory.ended[index];
            ended.unread = (!is_over).then_some(stay);
            if ended.reservation != receipt.reservation {
                ended.reservation = receipt.reservation.clone();
                self.tell_vehicle(&receipt.reservation, out);
                out.events.push(Event::Corrected(Box::new(receipt)));
                out.must_save = true;
            }
        }
        if let Some(stay) = present.map(|index| &mut self.memory.stays[index]) {
            stay.count(last, new, &plug, stay.metering.is_none());
            stay.end_silence(&self.trading.rules);
        }
    }
}
