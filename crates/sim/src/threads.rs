//! Spreading work over threads. Results are gathered in a fixed order, so the number of threads
//! never shows in them.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::SimError;

/// With fewer members, waking a thread costs more than a period's work.
const MEMBERS_WORTH_THREADS: usize = 1_000;

/// Longer than the part of a period that runs on one thread, where waking would matter.
const STAY_AWAKE: Duration = Duration::from_micros(200);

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

/// Has this thread look for its next part a little longer before it sleeps. Rayon's own wait is
/// shorter than the top group's cycle, and waking a thread takes as long as a step of a period.
fn stay_awake() {
    let thread = rayon::current_thread_index();
    rayon::spawn(move || {
        let began = Instant::now();
        while rayon::current_thread_index() == thread
            && began.elapsed() < STAY_AWAKE
            && rayon::yield_now() == Some(rayon::Yield::Idle)
        {}
    });
}

pub(crate) trait Work: Send {
    /// In members or orders.
    fn size(&self) -> usize;
}

/// Works on every group, and returns the first group's error of those that fail.
pub(crate) fn each_group<G: Work>(
    groups: &mut [G],
    members: usize,
    work: impl Fn(&mut G) -> Result<(), SimError> + Sync,
) -> Result<(), SimError> {
    in_parts(groups, if members < MEMBERS_WORTH_THREADS { 1 } else { threads() }, &work)
}

/// One part of equal size for each thread. With many small parts, a group's data would move from
/// one core's cache to another's in every step.
fn in_parts<G: Work>(
    groups: &mut [G],
    parts: usize,
    work: &(impl Fn(&mut G) -> Result<(), SimError> + Sync),
) -> Result<(), SimError> {
    if parts == 1 || groups.len() < 2 {
        return groups.iter_mut().try_for_each(work);
    }
    let first_parts = parts / 2;
    let (wanted, mut size) = (groups.iter().map(G::size).sum::<usize>() * first_parts / parts, 0);
    let fitting = groups.iter().take_while(|group| {
        size += group.size();
        size - group.size() / 2 <= wanted
    });
    let (first, rest) = groups.split_at_mut(fitting.count().clamp(1, groups.len() - 1));
    let (first, rest) = rayon::join_context(
        |_| in_parts(first, first_parts, work),
        |context| {
            let done = in_parts(rest, parts - first_parts, work);
            if context.migrated() {
                stay_awake();
            }
            done
        },
    );
    first.and(rest)
}
