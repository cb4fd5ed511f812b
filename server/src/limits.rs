//! Bounds on what one client can ask of the server. `docs/reference/api.md` lists them.

use std::num::NonZeroU32;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// For the journal, the ledger, links to parents, and connections that are being refused.
const SPARE_FILES: u64 = 1_024;

/// The `[limits]` table of the config. The defaults lie well above real use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub connections: NonZeroU32,
    pub connections_per_address: NonZeroU32,
    /// New connections from one address.
    pub handshakes_per_second: NonZeroU32,
    /// On one stream, and calls on one connection.
    pub messages_per_second: NonZeroU32,
}

impl Limits {
    /// Raises the process's limit on open files, which is often 1,024, and keeps `connections`
    /// below it. Otherwise strangers could take the files that the journal needs.
    pub(crate) fn fitted_to_open_files(self) -> Self {
        let wanted = u64::from(self.connections.get());
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let raised = maximum.or(current.map(|current| current.max(wanted + SPARE_FILES)));
        // If that is refused, the old limit is read back below.
        setrlimit(Resource::Nofile, Rlimit { current: raised, maximum }).ok();

        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        let room = u32::try_from(files - SPARE_FILES.min(files / 2)).ok().and_then(NonZeroU32::new);
        let Some(connections) = room.filter(|room| *room < self.connections) else { return self };
        // The default lies so far above real use that a small cut is no news.
        if self.connections != Self::default().connections
            || u64::from(connections.get()) < wanted / 2
        {
            tracing::warn!(
                "the system allows {files} open files, so the limit is {connections} connections; for \
             more, raise `ulimit -Hn` or systemd's LimitNOFILE"
            );
        }
        Self { connections, ..self }
    }
}

impl Default for Limits {
    fn default() -> Self {
        let count = |count| NonZeroU32::new(count).unwrap_or(NonZeroU32::MIN);
        Self {
            connections: count(20_000),
            connections_per_address: count(5_000),
            handshakes_per_second: count(500),
            messages_per_second: count(200),
        }
    }
}

/// An agent needs one, and a few more for a moment to renew or to fetch a statement.
pub(crate) const CONNECTIONS_PER_CERTIFICATE: usize = 8;
/// An agent's message counts once more against the rate for every this many bytes.
pub(crate) const BYTES_PER_MESSAGE: usize = 64 << 10;
pub(crate) const HANDSHAKE_WITHIN: Duration = Duration::from_secs(5);
/// How long a connection without a valid certificate may stay, to enrol or to ask for health.
pub(crate) const STRANGERS_STAY: Duration = Duration::from_secs(30);
/// The largest message of the services that need no certificate.
pub(crate) const STRANGERS_BYTES: usize = 4_096;
/// How long a connection past a limit may stay, to be told so.
pub(crate) const REFUSED_STAY: Duration = Duration::from_secs(2);
pub(crate) const STATEMENTS_AT_ONCE: usize = 2;

pub(crate) const MEMBERS_PER_STREAM: usize = 10_000;
pub(crate) const STREAMS_PER_CONNECTION: u32 = 32;
/// How long a new stream may take to say who it is.
pub(crate) const FIRST_MESSAGE_WITHIN: Duration = Duration::from_secs(10);
/// Room for a correction of every period that can be open, and as much again.
pub(crate) const QUEUED_PER_STREAM: usize = 128;
/// An agent that reports an older outcome as its latest is not reading its stream.
pub(crate) const PERIODS_UNREAD: u64 = 20;
pub(crate) const OUTCOMES_PER_PAGE: usize = 1_000;
/// With one more period's orders on top, a page still fits gRPC's 4 MiB.
pub(crate) const ORDERS_PER_PAGE: usize = 10_000;
/// A page may come back empty rather than search a long history.
pub(crate) const RECORDS_PER_PAGE: u64 = 20_000;
pub(crate) const PAGES_AT_ONCE: usize = 1;
pub(crate) const TURN_WITHIN: Duration = Duration::from_secs(5);
/// More would fill the stream's queue, and a bad order must leave the stream open.
pub(crate) const REFUSALS_PER_MESSAGE: usize = 32;

/// Winzent copes with the loss of what does not fit.
pub(crate) const QUEUED_PER_TIE: usize = 1_024;
pub(crate) const PEER_MESSAGES_PER_SECOND: NonZeroU32 = NonZeroU32::new(2_000).unwrap();
pub(crate) const PEER_MESSAGE_BYTES: usize = 256 << 10;
