//! What a demo tells while it runs, and at its end.

use std::io;
use std::time::Duration;

use dezent_market::Period;
use dezent_sim::OwnerAccount;
use jiff::Timestamp;

use crate::Tally;

/// How long the groups and the agents get to connect.
pub(crate) const READY_WITHIN: Duration = Duration::from_secs(60);

pub trait Watcher {
    /// `servers` says where the groups run.
    fn started(&mut self, servers: &str);

    /// All are connected, and `first` is the first period that counts.
    fn waits_for(&mut self, first: Period, now: Timestamp) -> io::Result<()>;

    fn counted(&mut self, tally: &Tally) -> io::Result<()>;
}

#[derive(Debug)]
pub struct Played {
    pub tally: Tally,
    /// Of the members who have devices, by their positions.
    pub accounts: Vec<(usize, OwnerAccount)>,
    /// The records that the ledger lacked when trade ended; none where the servers run elsewhere.
    pub ledger_lag: Option<u64>,
}
