//! A value that is kept in a file. A change is on disk before anybody sees it, and all changes
//! that gather during one write share the next.

use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::{oneshot, watch};

use crate::{Result, ServerError};

type Save<T> = Box<dyn Fn(&T) -> Result<()> + Send>;
/// Says whether it has changed the value, and how to answer once that is saved.
type Change<T> = Box<dyn FnOnce(&mut T) -> (bool, Answer) + Send>;
type Answer = Box<dyn FnOnce(&Result<()>) + Send>;

#[derive(Clone)]
pub(crate) struct Persisted<T> {
    /// One for each call under way, and those are limited.
    waiting: Arc<Mutex<Vec<Change<T>>>>,
    /// Held while changes are made and saved.
    save: Arc<tokio::sync::Mutex<Save<T>>>,
    value: watch::Sender<Arc<T>>,
}

impl<T: Clone + Send + Sync + 'static> Persisted<T> {
    pub(crate) fn new(value: T, save: impl Fn(&T) -> Result<()> + Send + 'static) -> Self {
        Self {
            waiting: Arc::default(),
            save: Arc::new(tokio::sync::Mutex::new(Box::new(save))),
            value: watch::Sender::new(Arc::new(value)),
        }
    }

    pub(crate) fn get(&self) -> Arc<T> {
        self.value.borrow().clone()
    }

    pub(crate) fn watch(&self) -> watch::Receiver<Arc<T>> {
        self.value.subscribe()
    }

    /// Makes all of a change or none of it, even if the caller stops waiting.
    pub(crate) async fn change<R: Send + 'static, E: Into<ServerError>>(
        &self,
        change: impl FnOnce(&mut T) -> Result<R, E> + Send + 'static,
    ) -> Result<R> {
        let on_a_copy = |value: &mut T| {
            let mut copy = value.clone();
            change(&mut copy).inspect(|_| *value = copy)
        };
        self.change_in_place(on_a_copy).await
    }

    /// Spares the copy. When `change` fails, it must have left the value as it was.
    pub(crate) async fn change_in_place<R: Send + 'static, E: Into<ServerError>>(
        &self,
        change: impl FnOnce(&mut T) -> Result<R, E> + Send + 'static,
    ) -> Result<R> {
        let (reply, answer) = oneshot::channel();
        self.enqueue(Box::new(move |value| {
            let result = change(value).map_err(Into::into);
            let has_changed = result.is_ok();
            let answer: Answer = Box::new(move |saved| {
                drop(reply.send(saved.as_ref().map_err(ServerError::internal).and(result)));
            });
            (has_changed, answer)
        }));
        answer.await.map_err(ServerError::internal)?
    }

    /// For a change that cannot fail.
    pub(crate) async fn apply(&self, change: impl FnOnce(&mut T) + Send + 'static) -> Result<()> {
        let infallible = |value: &mut T| {
            change(value);
            Ok::<_, ServerError>(())
        };
        self.change_in_place(infallible).await
    }

    fn enqueue(&self, change: Change<T>) {
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.push(change);
        if waiting.len() == 1 {
            let saved = self.clone();
            tokio::spawn(async move {
                let save = saved.save.clone().lock_owned().await;
                tokio::task::spawn_blocking(move || saved.make_waiting_changes(&save));
            });
        }
    }

    fn make_waiting_changes(&self, save: &Save<T>) {
        let mut value = T::clone(&self.get());
        let changes =
            std::mem::take(&mut *self.waiting.lock().unwrap_or_else(PoisonError::into_inner));
        let (changed, answers): (Vec<_>, Vec<_>) =
            changes.into_iter().map(|change| change(&mut value)).unzip();
        let saved = match changed.contains(&true) {
            true => save(&value).map(|()| drop(self.value.send_replace(Arc::new(value)))),
            false => Ok(()),
        };
        answers.into_iter().for_each(|answer| answer(&saved));
    }
}

impl<T> std::fmt::Debug for Persisted<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Saved").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    /// Adds the numbers at once. An odd one fails after it has been added.
    async fn add(saved: &Persisted<Vec<u8>>, numbers: &[u8]) -> Vec<bool> {
        let changes = numbers.iter().map(|&number| {
            saved.change(move |all| {
                all.push(number);
                if number % 2 == 0 { Ok(()) } else { Err(ServerError::Stopped) }
            })
        });
        join_all(changes).await.iter().map(Result::is_ok).collect()
    }

    #[tokio::test]
    async fn changes_share_a_write_and_one_that_fails_leaves_no_trace() {
        let (disk, writes) = std::sync::mpsc::channel();
        let save = move |all: &Vec<u8>| disk.send(all.clone()).map_err(ServerError::internal);
        let saved = Persisted::new(Vec::new(), save);
        assert_eq!(add(&saved, &[2, 3, 4]).await, [true, false, true]);
        assert_eq!(add(&saved, &[5]).await, [false]);
        assert_eq!(writes.try_iter().collect::<Vec<_>>(), [[2, 4]]);

        drop(writes);
        assert_eq!(add(&saved, &[6, 8]).await, [false, false]);
        assert_eq!(*saved.get(), [2, 4]);
    }
}
