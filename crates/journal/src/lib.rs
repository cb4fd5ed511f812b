//! A state directory: the journal, which is the market's commit point, and the roster of members.
//!
//! One [`Journal`] appends for all groups of a process. Any number of [`Reader`]s may read at the
//! same time, from any process. `docs/reference/storage.md` describes the files.

mod birth;
mod claims;
mod codec;
mod error;
mod frame;
mod history;
mod reader;
mod rewind;
mod roster;
mod segment;
mod state_dir;
#[cfg(feature = "testing")]
pub mod testing;
mod upkeep;
mod writer;

pub use claims::{Claim, Claims, DatabaseRun, Doubt, LedgerPlace};
pub use codec::{decode_record, encode_record};
use error::Result;
pub use error::{JournalError, Place};
pub use frame::RecordFrame;
pub use history::{History, history};
pub use reader::{Reader, recall};
pub use rewind::{FutureTail, FutureTails, cut_future, find_future};
pub use roster::{
    BorrowedAccount, BusName, FormerMeters, Membership, Memberships, MeterSpell, Meters, Origin,
    Prefer, Roster, RosterError, meter_key,
};
pub use state_dir::StateDir;
pub use upkeep::{Backup, drop_segments};
pub use writer::Journal;
