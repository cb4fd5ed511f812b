//! `dezent rewind` on a tree whose time in the future spans several files of the journal.

use std::fs;
use std::path::Path;

use dezent_journal::testing::three_levels;
use dezent_ledger::Location;
use dezent_ledger::testing::{catch_up, settings};
use dezent_market::Rules;
use jiff::{Timestamp, ToSpan};

use crate::audit::audit;
use crate::common::{Expect, dezent};

const CONFIG: &str = r#"group = [
    { name = "region", level = 3 },
    { name = "town", level = 2, parent = "region" },
    { name = "north", level = 1, parent = "town" },
    { name = "south", level = 1, parent = "town" },
]"#;

async fn trade(state: &Path, from: Timestamp, periods: u64) {
    three_levels([state; 4], Rules::default(), from).run(periods);
    catch_up(settings(state, Location::in_state_dir(state))).await.unwrap();
}

#[tokio::test]
async fn the_true_periods_stay_also_if_retention_has_taken_them_from_the_journal() {
    for is_trimmed in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let (state, now) = (folder.path().join("state"), Timestamp::now());
        fs::write(folder.path().join("dezent.toml"), CONFIG).unwrap();
        trade(&state, now - 1.hour(), 10).await;
        trade(&state, now + 87_600.hours(), 200).await;
        let files = state.join("journal").read_dir().unwrap().map(|file| file.unwrap().path());
        let mut files: Vec<_> = files.collect();
        files.sort();
        assert!(files.len() > 3);
        for old in files.iter().rev().skip(2).filter(|_| is_trimmed) {
            fs::remove_file(old).unwrap();
        }

        let today = Timestamp::now().strftime("%F").to_string();
        dezent(["rewind", "--today", &today]).current_dir(&folder).exits(0);
        trade(&state, Timestamp::now() + 1.minute(), 4).await;
        let audited = audit(&state).json();
        assert_eq!(audited["periods"], if is_trimmed { 4 } else { 14 });
        assert_eq!(audited["ledger"]["periods"], 14);
    }
}
