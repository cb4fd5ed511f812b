//! Every form starts a job, on a thread of its own that yields to the market's. The page asks how
//! it stands, so no request waits for long, and a reload neither stops nor repeats a change.

use std::any::Any;
use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anyhow::anyhow;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use dezent_ledger::Ledger;
use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::runtime::{Builder, Handle};
use tokio::sync::{Semaphore, watch};

use super::writes::{Clerk, Form};
use crate::aside::give_way;
use crate::console::answer::{Answer, Refusal, as_json};
use crate::console::guards::Query;
use crate::console::{Console, Routes};
use crate::office::{Author, Blame, CommandResult, Failure, Places};
use crate::{ServerError, ServerHandle};

/// In each lane. One of them runs, and the others wait.
const MAX_UNFINISHED: usize = 8;
const MAX_KEPT: usize = 256;
/// A page's question waits this long for the job's end.
const ANSWER_WITHIN: Duration = Duration::from_millis(300);
/// A look that no page asks about any more gives up its turn.
const ABANDONED_AFTER: Duration = Duration::from_secs(5);
/// A frozen database must not keep a turn for ever.
const LONGEST_WORK: Duration = Duration::from_secs(3_600);
const CHUNK_BYTES: usize = 256 << 10;

/// Each has its own queue, so that a revocation never waits for a close.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lane {
    /// Changes that need no ledger.
    Roster,
    /// Changes of the ledger.
    Books,
    /// Previews and downloads, which change nothing.
    Look,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket {
    pub(super) login: Timestamp,
    pub(super) key: String,
}

#[derive(Debug)]
pub(super) struct Jobs {
    all: Mutex<BTreeMap<Ticket, Arc<Job>>>,
    /// By [`Lane`].
    turns: [Semaphore; 3],
}

#[derive(Debug)]
pub(super) struct Job {
    lane: Lane,
    path: String,
    began: Instant,
    last_asked: Mutex<Instant>,
    /// What it is doing, and how many of how many parts of that are done.
    step: Mutex<(&'static str, usize, usize)>,
    /// What the page is told in the end, as JSON.
    end: watch::Sender<Option<Bytes>>,
    /// A preview for the job that carries it out, or a file to download.
    kept: OnceLock<Arc<dyn Any + Send + Sync>>,
}

/// What a job works with.
#[derive(Debug)]
pub(super) struct Work {
    pub(super) console: Arc<Console>,
    pub(super) job: Arc<Job>,
    pub(super) login: Timestamp,
    pub(super) author: Author,
    runtime: Handle,
}

pub(super) fn routes() -> Routes {
    Routes::new().route("/job", get(standing)).route("/job/file", get(file))
}

impl<T: Send + 'static> Form<T> {
    pub(super) fn start(
        self,
        lane: Lane,
        task: impl AsyncFnOnce(Work, T) -> CommandResult<Value> + Send + 'static,
    ) -> Answer {
        let Self { console, author, ticket, path, fields } = self;
        let login = ticket.login;
        if let Some(job) = console.desk.jobs.admit(ticket, lane, path)? {
            let (own, runtime) = (job.clone(), Handle::current());
            let work = Work { console: console.clone(), job: own, login, author, runtime };
            let thread = std::thread::Builder::new().name("console job".into());
            let ending = Ending(job);
            let running = thread.spawn(move || {
                ending.tell(&run(work, async move |work| task(work, fields).await));
            });
            running.map_err(ServerError::internal)?;
        }
        Ok(StatusCode::NO_CONTENT.into_response())
    }
}

/// Ends its job also if the thread does not start, or panics.
struct Ending(Arc<Job>);

impl Ending {
    fn tell(&self, told: &Value) {
        self.0.end.send_replace(Some(told.to_string().into()));
    }
}

impl Drop for Ending {
    fn drop(&mut self) {
        if !self.0.has_ended() {
            self.tell(&json!({"cause": "the server failed"}));
        }
    }
}

fn run(work: Work, task: impl AsyncFnOnce(Work) -> CommandResult<Value>) -> Value {
    give_way();
    let (console, job) = (work.console.clone(), work.job.clone());
    let in_turn = async {
        let _turn = console.desk.jobs.turns[job.lane as usize].acquire().await?;
        job.step("Working", 0, 0);
        tokio::time::timeout(LONGEST_WORK, task(work))
            .await
            .map_err(|_| ServerError::LedgerSilent)?
    };
    let ended = Builder::new_current_thread().enable_all().build().map(|runtime| {
        runtime.block_on(async {
            tokio::select! {
                ended = in_turn => ended,
                () = job.abandoned() => Err(anyhow!("this was stopped while the page was away").into()),
            }
        })
    });
    if job.lane == Lane::Books {
        console.history_is_outdated.notify_one();
    }
    match ended.unwrap_or_else(|cause| Err(cause.into())) {
        Ok(result) => json!({ "result": result }),
        Err(Failure::Run(cause) | Failure::BadInput(cause)) => {
            json!({"cause": format!("{cause:#}")})
        }
    }
}

async fn standing(State(console): State<Arc<Console>>, clerk: Clerk, query: Query) -> Answer {
    let job = console.desk.jobs.asked_for(&clerk, &query)?;
    *locked(&job.last_asked) = Instant::now();
    let mut end = job.end.subscribe();
    drop(tokio::time::timeout(ANSWER_WITHIN, end.wait_for(Option::is_some)).await);
    if let Some(told) = end.borrow().clone() {
        return Ok(([(CONTENT_TYPE, "application/json")], told).into_response());
    }
    let ((step, done, of), seconds) = (*locked(&job.step), job.began.elapsed().as_secs());
    Ok(as_json(&json!({"progress": {"step": step, "done": done, "of": of, "seconds": seconds}})))
}

