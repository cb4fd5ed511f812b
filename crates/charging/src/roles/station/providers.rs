//! What a station tells the providers of itself, and hears from them: CP4, CP6 and CP7.

use dezent_market::Rules;

use super::Station;
use crate::protocol::{Channel as C, DayRequest, Envelope, Reason, Refusal};
use crate::roles::{Last, Outbox, read_tariff};
use crate::{Account, Prices, SlotTariff, TimeSpan};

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
            let tariff = read_tariff(got);
            self.follows_tariff = tariff.is_some();
            if !self.settings.has_market {
                self.memory.tariff = tariff;
            }
            self.expect_revision(now);
        }
        is_current
    }

    /// The rules of the station's group, each from its time on.
    pub fn handle_tariff(&mut self, now: i64, changes: &[(i64, Rules)], out: &mut Outbox) {
        let slots = self.calendar.slots_from(now);
        let tariff = SlotTariff::from_changes(slots, self.calendar.horizon, changes);
        if tariff.is_some() && tariff != self.memory.tariff {
            (self.memory.tariff, out.must_save) = (tariff, true);
            self.tell_schedule(now, out);
            self.ask(now, C::PRICES_REQUEST, C::PRICES, out);
        }
    }

    fn lacks_tariff(&self) -> bool {
        self.follows_tariff && self.memory.tariff.is_none()
    }

    /// An account for a new stay, at the present prices.
    pub(super) fn offer(&self, now: i64, window: TimeSpan) -> Result<Account, Refusal> {
        let none = || Reason::Unavailable.because("the station has no prices from the mechanism");
        let prices = self.current_prices(now).ok_or_else(none)?;
        if self.lacks_tariff() {
            return Err(Reason::Unavailable.because("the station has no tariff from its group yet"));
        }
        let asked = prices.offer(self.calendar.slots_from(window.start), window);
        Ok(Account::new(asked, self.memory.tariff.as_ref().filter(|_| self.follows_tariff)))
    }

    /// A broker drops what its access list forbids without a word, so silence is worth a warning.
    pub(super) fn report_readiness(&mut self, now: i64, out: &mut Outbox) {
        let silent = match self.current_prices(now) {
            _ if self.is_ready => return,
            _ if self.requests.awaits(C::AVAILABILITY_OUTCOME) => "recommender",
            None => "mechanism",
            // The link to the market has its own warnings.
            Some(_) if self.lacks_tariff() => return,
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
