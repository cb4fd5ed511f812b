//! When to write an entity that does not show what it should. No I/O.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::entity::{EntityId, Setting};

/// Many integrations show a new value only after their next poll.
const SHOWS_WITHIN: Duration = Duration::from_secs(30);
/// Doubled with each repeat, so that a deaf device, or a rival automation, wears nothing out.
const FIRST_REPEAT: Duration = Duration::from_secs(60);
const MOST_DOUBLINGS: u32 = 6;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Step {
    Write,
    Wait,
    /// It is too early to write again.
    Complain(String),
}

#[derive(Debug)]
struct Attempt {
    setting: Setting,
    at: Instant,
    repeats: u32,
    failure: Option<String>,
}

/// The latest write to each entity.
#[derive(Debug, Default)]
pub(super) struct Attempts(HashMap<EntityId, Attempt>);

impl Attempts {
    /// For an entity that does not show `setting`.
    pub(super) fn step(&self, entity: &EntityId, setting: &Setting, now: Instant) -> Step {
        let Some(attempt) = self.0.get(entity).filter(|it| it.setting == *setting) else {
            return Step::Write;
        };
        let age = now - attempt.at;
        match &attempt.failure {
            _ if age >= FIRST_REPEAT * (1 << attempt.repeats.min(MOST_DOUBLINGS)) => Step::Write,
            Some(failure) => Step::Complain(failure.clone()),
            None if age < SHOWS_WITHIN => Step::Wait,
            None => Step::Complain(format!("{entity} was set to {setting}, and does not show it")),
        }
    }

    /// Whether another value is on its way, so that the entity's state cannot be relied on.
    pub(super) fn is_moving(&self, entity: &EntityId, wanted: &Setting, now: Instant) -> bool {
        self.0.get(entity).is_some_and(|it| {
            it.setting != *wanted && it.failure.is_none() && now - it.at < SHOWS_WITHIN
        })
    }

    pub(super) fn note(
        &mut self,
        entity: &EntityId,
        setting: &Setting,
        now: Instant,
        failure: Option<String>,
    ) {
        let same = self.0.get(entity).filter(|it| it.setting == *setting);
        let repeats = same.map_or(0, |it| it.repeats.saturating_add(1));
        self.0.insert(
            entity.clone(),
            Attempt { setting: setting.clone(), at: now, repeats, failure },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entity_that_never_follows_is_named_and_written_under_thirty_times_a_day() {
        let entity = EntityId::try_from("switch.box".to_owned()).unwrap();
        let (on, start) = (Setting::Word("on".into()), Instant::now());
        let (mut attempts, mut writes) = (Attempts::default(), 0);
        for second in 0..86_400 {
            let now = start + Duration::from_secs(second);
            match attempts.step(&entity, &on, now) {
                Step::Write => {
                    attempts.note(&entity, &on, now, None);
                    writes += 1;
                }
                Step::Complain(cause) => assert!(second >= 30 && cause.contains("switch.box")),
                Step::Wait => assert_ne!(second, 45),
            }
        }
        assert!((20..30).contains(&writes), "{writes}");
    }
}
