use dezent_journal::{Membership, Memberships, Prefer, Roster, RosterError};
use dezent_market::{Account, GroupName, Watts};
use jiff::Timestamp;

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap()
}

fn north() -> GroupName {
    "north".parse().unwrap()
}

fn with(mut roster: Roster, names: &[&str], entered: i64) -> Roster {
    for name in names {
        let member = Membership::new(name.parse().unwrap(), at(0)).entered_at(at(entered));
        roster.add(&north(), member).unwrap();
    }
    roster
}

fn as_in_ledger(roster: &Roster) -> Memberships {
    roster.members(&north()).map(|(account, member)| (account, member.clone())).collect()
}

#[test]
fn the_later_of_each_value_stands_on_whichever_side_it_is() {
    let backup = with(Roster::default(), &["ann"], 1);
    let (mut original, mut restored, ann) = (backup.clone(), backup, "ann".parse().unwrap());
    let both = |ann: &mut Membership| (ann.until, ann.limit) = (Some(at(90)), Some(Watts(1)));
    original.amend(&north(), &ann, at(10), both).unwrap();
    restored.amend(&north(), &ann, at(20), |ann| ann.limit = Some(Watts(2))).unwrap();

    for (mut own, other) in [(original.clone(), &restored), (restored.clone(), &original)] {
        own.take_over(&north(), &as_in_ledger(other), Prefer::Roster).unwrap();
        let (_, ann) = own.find(&north(), &ann).unwrap();
        assert_eq!((ann.until, ann.limit), (Some(at(90)), Some(Watts(2))));
    }
}

#[test]
fn members_on_reused_accounts_move_and_none_is_erased_in_anothers_place() {
    let backup = with(Roster::default(), &["ann"], 1);
    let mut original = with(backup.clone(), &["gone", "carl"], 2);
    original.update(&north(), &"gone".parse().unwrap(), Membership::erase).unwrap();
    let (mut restored, known) =
        (with(backup, &["dora", "emil", "carl"], 3), as_in_ledger(&original));

    let refused = restored.take_over(&north(), &known, Prefer::Roster);
    assert!(matches!(refused, Err(RosterError::AccountReused(_, Account(17)))), "{refused:?}");
    let moves = restored.vacate_reused_accounts(&north(), &known, at(5)..at(9)).unwrap();
    let moves: Vec<_> = moves.iter().map(|(from, to)| (from.0, to.0)).collect();
    assert_eq!(moves, [(17, 20), (18, 21), (19, 18)]);
    let group = north();
    let names = restored.members(&group).map(|(_, it)| it.name.as_ref().map_or("", |n| n.as_str()));
    assert_eq!(names.collect::<Vec<_>>(), ["ann", "", "carl", "", "dora", "emil"]);
    assert_eq!(restored.reused_accounts(&north(), &known), []);
}
