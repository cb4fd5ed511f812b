//! From the journal to the ledger, exactly once in effect.
//!
//! A batch's records and its groups' cursors are committed together. After any trouble the
//! [`Copier`] is thrown away, and a new one goes on from the cursors that the ledger has.

mod append;
mod cursor;
mod enter;
mod restore;
mod task;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use dezent_group::RecordNumber;
use dezent_journal::{Prefer, Reader, RecordFrame, Roster, drop_segments};
use dezent_market::GroupName;
use jiff::Timestamp;

use self::append::{Appended, Appender, Reading};
use self::cursor::Cursor;
pub use self::task::{CopyEvent, CopyStatus, CopyTask};
use crate::{GroupInfo, Ledger, LedgerError, Location, Result, RosterNews};

/// A batch ends after this many frames or bytes.
const BATCH_FRAMES: usize = 4_096;
const BATCH_BYTES: usize = 2 << 20;
/// A running process copies every second. If it is there, a backup must not take its place.
pub(crate) const RIVAL_SHOWS_WITHIN: Duration = Duration::from_secs(3);
/// A database that is silent for this long is dialled anew.
const PATIENCE: Duration = Duration::from_secs(90);

#[derive(Debug, Clone)]
pub struct CopySettings {
    pub state_dir: PathBuf,
    pub location: Location,
    /// Those that run. The last records of any other group in the journal are copied too.
    pub groups: Vec<GroupInfo>,
    /// How long periods are kept, in the ledger and in the journal.
    pub retention: Duration,
}

impl CopySettings {
    pub const DEFAULT_RETENTION: Duration = Duration::from_secs(7 * 24 * 3_600);

    fn runs(&self, group: &GroupName) -> bool {
        self.groups.iter().any(|info| info.name == *group)
    }
}

/// The steps that a [`CopyTask`] takes. After an error, connect anew.
#[derive(Debug)]
pub struct Copier {
    settings: CopySettings,
    ledger: Ledger,
    reader: Reader,
    /// Read, but not yet durable.
    held: Option<RecordFrame>,
    /// As of the last commit.
    cursors: BTreeMap<GroupName, Cursor>,
    /// Those among them that no longer run, so that all of their records are durable.
    retired: BTreeSet<GroupName>,
    /// It changes when a dump is restored.
    table_oid: Option<i64>,
    /// How many the ledger had when it was last looked at.
    closed_months: Option<i64>,
    readings: BTreeMap<GroupName, Reading>,
    has_waited: bool,
    /// The time and length of the roster's file, if it had one, when it was last copied.
    roster_stamp: Option<Option<(SystemTime, u64)>>,
    /// Groups with a record in the ledger that cannot be read.
    unsummable: BTreeSet<GroupName>,
}

impl Copier {
    pub async fn connect(settings: CopySettings) -> Result<Self> {
        let (mut ledger, retired) = enter::enter(&settings).await?;
        let mut names: Vec<_> = settings.groups.iter().map(|it| &it.name).chain(&retired).collect();
        names.sort();
        let mut transaction = ledger.write().await?;
        let (cursors, table_oid) =
            (transaction.cursors(&names).await?, transaction.table_oid().await?);
        transaction.commit().await?;
        Ok(Self {
            reader: read_after(&settings, &cursors)?,
            held: None,
            retired,
            table_oid,
            closed_months: None,
            readings: BTreeMap::new(),
            has_waited: false,
            roster_stamp: None,
            unsummable: BTreeSet::new(),
            settings,
            ledger,
            cursors,
        })
    }

    /// Fails if the ledger has been replaced by an older one. Returns whether this is the first
    /// look at it, or a month has been closed, adjusted or invoiced since the last.
    pub async fn look_at_ledger(&mut self) -> Result<bool> {
        let mut transaction = self.ledger.read().await?;
        let table_oid = transaction.table_oid().await?;
        let sql = "SELECT (SELECT count(*) FROM closed_months) + (SELECT count(*) FROM adjustments)
                       + (SELECT count(*) FROM invoiced_months)";
        let closed_months = transaction.cell(sql, &[]).await?;
        transaction.commit().await?;
        let entries = self.ledger.entries().await?;
        let is_behind = |(group, cursor): (_, &Cursor)| {
            entries.get(group).is_none_or(|entry| entry.last_period_ms < cursor.last_period_ms)
        };
        if table_oid != self.table_oid || self.cursors.iter().any(is_behind) {
            return Err(LedgerError::Replaced);
        }
        Ok(self.closed_months.replace(closed_months) != Some(closed_months))
    }

    /// Copies the roster if it has changed. Call it between learning which records are durable
    /// and copying them, so that the ledger knows every account in them.
    pub async fn copy_roster(&mut self) -> Result<Option<RosterNews>> {
        let metadata = std::fs::metadata(Roster::path(&self.settings.state_dir));
        let stamp = metadata.and_then(|file| Ok((file.modified()?, file.len()))).ok();
        if self.roster_stamp == Some(stamp) {
            return Ok(None);
        }
        // A file's time is coarse: a second change within the same tick would go unseen.
        let age = stamp.and_then(|(changed, _)| changed.elapsed().ok());
        let is_settled = age.is_none_or(|age| age > Duration::from_millis(100));

        let roster = Roster::load(&self.settings.state_dir)?;
        let groups: Vec<_> = self.cursors.keys().cloned().collect();
        let mut transaction = self.ledger.write().await?;
        for group in &groups {
            transaction.put_members(group, &roster).await?;
        }
        transaction.commit().await?;
        let news = RosterNews::read(&mut self.ledger, &groups, &roster, Prefer::Roster).await?;
        self.roster_stamp = is_settled.then_some(stamp);
        Ok(Some(news).filter(|news| !news.is_empty()))
    }

