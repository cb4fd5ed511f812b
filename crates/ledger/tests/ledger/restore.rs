use dezent_group::RecordNumber;
use dezent_journal::{Backup, Membership, Roster, StateDir};
use dezent_ledger::{LedgerError, OWN_ACCOUNT, Owner};
use dezent_market::Side;

use super::*;

pub(super) fn copy_state(site: &Site, from: &str, to: &str) -> StateDir {
    let copy = StateDir::lock(&site.dir(to)).unwrap();
    Backup::begin(&site.dir(from), &copy).unwrap().finish(|_| false).unwrap();
    copy
}

const CLEARINGS: &str = "SELECT count(*) FROM records WHERE group_name = 'north' AND level = 1";

#[tokio::test]
async fn a_backup_goes_on_and_the_ledger_keeps_what_came_after_it() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(10);
        copy_state(&site, "a", "b");
        let in_both = announced(&site.dir("b"));
        market.run(40);
        site.copy("a").await;
        drop(market);

        // Long enough to pass the dead machine's numbers, and to leave the gap's segment.
        let mut restored = site.market("b", 60);
        for periods in [200, 5] {
            restored.run(periods);
            site.copy("b").await;
        }
        assert_eq!(site.number(CLEARINGS).await, 255);
        let mut expected = announced(&site.dir("a"));
        for (key, bill) in announced(&site.dir("b")) {
            *expected.get_mut(&key).unwrap() += bill - in_both[&key];
        }
        assert_eq!(site.bills().await, expected);

        // The old machine comes back.
        site.market("a", 80).run(2);
        let refused = catch_up(settings(&site.dir("a"), site.location())).await;
        assert!(matches!(refused, Err(LedgerError::Duplicate(_))), "{refused:?}");
    }
}

#[tokio::test]
async fn periods_that_were_open_are_neither_billed_twice_nor_left_open() {
    for site in Site::both() {
        let (south, rest) = (site.dir("south"), site.dir("rest"));
        let mut market = three_levels([&rest, &south, &rest, &rest], Rules::default(), at(0));
        market.set_deaf("south", true);
        market.run(2);
        copy_state(&site, "south", "backup");
        market.set_deaf("south", false);
        market.run(2);
        market.set_deaf("south", true);
        market.run(3);
        drop(market);
        site.copy("south").await;
        let before = site.bills().await;

        let backup = site.dir("backup");
        let mut market = three_levels([&rest, &backup, &rest, &rest], Rules::default(), at(60));
        market.order("south", "house", &[]);
        market.run(4);
        site.copy("backup").await;
        assert_eq!(site.bills().await, before);
        assert!(before.contains_key(&(name("south"), OWN_ACCOUNT)));

        site.copy("rest").await;
        site.bills().await;
        let mut ledger = site.ledger().await;
        let mut transaction = ledger.read().await.unwrap();
        let first = &transaction.sums(&name("south"), ALWAYS, Accounts::None).await.unwrap()[0];
        assert_eq!((first.periods, first.open_periods, first.unknown_periods), (7, 0, 3));
        // The parent sold it power in three periods that it never heard of.
        let balances = transaction.balances(&[name("south")], ALWAYS).await.unwrap();
        assert!(balances[&name("south")].unmatched < Money::ZERO);
    }
}

#[tokio::test]
async fn a_second_process_under_the_same_name_is_refused() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(10);
        copy_state(&site, "a", "backup");
        copy_state(&site, "a", "unmarked").make_original().unwrap();
        market.run(40);
        site.copy("a").await;

        // The backup starts while the original runs. The plain copy says nothing of its gap.
        for (copy, second) in [("backup", 10), ("unmarked", 60)] {
            let mut twin = site.market(copy, second);
            twin.order("north", "bakery", &[Market::firm(Side::Buy, 5)]);
            twin.run(3);
            let refused = catch_up(settings(&site.dir(copy), site.location())).await;
            assert!(matches!(refused, Err(LedgerError::Duplicate(_))), "{copy}: {refused:?}");
        }
        market.run(2);
        site.copy("a").await;
        assert_eq!(site.bills().await, announced(&site.dir("a")));
    }
}

