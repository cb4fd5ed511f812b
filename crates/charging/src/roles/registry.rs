//! Stations, producers and consumers with what they expect: the providers' side of CP4 and CP8
//! to CP11. The imbalance and mechanism agents keep one each.

use std::collections::BTreeMap;

use dezent_market::NetPower;

use super::Last;
use super::requests::Seen;
use crate::protocol::{
    Channel, Confidence, Envelope, Id, Profile, Prosumer, Provider, Reason, Refusal, Schedule,
    StationInfo, Topic,
};
use crate::{Calendar, Imbalance, NetEnergy, SlotTariff, Slots, TimeSpan, require};

const MAX_PARTIES: usize = 10_000;
/// The paper's producers speak once a day.
const FORGET_AFTER_MS: i64 = 48 * 3_600_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Station,
    Producer,
    Consumer,
}

#[derive(Debug, Default)]
struct Entry {
    rated: Option<NetPower>,
    /// The expected and the unmanaged power, by the start of their slot.
    powers: BTreeMap<i64, (NetPower, NetPower)>,
    confidence: f64,
    /// Only a station with a seat in a group has one.
    tariff: Option<SlotTariff>,
    heard: Last,
    seen: Seen,
}

#[derive(Debug)]
pub(super) struct Registry {
    provider: Provider,
    calendar: Calendar,
    parties: BTreeMap<(Id, Kind), Entry>,
}

