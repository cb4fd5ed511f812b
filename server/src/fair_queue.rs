//! Taking turns at work on the disk, of which only a little runs at once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use dezent_market::{Account, GroupName};
use dezent_trust::Caller;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Result, ServerError, limits};

/// Who has a place in the queue.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Asker {
    Caller(Caller),
    /// A member with a link from the operator, who has no key to be told apart by.
    Guest(GroupName, Account),
}

/// A caller has one place in the queue, however many calls it makes, so it cannot crowd others out.
#[derive(Debug)]
pub(crate) struct FairQueue {
    shared: Arc<Semaphore>,
    places: Mutex<HashMap<Asker, Weak<Semaphore>>>,
}

/// The turn lasts until this is dropped.
#[derive(Debug)]
pub(crate) struct QueuePermit {
    _shared: OwnedSemaphorePermit,
    _place: OwnedSemaphorePermit,
}

impl From<Caller> for Asker {
    fn from(caller: Caller) -> Self {
        Self::Caller(caller)
    }
}

impl FairQueue {
    pub(crate) fn new(at_once: usize) -> Self {
        Self { shared: Arc::new(Semaphore::new(at_once)), places: Mutex::default() }
    }

    pub(crate) async fn wait(&self, asker: impl Into<Asker>) -> Result<QueuePermit> {
        let place = self.place_of(asker.into());
        let turn = async {
            let _place = place.acquire_owned().await.ok()?;
            Some(QueuePermit { _shared: self.shared.clone().acquire_owned().await.ok()?, _place })
        };
        let turn = tokio::time::timeout(limits::TURN_WITHIN, turn).await.ok().flatten();
        turn.ok_or(ServerError::Busy)
    }

    fn place_of(&self, asker: Asker) -> Arc<Semaphore> {
        let mut places = self.places.lock().unwrap_or_else(PoisonError::into_inner);
        places.get(&asker).and_then(Weak::upgrade).unwrap_or_else(|| {
            places.retain(|_, place| place.strong_count() > 0);
            let place = Arc::new(Semaphore::new(1));
            places.insert(asker, Arc::downgrade(&place));
            place
        })
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_caller_with_many_calls_lets_another_go_first() {
        let (queue, greedy) = (FairQueue::new(1), Caller::TrustedPlainText);
        let first = queue.wait(greedy).await.unwrap();
        let (mut second, mut other) =
            (pin!(queue.wait(greedy)), pin!(queue.wait(Caller::Operator)));
        assert!(
            second.as_mut().now_or_never().is_none() && other.as_mut().now_or_never().is_none()
        );

        drop(first);
        assert!(second.as_mut().now_or_never().is_none());
        drop(other.await.unwrap());
        second.await.unwrap();
    }

    #[tokio::test]
    async fn guests_have_a_place_each() {
        let guest = |account| Asker::Guest("north".parse().unwrap(), Account(account));
        let queue = FairQueue::new(2);
        let _first = queue.wait(guest(16)).await.unwrap();
        assert!(queue.wait(guest(16)).now_or_never().is_none());
        assert!(queue.wait(guest(17)).now_or_never().is_some());
    }
}
