//! The record of who changed what and when, one line of JSON for each change.
//!
//! It has accounts, and never a member's name, meter id or details, nor a typed reason. An erasure
//! therefore has nothing to remove from it. It is a file and no table, because revoking must work
//! while the database is away.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use dezent_base::file::{Readers, sync_folder_of};
use dezent_billing::Month;
use dezent_journal::StateDir;
use dezent_market::{Account, GroupName, MemberName};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// More are written as several lines, so that every line fits into [`PAGE_BYTES`].
const ACCOUNTS_PER_LINE: usize = 10_000;
const PAGE_BYTES: u64 = 1 << 20;
const CHANGES_PER_PAGE: usize = 50;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "through", rename_all = "snake_case")]
pub enum Author {
    Console {
        /// Whom the link was made for.
        name: Option<MemberName>,
        /// When this login began, which tells it from the others.
        login: Timestamp,
    },
    /// A call with the operator's certificate, as from the commands that talk to the server.
    Api,
    /// A command that works on the books itself.
    Command { user: Option<String> },
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum What {
    Added,
    TokenGiven,
    GatewayExtended,
    LinkGiven,
    LimitSet { limit_w: u64 },
    MetersSet { since: Option<Timestamp> },
    BusSet,
    Ended { until: Timestamp },
    Revoked,
    Erased,
    DetailsSet { keys: Vec<String> },
    Adjusted { entry: u64, amount_ct: i64 },
    ReadingsBooked { meters: usize, added: usize, corrected: usize },
    ReadingsWithdrawn { count: usize },
    MonthClosed { month: Month, accepts_unsettled: bool },
    MonthInvoiced { month: Month },
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Change {
    pub(crate) at: Timestamp,
    pub(crate) by: Author,
    pub(crate) what: What,
    pub(crate) group: GroupName,
    pub(crate) accounts: Vec<Account>,
}

#[derive(Debug, Default)]
pub(crate) struct Page {
    /// The latest first. None stands for a damaged line.
    pub(crate) changes: Vec<Option<Change>>,
    /// Where the next page ends, if there is one.
    pub(crate) earlier: Option<u64>,
}

impl Author {
    /// This process's user, as its environment names it.
    pub fn command() -> Self {
        let user = std::env::var("SUDO_USER").or_else(|_| std::env::var("USER")).ok();
        Self::Command { user: user.map(|user| user.chars().take(64).collect()) }
    }
}

impl Change {
    pub(crate) fn of_group(author: &Author, what: What, group: &GroupName) -> Self {
        let (by, group) = (author.clone(), group.clone());
        Self { at: Timestamp::now(), by, what, group, accounts: Vec::new() }
    }
}

fn path(state_dir: &Path) -> PathBuf {
    state_dir.join("changes.jsonl")
}

/// The changes have been made, so a failure here is only logged: a caller would repeat them.
pub(crate) fn append(state_dir: &Path, changes: &[Change]) {
    let path = path(state_dir);
    if !changes.is_empty()
        && let Err(cause) = write(&path, changes)
    {
        tracing::error!("a change was made, but {} lacks it: {cause}", path.display());
    }
}

fn write(path: &Path, changes: &[Change]) -> io::Result<()> {
    let mut options = OpenOptions::new();
    let mut file =
        options.read(true).append(true).create(true).mode(Readers::Owner as u32).open(path)?;
    // A server and commands may write at once.
    file.lock()?;
    let (mut lines, mut last) = (Vec::new(), [b'\n']);
    match file.metadata()?.len() {
        0 => {
            StateDir::hand_over(path);
            sync_folder_of(path)?;
        }
        length => file.read_exact_at(&mut last, length - 1)?,
    }
    // A crash has cut the last line short.
    lines.extend((last != [b'\n']).then_some(b'\n'));
    for change in changes {
        let none = change.accounts.is_empty().then_some(&[][..]);
        for accounts in change.accounts.chunks(ACCOUNTS_PER_LINE).chain(none) {
            serde_json::to_writer(
                &mut lines,
                &Change { accounts: accounts.into(), ..change.clone() },
            )?;
            lines.push(b'\n');
        }
    }
    file.write_all(&lines)?;
    file.sync_data()
}

/// The changes that end at this place in the file, or else the latest.
pub(crate) fn read(state_dir: &Path, before: Option<u64>) -> io::Result<Page> {
    let file = match File::open(path(state_dir)) {
        Err(absent) if absent.kind() == io::ErrorKind::NotFound => return Ok(Page::default()),
        file => file?,
    };
    file.lock_shared()?;
    let mut end = file.metadata()?.len().min(before.unwrap_or(u64::MAX));
    let start = end.saturating_sub(PAGE_BYTES);
    let mut bytes = vec![0; (end - start) as usize];
    file.read_exact_at(&mut bytes, start)?;
    let mut changes = Vec::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n').rev().take(CHANGES_PER_PAGE) {
        let may_begin_earlier = start > 0 && end - line.len() as u64 == start;
        if may_begin_earlier && !changes.is_empty() {
            break;
        }
        changes.push(serde_json::from_slice(line).ok());
        end -= line.len() as u64;
    }
    Ok(Page { changes, earlier: (end > 0).then_some(end) })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn added(accounts: std::ops::Range<u32>) -> Change {
        let change = Change::of_group(&Author::Api, What::Added, &"north".parse().unwrap());
        Change { accounts: accounts.map(Account).collect(), ..change }
    }

    #[test]
    fn pages_give_each_account_once_however_long_the_lines_are() {
        let dir = tempfile::tempdir().unwrap();
        append(dir.path(), &[added(0..200_000)]);
        append(dir.path(), &Vec::from_iter((200_000..200_060).map(|it| added(it..it + 1))));
        let (mut seen, mut before) = (Vec::new(), Some(u64::MAX));
        while before.is_some() {
            let page = read(dir.path(), before).unwrap();
            seen.extend(
                page.changes.into_iter().flat_map(|it| it.unwrap().accounts.into_iter().rev()),
            );
            before = page.earlier;
        }
        assert!(seen.into_iter().eq((0..200_060).rev().map(Account)));
    }

    #[test]
    fn a_line_that_a_crash_cut_short_spoils_no_other() {
        let (dir, change) = (tempfile::tempdir().unwrap(), added(16..17));
        std::fs::write(path(dir.path()), "{\"at\":\"20").unwrap();
        append(dir.path(), std::slice::from_ref(&change));
        assert_eq!(read(dir.path(), None).unwrap().changes, [Some(change), None]);
    }
}