impl Registry {
    pub(super) fn new(provider: Provider, calendar: Calendar) -> Self {
        Self { provider, calendar, parties: BTreeMap::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.parties.len()
    }

    /// The tariff of the station `asker`, or else of the station that was heard last.
    pub(super) fn tariff(&self, asker: Option<&Id>) -> Option<&SlotTariff> {
        let seated = self.parties.iter().filter(|(_, entry)| entry.tariff.is_some());
        let best = seated.max_by_key(|((id, _), entry)| (Some(id) == asker, entry.heard.0));
        best?.1.tariff.as_ref()
    }

    pub(super) fn has_seat(&self, party: &Id) -> bool {
        self.parties.get(&(party.clone(), Kind::Station)).is_some_and(|it| it.tariff.is_some())
    }

    /// What each party, or only this `one`, expects to draw in the slots that begin `within`.
    pub(super) fn draws(
        &self,
        within: TimeSpan,
        one: Option<&Id>,
    ) -> impl Iterator<Item = (&Id, i64, NetPower)> {
        let chosen = self.parties.iter().filter(move |it| one.is_none_or(|one| *one == it.0.0));
        chosen.flat_map(move |((id, kind), entry)| {
            let sign = if *kind == Kind::Producer { -1 } else { 1 };
            let powers = entry.powers.range(within.start..within.end);
            powers.map(move |(&start, (power, _))| (id, start, NetPower(sign * power.0)))
        })
    }

    /// Takes a message that is for a registry. Returns where to answer it, and the outcome.
    pub(super) fn handle(
        &mut self,
        now: i64,
        topic: &Topic,
        got: &Envelope,
    ) -> Option<(Topic, Result<(), Refusal>)> {
        use Channel as C;
        let registered = [C::EI_REGISTRATION_OUTCOME, C::MD_REGISTRATION_OUTCOME];
        let profiled = [C::EI_PROFILE_OUTCOME, C::MD_PROFILE_OUTCOME];
        let trusted = [C::EI_CONFIDENCE_OUTCOME, C::MD_CONFIDENCE_OUTCOME];
        let (kind, answers) = match topic.channel {
            C::REGISTER_STATION => (Kind::Station, registered),
            C::REGISTER_PRODUCER => (Kind::Producer, registered),
            C::REGISTER_CONSUMER => (Kind::Consumer, registered),
            C::SCHEDULE => (Kind::Station, [C::EI_SCHEDULE_OUTCOME, C::MD_SCHEDULE_OUTCOME]),
            C::PRODUCTION => (Kind::Producer, profiled),
            C::CONSUMPTION => (Kind::Consumer, profiled),
            C::STATION_CONFIDENCE => (Kind::Station, trusted),
            C::PRODUCER_CONFIDENCE => (Kind::Producer, trusted),
            C::CONSUMER_CONFIDENCE => (Kind::Consumer, trusted),
            _ => return None,
        };
        let [sender] = topic.ids() else { return None };
        let key = (sender.clone(), kind);
        let outcome = if answers == registered {
            self.register(now, key, topic.channel, got)
        } else {
            self.update(now, &key, topic.channel, got)
        };
        let answer = answers[usize::from(self.provider == Provider::Mechanism)];
        Some((answer.of([sender]), outcome))
    }

    pub(super) fn forget_the_old(&mut self, now: i64) {
        let first = self.calendar.behind(now).start;
        self.parties.retain(|_, entry| !entry.heard.is_older(now, FORGET_AFTER_MS));
        self.parties.values_mut().for_each(|entry| entry.powers = entry.powers.split_off(&first));
    }

    /// The sums over everybody, without the station `asker`.
    pub(super) fn totals(&self, slots: Slots, count: usize, asker: Option<&Id>) -> Imbalance {
        let (mut totals, span) = (Imbalance::empty(slots, count), slots.span(count));
        let (mut trusted, mut all) = (0.0, 0.0);
        for ((id, kind), entry) in &self.parties {
            let sums = match kind {
                Kind::Station if Some(id) == asker => continue,
                Kind::Station => &mut totals.charging,
                Kind::Producer => &mut totals.supply,
                Kind::Consumer => &mut totals.demand,
            };
            for (&start, &(power, unmanaged)) in entry.powers.range(span.start..span.end) {
                sums[slots.index(start)] += power;
                totals.unmanaged[slots.index(start)] += unmanaged;
                all += power.0.abs() as f64;
                trusted += power.0.abs() as f64 * entry.confidence;
            }
        }
        totals.confidence = if all > 0.0 { (trusted / all * 1e3).round() / 1e3 } else { 0.0 };
        totals
    }

    fn register(
        &mut self,
        now: i64,
        key: (Id, Kind),
        channel: Channel,
        got: &Envelope,
    ) -> Result<(), Refusal> {
        let (id, rated) = if key.1 == Kind::Station {
            let (id, station) = got.request::<StationInfo>()?;
            station.check()?;
            (id, Some(NetPower(station.connection.0.cast_signed())))
        } else {
            let (id, prosumer) = got.request::<Prosumer>()?;
            prosumer.check()?;
            (id, prosumer.rated)
        };
        if self.parties.len() >= MAX_PARTIES && !self.parties.contains_key(&key) {
            return Err(Reason::TooMany.because(format!("{MAX_PARTIES} parties are registered")));
        }
        let entry = self.parties.entry(key).or_default();
        entry.heard = Last::at(now);
        if entry.seen.is_new(channel, id) {
            entry.rated = rated;
        }
        Ok(())
    }

    fn update(
        &mut self,
        now: i64,
        key: &(Id, Kind),
        channel: Channel,
        got: &Envelope,
    ) -> Result<(), Refusal> {
        let unknown =
            || Reason::Unregistered.because(format!("\"{}\" has to register first", key.0));
        let entry = self.parties.get_mut(key).ok_or_else(unknown)?;
        entry.heard = Last::at(now);
        if !matches!(channel, Channel::SCHEDULE | Channel::PRODUCTION | Channel::CONSUMPTION) {
            let (id, Confidence { confidence }) = got.request()?;
            require!((0.0..=1.0).contains(&confidence), "confidence lies between 0 and 1");
            if entry.seen.is_new(channel, id) {
                entry.confidence = confidence;
            }
            return Ok(());
        }
        let (id, Schedule { profile: Profile { slots, powers }, unmanaged, tariff }) =
            got.request()?;
        tariff.as_ref().map_or(Ok(()), SlotTariff::check)?;
        let is_station = key.1 == Kind::Station;
        let unmanaged = match unmanaged {
            _ if !is_station => vec![NetPower(0); powers.len()],
            unmanaged => unmanaged.unwrap_or_else(|| powers.clone()),
        };
        Slots::check_lists(&[("kw", powers.len()), ("unmanaged_kw", unmanaged.len())])?;
        require!(is_station || powers.iter().all(|it| it.0 >= 0), "kw cannot be negative");
        if !entry.seen.is_new(channel, id) {
            return Ok(());
        }
        // A day beyond the horizon is kept, for a profile that is sent once a day.
        let ahead = self.calendar.ahead(now);
        let span =
            slots.span(powers.len()).within(TimeSpan { end: ahead.end + ahead.millis(), ..ahead });
        let own = self.calendar.slots_from(span.start);
        if is_station {
            entry.powers.split_off(&own.window(0).start);
            entry.tariff = tariff;
        }
        let most = entry.rated.map_or(i64::MAX, |rated| rated.0);
        for window in own.windows(own.count_until(span.end)) {
            let mean = |values| NetPower(mean(slots, values, window).0.clamp(-most, most));
            entry.powers.insert(window.start, (mean(&powers), mean(&unmanaged)));
        }
        Ok(())
    }
}

/// The mean of a profile over the part of `window` that it covers.
fn mean(slots: Slots, powers: &[NetPower], window: TimeSpan) -> NetPower {
    let window = window.within(slots.span(powers.len()));
    let parts = (slots.index(window.start)..slots.count_until(window.end).min(powers.len()))
        .map(|index| NetEnergy::of(powers[index], slots.window(index).within(window).millis()));
    parts.sum::<NetEnergy>().per(window.millis())
}