async fn file(State(console): State<Arc<Console>>, clerk: Clerk, query: Query) -> Answer {
    let file = console.desk.jobs.asked_for(&clerk, &query)?.kept::<File>();
    let file = file.ok_or_else(|| Refusal::not_found("There is no such file."))?;
    let chunks = futures_util::stream::try_unfold(0, move |offset: u64| {
        let file = file.clone();
        let read = tokio::task::spawn_blocking(move || {
            let mut chunk = vec![0; CHUNK_BYTES];
            let length = file.read_at(&mut chunk, offset)?;
            chunk.truncate(length);
            Ok::<_, std::io::Error>((length > 0).then(|| (chunk, offset + length as u64)))
        });
        async { read.await? }
    });
    Ok(([(CONTENT_TYPE, "application/zip")], Body::from_stream(chunks)).into_response())
}

impl Default for Jobs {
    fn default() -> Self {
        Self { all: Mutex::default(), turns: std::array::from_fn(|_| Semaphore::new(1)) }
    }
}

impl Jobs {
    /// None if this request has come before.
    fn admit(&self, ticket: Ticket, lane: Lane, path: String) -> Result<Option<Arc<Job>>, Refusal> {
        let mut all = locked(&self.all);
        if all.contains_key(&ticket) {
            return Ok(None);
        }
        if all.values().filter(|it| it.lane == lane && !it.has_ended()).count() >= MAX_UNFINISHED {
            let cause = "Too much work is waiting. Try again when it is done.";
            return Err(Refusal(StatusCode::TOO_MANY_REQUESTS, cause.into()));
        }
        // Looks can be large, so a login keeps only its latest of each kind.
        all.retain(|other, job| {
            !(lane == Lane::Look
                && other.login == ticket.login
                && job.path == path
                && job.has_ended())
        });
        let oldest = all.iter().filter(|(_, job)| job.has_ended()).min_by_key(|(_, job)| job.began);
        if let Some(oldest) = oldest.filter(|_| all.len() >= MAX_KEPT).map(|it| it.0.clone()) {
            all.remove(&oldest);
        }
        let job = Arc::new(Job {
            lane,
            path,
            began: Instant::now(),
            last_asked: Mutex::new(Instant::now()),
            step: Mutex::new(("Waiting for other work", 0, 0)),
            end: watch::Sender::new(None),
            kept: OnceLock::new(),
        });
        all.insert(ticket, job.clone());
        Ok(Some(job))
    }

    /// A job's result may have tokens, so only the login that started it finds it.
    fn get(&self, login: Timestamp, key: &str) -> Option<Arc<Job>> {
        locked(&self.all).get(&Ticket { login, key: key.to_owned() }).cloned()
    }

    fn asked_for(&self, clerk: &Clerk, query: &Query) -> Result<Arc<Job>, Refusal> {
        let cause = "The server does not know this work, perhaps after a restart. The page Changes \
            shows whether it was done.";
        let job = self.get(clerk.login, query.get("key").unwrap_or_default());
        job.ok_or_else(|| Refusal::not_found(cause))
    }

    pub(super) fn forget_older_than(&self, age: Duration) {
        locked(&self.all).retain(|_, job| !job.has_ended() || job.began.elapsed() < age);
    }
}

impl Job {
    /// `of` is zero for a step that cannot be counted.
    pub(super) fn step(&self, doing: &'static str, done: usize, of: usize) {
        *locked(&self.step) = (doing, done, of);
    }

    pub(super) fn keep(&self, value: impl Any + Send + Sync) {
        self.kept.get_or_init(|| Arc::new(value));
    }

    fn kept<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.kept.get()?.clone().downcast().ok()
    }

    fn has_ended(&self) -> bool {
        self.end.borrow().is_some()
    }

    async fn abandoned(&self) {
        while self.lane != Lane::Look || locked(&self.last_asked).elapsed() < ABANDONED_AFTER {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
}

impl Work {
    /// What the job with this key has kept.
    pub(super) fn preview<T: Any + Send + Sync>(&self, key: &str) -> CommandResult<Arc<T>> {
        let kept = self.console.desk.jobs.get(self.login, key).and_then(|job| job.kept());
        kept.ok_or_else(|| anyhow!("that preview is no longer kept; look at a new one")).bad_input()
    }

    /// The books, with the same checks as a command makes.
    pub(super) async fn open_books(&self) -> CommandResult<(Places, Vec<Ledger>)> {
        let places = Places::of(crate::Config::clone(&self.console.server.config));
        let ledgers = places.open().await?;
        Ok((places, ledgers))
    }

    /// Runs an admin operation in the operator's name, where gRPC's calls run too.
    pub(super) async fn admin<R: Send + 'static, F>(
        &self,
        operation: impl FnOnce(ServerHandle) -> F,
    ) -> CommandResult<R>
    where
        F: Future<Output = crate::Result<R>> + Send + 'static,
    {
        let server = ServerHandle { author: self.author.clone(), ..self.console.server.clone() };
        Ok(self.runtime.spawn(operation(server)).await??)
    }
}

pub(super) fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}
