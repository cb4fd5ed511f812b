//! A state directory: one record in the midst of a real run, a whole segment, and the roster.

use std::path::PathBuf;
use std::sync::LazyLock;

use dezent_audit::{Auditor, audit_journals};
use dezent_group::Numbered;
use dezent_journal::testing::{cluster_in_north, three_levels, tied_trees};
use dezent_journal::{Reader, Roster, decode_record, encode_record, recall};
use dezent_market::{GroupName, Rules};
use tempfile::TempDir;

use crate::{Target, numbered, scratch, start};

pub(crate) const RECORD: Target = Target {
    name: "journal_record",
    samples: || numbered(RECORDS.iter().map(|(_, numbered)| encode_record(&numbered.record))),
    check: record,
};

pub(crate) const SEGMENT: Target = Target {
    name: "journal_segment",
    samples: || vec![std::fs::read(first_segment(&tree())).expect("a segment")],
    check: segment,
};

pub(crate) const ROSTER: Target = Target {
    name: "roster",
    samples: || vec![include_bytes!("../../../crates/journal/tests/format-1/members.json").into()],
    check: roster,
};

/// Of a tree with a cluster, and of trees with deals between them.
static RECORDS: LazyLock<Vec<(GroupName, Numbered)>> = LazyLock::new(|| {
    let tied = scratch();
    tied_trees(tied.path(), start()).run(22);
    let frames = [tree(), tied].map(|state| {
        let mut reader = Reader::from_start(state.path()).expect("a journal");
        std::iter::from_fn(|| reader.next_frame().expect("a frame")).collect::<Vec<_>>()
    });
    let read = |frame: dezent_journal::RecordFrame| {
        (frame.place.group.clone(), frame.decode().expect("a record"))
    };
    frames.into_iter().flatten().map(read).collect()
});

fn tree() -> TempDir {
    let state = scratch();
    let mut market = three_levels([state.path(); 4], Rules::default(), start());
    cluster_in_north(&mut market, "00:00", "24:00");
    market.run(3);
    state
}

fn first_segment(state: &TempDir) -> PathBuf {
    state.path().join("journal/0000000001.journal")
}

/// What is read is written back the same, and the audit gets through the run with it.
fn record(input: &[u8]) -> bool {
    let Some((&nth, payload)) = input.split_first() else { return false };
    let nth = usize::from(nth) % RECORDS.len();
    let period = RECORDS[nth].1.record.period().unwrap_or_default();
    let Ok(record) = decode_record(payload, period) else { return false };
    assert_eq!(decode_record(&encode_record(&record), period).ok().as_ref(), Some(&record));

    let mut auditor = Auditor::default();
    for (at, (group, numbered)) in RECORDS.iter().enumerate() {
        let record = if at == nth { &record } else { &numbered.record }.clone();
        auditor.take(group, Numbered { number: numbered.number, record }, false);
    }
    let report = auditor.finish();
    assert!(report.is_ok() || record != RECORDS[nth].1.record, "{report:?}");
    true
}

/// What the audit passes, a server can start from.
fn segment(input: &[u8]) -> bool {
    let state = scratch();
    std::fs::create_dir(state.path().join("journal")).expect("a folder");
    std::fs::write(first_segment(&state), input).expect("a segment");
    let passes = audit_journals(&[state.path().to_owned()]).is_ok_and(|report| report.is_ok());
    let starts = recall(state.path());
    assert!(!passes || starts.is_ok(), "{starts:?}");
    passes
}

/// Each name leads to its own account.
fn roster(input: &[u8]) -> bool {
    let state = scratch();
    std::fs::write(Roster::path(state.path()), input).expect("a roster");
    let Ok(roster) = Roster::load(state.path()) else { return false };
    for group in roster.groups() {
        for (account, member) in roster.members(group) {
            let found = member.name.as_ref().map(|name| roster.find(group, name).ok());
            assert!(found.is_none_or(|found| found == Some((account, member))), "{member:?}");
        }
    }
    true
}
