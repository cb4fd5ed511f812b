//! The journal on a real disk: what it keeps, what it drops, and what it refuses.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dezent_group::*;
use dezent_journal::*;
use dezent_market::*;
use dezent_winzent::BridgeStanding;
use tempfile::TempDir;

fn north() -> GroupName {
    "north".parse().unwrap()
}

/// Terms, a gap, and three records for each period, with every field in use. The first two periods
/// have only those of format 1.
fn records(periods: u64) -> Vec<(GroupName, Numbered)> {
    let (second, third) = (Level::new(2).unwrap(), Level::new(3).unwrap());
    let rules = Rules { floor: Price(-1_000), reserve_refund: Price(-2_000), ..Rules::default() };
    let changes = vec![RuleChange { from: Period(9_000), rules: Rules::default() }];
    let terms = Terms { top_level: third, rules, changes };
    let mut records = vec![Record::Terms(Arc::new(terms)), Record::Gap { until: Period(100) }];

    let entry = |account, side, watts, limit: Option<i32>| {
        let firm = Order::firm(side, Watts(watts), Price(9_000), Concession::FULL).unwrap();
        Entry { account: Account(account), order: firm.with_limit(limit.map(Price)).unwrap() }
    };
    for period in (100..100 + periods).map(Period) {
        let mut book = Book::default();
        let lane: GroupName = "läne".parse().unwrap();
        book.push_section(&lane, [entry(20, Side::Sell, period.0, Some(-5))]).unwrap();
        book.push_section(&north(), [entry(16, Side::Buy, 2_000_000_000, None)]).unwrap();
        let mut inputs = Inputs::new(period, rules, second, false, book);
        let mut bridge = BridgeStanding::default();
        if period < Period(102) {
            inputs.rule_version = RuleVersion::FIRST;
        } else {
            inputs.last_flexible = Some(Period(101));
            bridge = BridgeStanding { balance: Money(-5), cover: Money(9) };
        }
        let fills =
            vec![PlacedFill { position: 1, level: third, fill: Fill::at(Watts(7), Price(-9)) }];
        records.extend([
            Record::Cleared(Arc::new(Cleared {
                grid: None,
                clearing: run_period(&inputs).unwrap(),
                inputs,
                sources: vec![Source {
                    child: lane.clone(),
                    groups: vec![lane],
                    open: vec![Period(100)],
                }],
                escalated_to: Some("town".parse().unwrap()),
                deliveries: Vec::new(),
                bridge,
            })),
            Record::Answered(Arc::new(Answered {
                period,
                status: Status::Silent,
                fills: vec![],
                curtailed: vec![],
            })),
            Record::Corrected(Arc::new(Answered {
                period,
                status: Status::Final,
                fills,
                curtailed: vec![],
            })),
        ]);
    }
    let numbered = |(number, record)| (north(), Numbered { number: RecordNumber(number), record });
    (1..).zip(records).map(numbered).collect()
}

fn open(dir: &Path) -> Result<Journal, JournalError> {
    Journal::open(Arc::new(StateDir::lock(dir)?))
}

fn written(records: &[(GroupName, Numbered)], segment_bytes: u64) -> TempDir {
    let dir = TempDir::new().unwrap();
    let mut journal = open(dir.path()).unwrap().with_segment_bytes(segment_bytes);
    records.chunks(2).for_each(|batch| journal.append(batch).unwrap());
    dir
}

fn read_rest(reader: &mut Reader) -> Result<Vec<(GroupName, Numbered)>, JournalError> {
    let mut records = Vec::new();
    while let Some(frame) = reader.next_frame()? {
        records.push((frame.place.group.clone(), frame.decode()?));
    }
    Ok(records)
}

fn read_all(dir: &Path) -> Result<Vec<(GroupName, Numbered)>, JournalError> {
    read_rest(&mut Reader::from_start(dir)?)
}

fn segment(dir: &TempDir, index: u64) -> PathBuf {
    dir.path().join(format!("journal/{index:010}.journal"))
}

#[test]
fn records_come_back_across_segments_and_a_restart_needs_only_the_last() {
    let records = records(100);
    let dir = written(&records, 1_000);
    assert!(segment(&dir, 4).exists());
    assert_eq!(read_all(dir.path()).unwrap(), records);

    let mut whole = Memory::default();
    records.into_iter().for_each(|(_, record)| whole.apply(record).unwrap());
    std::fs::remove_file(segment(&dir, 1)).unwrap();
    assert_eq!(open(dir.path()).unwrap().memory(&north()), whole);
}

#[test]
fn a_pause_between_periods_starts_the_next_segment_early() {
    let (dir, records) = (TempDir::new().unwrap(), records(40));
    let mut journal = open(dir.path()).unwrap().with_segment_bytes(4_000);
    let segments = || dir.path().join("journal").read_dir().unwrap().count();
    for record in &records {
        let before = segments();
        journal.append(std::slice::from_ref(record)).unwrap();
        assert_eq!(segments(), before, "no append had to wait for a new segment");
        journal.use_pause();
        assert!(segments() == before || matches!(record.1.record, Record::Corrected(_)));
    }
    assert!(segments() > 2);
    assert_eq!(read_all(dir.path()).unwrap(), records);
}

