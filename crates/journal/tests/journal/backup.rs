//! A backup of a state directory that changes meanwhile.

use dezent_journal::{Backup, Claim, Claims, Journal, StateDir};
use tempfile::TempDir;

#[test]
fn a_group_that_enters_the_ledger_during_a_backup_is_not_claimed_by_the_copy() {
    let (original, copy) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let _journal = Journal::open(StateDir::lock(original.path()).unwrap().into()).unwrap();
    let claim = |is_entered| {
        let claim = Claim { identity: "one".into(), is_entered };
        let enter = |claims: &mut Claims| claims.groups = [("town".parse().unwrap(), claim)].into();
        Claims::change(original.path(), enter).unwrap().groups
    };
    let before = claim(false);

    let target = StateDir::lock(copy.path()).unwrap();
    let backup = Backup::begin(original.path(), &target).unwrap();
    claim(true);
    backup.finish(|_| false).unwrap();

    assert_eq!(Claims::load(copy.path()).unwrap().groups, before);
}
