use std::path::Path;

use dezent_journal::{Roster, StateDir};

#[test]
fn format_version_1_is_read_whole_and_written_with_the_same_members() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    let copy = tempfile::tempdir().unwrap();
    Roster::load(&stored).unwrap().save(&StateDir::lock(copy.path()).unwrap()).unwrap();
    let text = |dir: &Path| std::fs::read_to_string(Roster::path(dir)).unwrap();
    assert_eq!(
        text(copy.path()),
        text(&stored).trim_end().replace("\"version\":1", "\"version\":2")
    );
}