#[test]
fn format_version_1_stays_readable() {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    assert_eq!(read_all(&dir).unwrap(), records(2));
}

#[test]
fn a_reader_follows_a_running_writer() {
    let dir = TempDir::new().unwrap();
    let mut journal = open(dir.path()).unwrap().with_segment_bytes(500);
    let mut reader = Reader::from_start(dir.path()).unwrap();
    for batch in records(40).chunks(5) {
        journal.append(batch).unwrap();
        assert_eq!(read_rest(&mut reader).unwrap(), batch);
    }
}

#[test]
fn a_write_cut_short_at_any_byte_loses_only_itself() {
    let records = records(1);
    let before = std::fs::read(segment(&written(&records[..2], u64::MAX), 1)).unwrap();
    let dir = written(&records[..3], u64::MAX);
    let after = std::fs::read(segment(&dir, 1)).unwrap();
    for len in before.len()..after.len() {
        std::fs::write(segment(&dir, 1), &after[..len]).unwrap();
        open(dir.path()).unwrap().append(&records[2..]).unwrap();
        assert_eq!(read_all(dir.path()).unwrap(), records);
    }
}

#[test]
fn zeros_after_a_power_cut_are_dropped() {
    let records = records(10);
    let dir = written(&records, u64::MAX);
    let whole = std::fs::read(segment(&dir, 1)).unwrap();
    for sector in 1..whole.len() / 512 {
        let mut bytes = whole.clone();
        bytes[sector * 512..].fill(0);
        std::fs::write(segment(&dir, 1), bytes).unwrap();
        let kept = open(dir.path()).unwrap().memory(&north()).last_record().0 as usize;
        assert!(kept > 0 && kept < records.len());
        assert_eq!(read_all(dir.path()).unwrap(), records[..kept]);
    }
}

#[test]
fn no_altered_byte_goes_unnoticed() {
    let dir = written(&records(1), u64::MAX);
    let whole = std::fs::read(segment(&dir, 1)).unwrap();
    for position in 0..whole.len() {
        for flip in [0x01, 0x80] {
            let mut bytes = whole.clone();
            bytes[position] ^= flip;
            std::fs::write(segment(&dir, 1), &bytes).unwrap();
            assert!(open(dir.path()).is_err(), "byte {position} ^ {flip}");
            assert_eq!(std::fs::read(segment(&dir, 1)).unwrap(), bytes, "evidence is left alone");
        }
    }
}

#[test]
fn an_altered_record_is_named_by_group_and_period() {
    let dir = written(&records(1)[..3], u64::MAX);
    let mut bytes = std::fs::read(segment(&dir, 1)).unwrap();
    let within_last_record = bytes.len() - 40;
    bytes[within_last_record] ^= 1;
    std::fs::write(segment(&dir, 1), bytes).unwrap();
    let message = read_all(dir.path()).unwrap_err().to_string();
    assert!(message.starts_with("group \"north\", period 100, record 3"), "{message}");
}

#[test]
fn a_newer_format_is_left_alone() {
    let dir = written(&[], u64::MAX);
    std::fs::write(segment(&dir, 1), b"dezentJ\n\x03\0\0\0").unwrap();
    assert!(matches!(open(dir.path()), Err(JournalError::NewerFormat { version: 3, .. })));
}

#[test]
fn a_second_writer_is_locked_out() {
    let dir = TempDir::new().unwrap();
    let _first = open(dir.path()).unwrap();
    assert!(matches!(open(dir.path()), Err(JournalError::Locked(_))));
}

#[test]
fn history_pages_through_corrections_and_says_what_is_gone() {
    let dir = written(&records(100), 1_000);
    let page = |from| {
        let mut told = Vec::new();
        let wanted = RecordNumber(from)..=RecordNumber(302);
        let history = history(dir.path(), &north(), wanted, |announcement| {
            told.push((announcement.period.0, announcement.is_correction));
            if told.len() == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        (told, history.unwrap())
    };
    let (told, history) = page(200);
    assert_eq!(told, [(165, true), (166, false), (166, true)]);
    assert_eq!(history, History { reached: RecordNumber(203), kept_from: None });

    std::fs::remove_file(segment(&dir, 1)).unwrap();
    let (told, history) = page(1);
    assert!(told[0].0 > 100 && history.kept_from > Some(RecordNumber(2)), "{history:?}");
}

#[test]
fn accounts_survive_a_restart_and_an_erased_one_is_never_reused() {
    let temp = TempDir::new().unwrap();
    let dir = StateDir::lock(temp.path()).unwrap();
    let join_and_be_erased = |name: &str| {
        let (mut roster, name) = (Roster::load(dir.path()).unwrap(), name.parse().unwrap());
        let account = roster
            .add(&north(), Membership::new(MemberName::clone(&name), jiff::Timestamp::UNIX_EPOCH));
        roster.update(&north(), &name, |member| member.name = None).unwrap();
        roster.save(&dir).unwrap();
        assert_eq!(Roster::load(dir.path()).unwrap(), roster);
        account.unwrap().0
    };
    assert_eq!(["zoo", "bakery", "zoo"].map(join_and_be_erased), [16, 17, 18]);
}
