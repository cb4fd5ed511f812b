//! Spreading work over threads. Results are gathered in a fixed order, so the number of threads
//! never shows in them.

use std::num::NonZeroUsize;

use rayon::prelude::*;

use crate::SimError;

/// With fewer members, waking a thread costs more than a period's work.
const MEMBERS_WORTH_THREADS: usize = 1_000;

/// Lets the simulations in `work` use `threads` threads. Elsewhere they use the caller's alone.
pub fn with_threads<T: Send>(
    threads: NonZeroUsize,
    work: impl FnOnce() -> T + Send,
) -> Result<T, SimError> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build();
    Ok(pool.map_err(|error| SimError::Threads(error.to_string()))?.install(work))
}

/// Does independent runs, one per thread at a time, and stops after the first that fails.
pub fn side_by_side<J: Sync, T: Send, E: Send>(
    jobs: &[J],
    run: impl Fn(&J) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    if threads() == 1 {
        return jobs.iter().map(run).collect();
    }
    let batches = jobs.chunks(threads());
    batches.flat_map(|batch| batch.par_iter().map(&run).collect::<Vec<_>>()).collect()
}

/// Does two things, at the same time if there are threads for it.
pub fn both<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if threads() == 1 { (a(), b()) } else { rayon::join(a, b) }
}

fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// Works on every group, and returns the first group's error of those that fail.
pub(crate) fn each_group<G: Send>(
    groups: &mut [G],
    members: usize,
    work: impl Fn(&mut G) -> Result<(), SimError> + Send + Sync,
) -> Result<(), SimError> {
    if members < MEMBERS_WORTH_THREADS || threads() == 1 {
        groups.iter_mut().try_for_each(work)
    } else {
        groups.par_iter_mut().map(work).reduce(|| Ok(()), Result::and)
    }
}