    /// Copies one batch of the records up to each group's `durable` one. Returns whether more may
    /// be waiting.
    pub async fn copy(&mut self, durable: impl Fn(&GroupName) -> RecordNumber) -> Result<bool> {
        let (batch, is_full) = self.read_batch(durable)?;
        if batch.is_empty() {
            return Ok(is_full);
        }
        let mut transaction = self.ledger.write().await?;
        let mut cursors = transaction.cursors(&batch.keys().collect::<Vec<_>>()).await?;
        let (mut rows, mut appended) = (Vec::new(), Appended::All);
        for (group, frames) in &batch {
            let cursor =
                cursors.get_mut(group).ok_or_else(|| LedgerError::NoSuchGroup(group.clone()))?;
            let mut appender = Appender {
                transaction: &mut transaction,
                state_dir: &self.settings.state_dir,
                group,
                cursor,
                reading: self.readings.entry(group.clone()).or_default(),
                has_waited: self.has_waited,
                rows: &mut rows,
            };
            appended = appended.max(appender.append(frames).await?);
            transaction.save_cursor(group, cursor).await?;
        }
        transaction.insert_records(rows).await?;
        transaction.commit().await?;
        self.cursors.extend(cursors);
        if appended == Appended::UpToRival {
            tokio::time::sleep(RIVAL_SHOWS_WITHIN).await;
            self.has_waited = true;
        }
        if appended != Appended::All {
            self.readings.clear();
            (self.reader, self.held) = (read_after(&self.settings, &self.cursors)?, None);
        }
        Ok(is_full || appended != Appended::All)
    }

    /// Sums up one group whose quarter hour has ended, or with `running_too` one that has any
    /// records left to sum. Returns whether there was one.
    pub async fn sum_up(&mut self, running_too: bool) -> Result<bool> {
        let mut groups = self.cursors.iter().filter(|(group, _)| !self.unsummable.contains(*group));
        let due = groups.find_map(|(group, cursor)| {
            let all = cursor.unsummed_from_ms.filter(|_| running_too).map(|_| i64::MAX);
            Some((group.clone(), all.or(cursor.sums_due_before())?))
        });
        let Some((group, before_ms)) = due else { return Ok(false) };
        let mut transaction = self.ledger.write().await?;
        match transaction.sum_up(&group, before_ms).await {
            // Nothing was written, and the other groups need not suffer.
            Err(error @ LedgerError::BadRecord { .. }) => {
                tracing::error!("{error}; the group's sums wait until that is put right");
                self.unsummable.insert(group.clone());
            }
            summed => summed?,
        }
        let cursors = transaction.cursors(&[&group]).await?;
        transaction.commit().await?;
        self.cursors.extend(cursors);
        Ok(true)
    }

    /// Drops the periods that are older than the retention time, from the ledger and the journal.
    /// Call it when [`Self::copy`] has caught up. Returns whether more may be left to drop.
    pub async fn drop_old(&mut self, now: Timestamp) -> Result<bool> {
        let has_more = self.ledger.drop_old_records(now).await?;
        // A clock that has jumped ahead must not take the journal with it.
        let newest_ms = self.cursors.values().map(|cursor| cursor.last_period_ms).max();
        let now_ms = now.as_millisecond().min(newest_ms.unwrap_or(0)).max(0).unsigned_abs();
        if let Some(before) = Duration::from_millis(now_ms).checked_sub(self.settings.retention) {
            // A group without a cursor has no records left for this ledger.
            let copied = |group: &GroupName| {
                self.cursors.get(group).map_or(RecordNumber(u64::MAX), |cursor| cursor.last_record)
            };
            drop_segments(&self.settings.state_dir, SystemTime::UNIX_EPOCH + before, copied)?;
        }
        Ok(has_more)
    }

    pub async fn close(self) -> Result<()> {
        self.ledger.close().await
    }

    /// The frames by group, and whether the batch is full.
    fn read_batch(
        &mut self,
        durable: impl Fn(&GroupName) -> RecordNumber,
    ) -> Result<(BTreeMap<GroupName, Vec<RecordFrame>>, bool)> {
        let (mut batch, mut bytes) = (BTreeMap::<_, Vec<_>>::new(), 0);
        for _ in 0..BATCH_FRAMES {
            let next =
                self.held.take().map_or_else(|| self.reader.next_frame(), |f| Ok(Some(f)))?;
            let Some(frame) = next else { return Ok((batch, false)) };
            let group = &frame.place.group;
            if !self.cursors.contains_key(group) {
                continue;
            } else if frame.place.number > durable(group) && !self.retired.contains(group) {
                self.held = Some(frame);
                return Ok((batch, false));
            }
            bytes += frame.payload_len();
            batch.entry(group.clone()).or_default().push(frame);
            if bytes >= BATCH_BYTES {
                break;
            }
        }
        Ok((batch, true))
    }
}

fn read_after(settings: &CopySettings, cursors: &BTreeMap<GroupName, Cursor>) -> Result<Reader> {
    // From the last record itself, so that at least one is compared with the ledger's.
    let seen = |group: &GroupName| {
        cursors.get(group).map(|cursor| RecordNumber(cursor.last_record.0.saturating_sub(1)))
    };
    Ok(Reader::after(&settings.state_dir, seen)?)
}
