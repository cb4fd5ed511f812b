//! When a profile is written. A wallbox stores each one, and its flash memory wears.

use std::time::{Duration, Instant};

use dezent_base::Watts;

use crate::Limit;
use crate::clock::TOLERANCE;
use crate::profile::Profile;

const FIRST_RETRY: Duration = Duration::from_secs(5);
const LAST_RETRY: Duration = Duration::from_secs(3_600);
/// A wallbox that may have lost its profile gets it again, but one in a boot loop must not wear
/// out. So there are this many repeats in store, and one more after each `REPEAT_EVERY`.
const REPEATS: u32 = 4;
const REPEAT_EVERY: Duration = Duration::from_secs(3 * 3_600);
/// The longest that a car may draw clearly more than its limit.
const OBEYS_WITHIN: Duration = Duration::from_secs(120);

#[derive(Debug)]
struct Standing {
    profile: Profile,
    since: Instant,
    /// The wallbox may have lost it.
    is_doubted: bool,
    exceeded_since: Option<Instant>,
    was_exceeded: bool,
}

#[derive(Debug)]
struct Failure {
    limit: Limit,
    /// In a row.
    count: u32,
    retry_at: Option<Instant>,
    /// Something has changed at the wallbox, so the next try need not wait.
    has_new_chance: bool,
    is_cleared: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Writes {
    standing: Option<Standing>,
    failure: Option<Failure>,
    /// When the store of repeats will be full again.
    repeats_full_at: Option<Instant>,
}

impl Writes {
    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub(crate) fn has_standing(&self) -> bool {
        self.standing.is_some()
    }

    /// Whether the wallbox has accepted this limit last.
    pub(crate) fn stands(&self, wanted: &Profile) -> bool {
        self.standing.as_ref().is_some_and(|Standing { profile, .. }| {
            profile.limit.is_same(wanted.limit, wanted.unit)
                && profile.transaction == wanted.transaction
        })
    }

    /// The profile to write now, if any. Without a transaction, none is kept alive.
    pub(crate) fn next(
        &mut self,
        wanted: Profile,
        expiry: Duration,
        now: Instant,
    ) -> Option<Profile> {
        if let Some(&Failure { limit, retry_at, has_new_chance, .. }) = self.failure.as_ref() {
            // Were a pause to pass for the limit that was refused, the car would never charge.
            let limit = if wanted.limit.is_pause() { limit } else { wanted.limit };
            let is_due = wanted.has_car
                && (retry_at.is_some_and(|at| at <= now) || has_new_chance && self.repeat(now));
            return is_due.then_some(Profile { limit, ..wanted });
        }
        let Some(standing) = self.standing.as_ref().filter(|_| self.stands(&wanted)) else {
            // A car that leaves needs no pause, but a trial without a car includes one.
            let is_trial = self.standing.as_ref().is_some_and(|it| !it.profile.has_car);
            return (wanted.has_car || is_trial || !wanted.limit.is_pause()).then_some(wanted);
        };
        let age = now - standing.since;
        let age_there = wanted.written.duration_since(standing.profile.written);
        let has_jumped =
            (age_there.as_secs_f64() - age.as_secs_f64()).abs() > TOLERANCE.as_secs_f64();
        let is_doubted = standing.is_doubted || has_jumped;
        let is_due = wanted.has_car && (age >= expiry * 5 / 6 || is_doubted && self.repeat(now));
        is_due.then_some(wanted)
    }

    /// Says once that an older profile must go, lest it hold back a car that we cannot steer.
    pub(crate) fn must_clear(&mut self) -> bool {
        let is_lasting = |it: &&mut Failure| it.count > 1 || it.retry_at.is_none();
        let failure = self.failure.as_mut().filter(is_lasting);
        failure.is_some_and(|it| !std::mem::replace(&mut it.is_cleared, true))
    }

    pub(crate) fn handle_accepted(&mut self, profile: Profile, now: Instant) {
        let was_exceeded =
            self.stands(&profile) && self.standing.as_ref().is_some_and(|it| it.was_exceeded);
        let (is_doubted, exceeded_since) = (false, None);
        self.standing =
            Some(Standing { profile, since: now, is_doubted, exceeded_since, was_exceeded });
        self.failure = None;
    }

    pub(crate) fn handle_failed(&mut self, limit: Limit, now: Instant) {
        let (before, is_cleared) =
            self.failure.take().map_or((0, false), |it| (it.count, it.is_cleared));
        let wait = FIRST_RETRY.saturating_mul(3_u32.saturating_pow(before)).min(LAST_RETRY);
        let (count, retry_at) = (before.saturating_add(1), Some(now + wait));
        self.failure = Some(Failure { limit, count, retry_at, has_new_chance: false, is_cleared });
        self.standing = None;
    }

    pub(crate) fn handle_boot(&mut self) {
        self.standing.iter_mut().for_each(|it| it.is_doubted = true);
        self.give_new_chance();
    }

    pub(crate) fn give_new_chance(&mut self) {
        self.failure.iter_mut().for_each(|it| it.has_new_chance = true);
    }

    /// A profile that a car exceeds is written once more. If that does not help, this returns it.
    pub(crate) fn handle_power(&mut self, power: Watts, now: Instant) -> Option<Profile> {
        let standing = self.standing.as_mut()?;
        let Profile { limit, .. } = standing.profile;
        if power.0 <= limit.power.0 + limit.power.0 / 5 + 500 {
            (standing.exceeded_since, standing.was_exceeded) = (None, false);
            return None;
        }
        if now - *standing.exceeded_since.get_or_insert(now) < OBEYS_WITHIN {
            return None;
        }
        if !standing.was_exceeded {
            (standing.was_exceeded, standing.is_doubted, standing.exceeded_since) =
                (true, true, None);
            return None;
        }
        let (retry_at, has_new_chance, is_cleared) = (None, false, false);
        self.failure = Some(Failure { limit, count: 1, retry_at, has_new_chance, is_cleared });
        self.standing.take().map(|it| it.profile)
    }

    /// Takes a repeat from the store, if there is one.
    fn repeat(&mut self, now: Instant) -> bool {
        let full_at = self.repeats_full_at.map_or(now, |at| at.max(now)) + REPEAT_EVERY;
        let is_left = full_at - now <= REPEAT_EVERY * REPEATS;
        if is_left {
            self.repeats_full_at = Some(full_at);
        }
        is_left
    }
}
