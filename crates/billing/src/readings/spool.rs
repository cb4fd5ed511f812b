//! Readings that wait for the other files of their meter, on disk if they are many.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use dezent_market::Side;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use crate::reading::{Grade, Run};

const IN_MEMORY_BYTES: usize = 16 << 20;

/// Its file has no name, so nothing stays behind.
pub(super) struct Spool(SpooledTempFile);

/// Where some runs lie in the spool.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ticket {
    offset: u64,
    length: usize,
}

impl Spool {
    pub fn new() -> Self {
        Self(SpooledTempFile::new(IN_MEMORY_BYTES))
    }

    /// The runs have no meter yet.
    pub fn put(&mut self, runs: Vec<Run>) -> io::Result<Ticket> {
        let bytes = serde_json::to_vec(&runs.into_iter().map(Spooled).collect::<Vec<_>>())?;
        let offset = self.0.seek(SeekFrom::End(0))?;
        self.0.write_all(&bytes)?;
        Ok(Ticket { offset, length: bytes.len() })
    }

    pub fn get(&mut self, Ticket { offset, length }: Ticket) -> io::Result<Vec<Run>> {
        let mut bytes = vec![0; length];
        self.0.seek(SeekFrom::Start(offset))?;
        self.0.read_exact(&mut bytes)?;
        let runs: Vec<Spooled> = serde_json::from_slice(&bytes)?;
        Ok(runs.into_iter().map(|Spooled(run)| run).collect())
    }
}

#[derive(Serialize, Deserialize)]
struct Spooled(#[serde(with = "RunFields")] Run);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Run")]
struct RunFields {
    #[serde(skip)]
    meter: Arc<str>,
    #[serde(skip)]
    beside: Arc<str>,
    #[serde(with = "SideNames")]
    side: Side,
    grade: Grade,
    start: Timestamp,
    step: SignedDuration,
    energies: Vec<u64>,
    shared: Option<Vec<u64>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Side")]
enum SideNames {
    Buy,
    Sell,
}
