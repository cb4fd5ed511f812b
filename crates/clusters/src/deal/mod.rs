//! What two neighbouring clusters can do for each other.

mod exchange;

use self::exchange::Exchange;
use crate::roll::Roll;
use crate::{Mechanism, Settings};

/// How good an offer is for the one who gets it: the higher, the better.
pub(crate) type Merit = i64;

/// How many moves and swaps a coordinator works out before it makes an offer. Most offers come to
/// nothing, so the rest waits until one is accepted.
const STEPS_IN_AN_OFFER: usize = 1;

/// The most that an offer from `own` to `other` could merit, if it could be worth accepting. This
/// is quick to tell.
pub(crate) fn promise(own: &Roll<'_>, other: &Roll<'_>, settings: &Settings) -> Option<Merit> {
    match settings.mechanism {
        Mechanism::Paper => {
            let merged = own.balance().mismatch_with(other.balance());
            let is_better = merged < other.balance().mismatch();
            (is_better && own.can_take(other.members(), settings)).then_some(-merged)
        }
        Mechanism::Swaps => Some(own.balance().gain_with(other.balance())).filter(|&it| it > 0),
    }
}

/// What is left of a [`promise`] under the limits of size and distance. A merger keeps it whole.
pub(crate) fn appraise<'a>(
    own: &Roll<'a>,
    other: &Roll<'a>,
    promise: Merit,
    settings: &Settings,
) -> Option<Merit> {
    if own.can_take(other.members(), settings) {
        return Some(promise);
    }
    Some(Exchange::new(own, other, settings).improve(STEPS_IN_AN_OFFER)).filter(|&gain| gain > 0)
}

/// The clusters that take the place of two whose offer was accepted.
pub(crate) fn conclude<'a>(own: &Roll<'a>, other: &Roll<'a>, settings: &Settings) -> Vec<Roll<'a>> {
    let mut rolls = if own.can_take(other.members(), settings) {
        let mut merged = own.clone();
        other.members().iter().for_each(|member| merged.add(member));
        vec![merged]
    } else {
        let mut exchange = Exchange::new(own, other, settings);
        exchange.improve(own.members().len() + other.members().len());
        exchange.into_rolls()
    };
    rolls.iter_mut().for_each(Roll::elect);
    rolls
}
