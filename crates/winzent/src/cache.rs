//! The messages that a node has seen lately.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use jiff::Timestamp;

use crate::window::before;
use crate::{MessageId, SenderId};

/// The paper's choice.
const KEPT_FOR: Duration = Duration::from_secs(15 * 60);
/// Forgetting early costs messages and nothing else: no deal depends on the cache.
const MOST: usize = 8_192;

type Key = (SenderId, MessageId);

#[derive(Debug, Default)]
pub(crate) struct Cache {
    seen: HashSet<Key>,
    by_age: VecDeque<(Timestamp, Key)>,
}

impl Cache {
    /// Notes a message, and says whether it is new.
    pub(crate) fn insert(&mut self, now: Timestamp, sender: &SenderId, id: &MessageId) -> bool {
        let key = (sender.clone(), id.clone());
        if !self.seen.insert(key.clone()) {
            return false;
        }
        self.by_age.push_back((now, key));
        let too_old = before(now, KEPT_FOR);
        while let Some((_, key)) =
            self.by_age.pop_front_if(|(at, _)| *at < too_old || self.seen.len() > MOST)
        {
            self.seen.remove(&key);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_give_way_when_it_is_full() {
        let (mut cache, sender) = (Cache::default(), "a".parse().unwrap());
        let mut is_new = |n| cache.insert(Timestamp::UNIX_EPOCH, &sender, &MessageId::new(0, n));
        assert!((0..=MOST as u64).all(&mut is_new));
        assert_eq!([is_new(1), is_new(0)], [false, true]);
        assert_eq!((cache.seen.len(), cache.by_age.len()), (MOST, MOST));
    }
}
