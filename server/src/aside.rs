//! Work on the ledger, away from the market's threads.

use std::io;
use std::time::Duration;

use tokio::sync::oneshot;

const NICENESS: i32 = 10;

/// Lets the market's threads go first. On Linux this concerns the calling thread and those that it
/// starts, and cannot be taken back.
pub(crate) fn give_way() {
    rustix::process::nice(NICENESS).ok();
}

/// Runs `work` on a thread of its own. None if it took longer than `limit`. It also ends when this
/// future is dropped.
///
/// The thread has its own runtime, because a timer of the server's panics while that shuts down.
pub(crate) async fn aside<T: Send + 'static>(
    limit: Duration,
    work: impl AsyncFnOnce() -> T + Send + 'static,
) -> io::Result<Option<T>> {
    let (_wanted, unwanted) = oneshot::channel::<()>();
    let run = move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(runtime.block_on(async {
            tokio::select! {
                biased;
                _ = unwanted => None,
                done = tokio::time::timeout(limit, work()) => done.ok(),
            }
        }))
    };
    // The pool uses its threads again, so `work` gets a new one, on which it may give way.
    let done = tokio::task::spawn_blocking(move || {
        let thread = std::thread::Builder::new().name("aside".into()).spawn(run)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    done.await?
}
