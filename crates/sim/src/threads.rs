//! Spreading work over threads. Results are gathered in a fixed order, so the number of threads
//! never shows in them.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use dezent_market::Engine;
use rayon::prelude::*;

use crate::SimError;
use crate::outcomes::Outcomes;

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

/// One thread's working memory. All of its groups use it in turn, so it stays in the cache.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Desk {
    pub(crate) engine: Engine,
    pub(crate) outcomes: Outcomes,
}

#[derive(Debug)]
pub(crate) struct Crew {
    is_worth_threads: bool,
    desks: Vec<Desk>,
}

impl Crew {
    pub(crate) fn for_members(members: usize) -> Self {
        Self { is_worth_threads: members >= MEMBERS_WORTH_THREADS, desks: Vec::new() }
    }

    /// Works on every group, and returns the first group's error of those that fail.
    pub(crate) fn each_group<G: Work>(
        &mut self,
        groups: &mut [G],
        work: impl Fn(&mut G, &mut Desk) -> Result<(), SimError> + Sync,
    ) -> Result<(), SimError> {
        self.desks.resize_with(if self.is_worth_threads { threads() } else { 1 }, Desk::default);
        in_parts(groups, &mut self.desks, &work)
    }
}

/// One part of equal size for each desk. With many small parts, a group's data would move from
/// one core's cache to another's in every step.
fn in_parts<G: Work>(
    groups: &mut [G],
    desks: &mut [Desk],
    work: &(impl Fn(&mut G, &mut Desk) -> Result<(), SimError> + Sync),
) -> Result<(), SimError> {
    let parts = desks.len();
    if parts == 1 || groups.len() < 2 {
        return groups.iter_mut().try_for_each(|group| work(group, &mut desks[0]));
    }
    let first_parts = parts / 2;
    let (wanted, mut size) = (groups.iter().map(G::size).sum::<usize>() * first_parts / parts, 0);
    let fitting = groups.iter().take_while(|group| {
        size += group.size();
        size - group.size() / 2 <= wanted
    });
    let (first, rest) = groups.split_at_mut(fitting.count().clamp(1, groups.len() - 1));
    let (first_desks, other_desks) = desks.split_at_mut(first_parts);
    let (first, rest) = rayon::join_context(
        |_| in_parts(first, first_desks, work),
        |context| {
            let done = in_parts(rest, other_desks, work);
            if context.migrated() {
                stay_awake();
            }
            done
        },
    );
    first.and(rest)
}