#[tokio::test]
async fn a_new_journal_goes_on_after_a_lost_one() {
    for site in Site::both() {
        for (dir, second) in [("a", 0), ("b", 60)] {
            site.market(dir, second).run(10);
            if dir == "b" {
                let mut heir = Owner::load(&site.dir(dir), &site.location()).unwrap();
                assert_eq!(heir.adopt(&mut site.ledger().await).await.unwrap().len(), 4);
            }
            site.copy(dir).await;
        }
        assert_eq!(site.number(CLEARINGS).await, 20);
        site.bills().await;
    }
}

#[tokio::test]
async fn a_backups_roster_learns_from_the_ledger_who_has_joined_and_left() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(2);
        copy_state(&site, "a", "b");
        market.order("north", "newcomer", &[]);
        market.order("north", "forgotten", &[]);
        drop(market);
        let (north, mut newer) = (name("north"), Roster::load(&site.dir("a")).unwrap());
        newer.update(&north, &"roof".parse().unwrap(), |roof| roof.until = Some(at(5))).unwrap();
        for member in ["bakery", "forgotten"] {
            newer.update(&north, &member.parse().unwrap(), Membership::erase).unwrap();
        }
        site.copy("a").await;
        let mut ledger = site.ledger().await;
        let mut transaction = ledger.write().await.unwrap();
        for (account, _) in newer.members(&north).filter(|(_, member)| member.name.is_none()) {
            transaction.erase_member(&north, account).await.unwrap();
        }
        transaction.commit().await.unwrap();
        newer.save(&StateDir::lock(&site.dir("a")).unwrap()).unwrap();
        assert!(site.copy("a").await.copy_roster().await.unwrap().is_none());

        let mut copier = Copier::connect(settings(&site.dir("b"), site.location())).await.unwrap();
        let mut older = Roster::load(&site.dir("b")).unwrap();
        copier.copy_roster().await.unwrap().unwrap().add_to(&mut older).unwrap();
        assert_eq!(older, newer);
    }
}

#[tokio::test]
async fn only_a_restore_takes_the_place_of_a_restored_group() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(10);
        copy_state(&site, "a", "early");
        market.run(1_000);
        copy_state(&site, "a", "late");
        market.run(10);
        site.copy("a").await;
        drop(market);
        let mut restored = site.market("early", 600);
        restored.run(5);
        site.copy("early").await;

        // The old machine's numbers are far ahead, and all but its last records are the ledger's.
        site.market("a", 700).run(2);
        let refused = catch_up(settings(&site.dir("a"), site.location())).await;
        assert!(matches!(refused, Err(LedgerError::Duplicate(_))), "{refused:?}");
        restored.run(5);
        site.copy("early").await;

        site.market("late", 800).run(5);
        site.copy("late").await;
        assert_eq!(site.number(CLEARINGS).await, 1_020 + 10 + 5);
        site.bills().await;
    }
}

#[tokio::test]
async fn a_backup_that_is_ahead_of_the_ledger_gives_way_to_the_running_original() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(10);
        copy_state(&site, "a", "twin");
        site.market("twin", 5).run(2);
        let mut twin = Copier::connect(settings(&site.dir("twin"), site.location())).await.unwrap();
        twin.copy(|_| RecordNumber(u64::MAX)).await.unwrap();

        market.run(4);
        site.copy("a").await;
        let refused = twin.copy(|_| RecordNumber(u64::MAX)).await;
        assert!(matches!(refused, Err(LedgerError::Duplicate(_))), "{refused:?}");
        assert_eq!(site.bills().await, announced(&site.dir("a")));
    }
}
