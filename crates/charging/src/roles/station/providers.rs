//! What a station tells the providers of itself, and hears from them: CP4, CP6 and CP7.

use super::Station;
use crate::Prices;
use crate::protocol::{Channel as C, DayRequest, Envelope};
use crate::roles::{Last, Outbox};

const COMPLAIN_MS: i64 = 30_000;

impl Station {
    pub(super) fn introduce(&mut self, now: i64, out: &mut Outbox) {
        self.introduced = Last::at(now);
        let awaited =
            [C::SR_REGISTRATION_OUTCOME, C::EI_REGISTRATION_OUTCOME, C::MD_REGISTRATION_OUTCOME];
        let topic = C::REGISTER_STATION.of([self.name()]);
        self.requests.send(now, topic, &self.settings.info, &awaited, out);
        self.tell_availability(now, out);
        self.tell_schedule(now, out);
        self.ask(now, C::IMBALANCE_REQUEST, C::IMBALANCE, out);
        self.ask(now, C::PRICES_REQUEST, C::PRICES, out);
    }

    pub(super) fn ask(&mut self, now: i64, request: C, answer: C, out: &mut Outbox) {
        let topic = request.of([self.name()]);
        self.requests.send(now, topic, &DayRequest::default(), &[answer], out);
    }

    pub(super) fn take_prices(&mut self, now: i64, got: &Envelope) -> bool {
        let Some(prices) = got.answer::<Prices>().ok().filter(|it| it.check().is_ok()) else {
            return false;
        };
        let is_current = prices.span().contains(now);
        if is_current {
            self.prices = Some(prices.offer(self.calendar.slots_from(now), prices.span()));
            self.expect_revision(now);
        }
        is_current
    }

    /// A broker drops what its access list forbids without a word, so silence is worth a warning.
    pub(super) fn report_readiness(&mut self, now: i64, out: &mut Outbox) {
        let silent = match self.current_prices(now) {
            _ if self.is_ready => return,
            _ if self.requests.awaits(C::AVAILABILITY_OUTCOME) => "recommender",
            None => "mechanism",
            Some(_) => {
                self.is_ready = true;
                return out.note("takes reservations");
            }
        };
        if self.complained.take_turn(now, COMPLAIN_MS) {
            out.warn(format!(
                "hears nothing from the {silent}; check that it runs, with this prefix, and the \
                 broker's access list"
            ));
        }
    }

    pub(super) fn current_prices(&self, now: i64) -> Option<&Prices> {
        self.prices.as_ref().filter(|prices| prices.span().contains(now))
    }
}
