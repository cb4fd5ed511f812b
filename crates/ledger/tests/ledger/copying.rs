use std::time::{Duration, Instant};

use dezent_group::RecordNumber;
use dezent_journal::recall;
use dezent_ledger::testing::Postgres;
use dezent_ledger::{CopyEvent, CopyTask, LedgerError};

use super::*;

#[tokio::test]
async fn copying_again_and_in_pieces_changes_nothing() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        for _ in 0..5 {
            market.run(23);
            site.copy("a").await;
            site.copy("a").await;
        }
        assert_eq!(site.number("SELECT count(*) FROM records").await, 5 * 23 * 4 * 2);
        assert_eq!(site.bills().await, announced(&site.dir("a")));
    }
}

#[tokio::test]
async fn nothing_is_copied_before_it_is_durable() {
    for site in Site::both() {
        site.market("a", 0).run(20);
        let mut copier = Copier::connect(settings(&site.dir("a"), site.location())).await.unwrap();
        assert!(!copier.copy(|_| RecordNumber(10)).await.unwrap());
        assert_eq!(site.number("SELECT max(record) FROM records").await, 10);
        copier.copy(|_| RecordNumber(42)).await.unwrap();
        assert_eq!(site.bills().await, announced(&site.dir("a")));
    }
}

#[tokio::test]
async fn many_groups_may_start_one_ledger_at_once() {
    for site in Site::both() {
        let dirs = ["north", "south", "town", "region"].map(|name| site.dir(name));
        three_levels(dirs.each_ref().map(PathBuf::as_path), Rules::default(), at(0)).run(30);
        let mut starts = tokio::task::JoinSet::new();
        for dir in &dirs {
            let (settings, location) = (settings(dir, site.location()), site.location());
            starts.spawn(async move { catch_up(settings).await.map(drop) });
            starts.spawn(async move { Ledger::create(&location).await.map(drop) });
        }
        starts.join_all().await.into_iter().for_each(Result::unwrap);
        assert_eq!(site.bills().await, dirs.iter().flat_map(|dir| announced(dir)).collect());
    }
}

#[tokio::test]
async fn a_newer_ledger_is_left_alone() {
    for site in Site::both() {
        let mut market = site.market("a", 0);
        market.run(2);
        let (mut copier, mut ledger) = (site.copy("a").await, site.ledger().await);
        site.change("INSERT INTO ledger_versions VALUES (999)").await;
        market.run(2);
        let running = copier.copy(|_| RecordNumber(u64::MAX)).await.map(drop);
        let starting = catch_up(settings(&site.dir("a"), site.location())).await.map(drop);
        for refused in [running, starting] {
            assert!(matches!(refused, Err(LedgerError::Newer { found: 999, .. })), "{refused:?}");
        }
        let mut transaction = ledger.read().await.unwrap();
        assert_eq!(transaction.cell::<i64>("SELECT count(*) FROM records", &[]).await.unwrap(), 16);
    }
}

#[tokio::test]
async fn other_members_do_not_take_over_accounts_even_with_the_same_start() {
    for (site, start) in [0, 60].into_iter().flat_map(|at| Site::both().map(|site| (site, at))) {
        site.market("a", 0).run(2);
        site.copy("a").await;
        let dir = site.dir("b");
        let seat = dezent_journal::testing::Seat {
            name: "north",
            level: 1,
            parent: None,
            state_dir: &dir,
        };
        let mut other = Market::open(&[seat], Rules::default(), at(start));
        other.order("north", "stranger", &[]);
        other.run(2);
        let refused = catch_up(settings(&dir, site.location())).await;
        // Journals that began in the very same period differ only by their members.
        let cause = if start == 0 { "the ledger has it for another" } else { "another server's" };
        assert!(refused.unwrap_err().to_string().contains(cause));
    }
}

#[tokio::test]
async fn a_damaged_record_holds_up_only_its_own_groups_sums() {
    for site in Site::both() {
        site.market("a", 10).run(4);
        let mut copier = site.copy("a").await;
        site.change("UPDATE records SET body = watts WHERE group_name = 'north' AND level = 1")
            .await;
        while copier.sum_up(true).await.unwrap() {}
        assert_eq!(site.number("SELECT count(*) FROM quarter_hours").await, 3);
    }
}

#[tokio::test]
async fn the_task_outlasts_a_database_that_is_stopped_or_frozen() {
    const LONGER_THAN_A_STOP_WAITS: Duration = Duration::from_secs(5);
    let backend = Backend::Postgres(Postgres::start());
    let mut site = Site { backend, folder: tempfile::tempdir().unwrap() };
    let (mut market, dir, durable) =
        (site.market("a", 0), site.dir("a"), tokio::sync::watch::Sender::default());
    let mut trade = |periods| {
        market.run(periods);
        let memories = recall(&dir).unwrap().into_iter();
        durable.send_replace(memories.map(|(group, known)| (group, known.last_record())).collect());
    };
    trade(1);
    let start = |site: &Site| {
        let no_event = |event| assert!(matches!(event, CopyEvent::Changed), "{event:?}");
        CopyTask::spawn(settings(&dir, site.location()), durable.subscribe(), no_event).unwrap()
    };
    let task = start(&site);
    trade(10);
    wait_until(|| task.status().backlog == 0);

    server(&mut site).stop();
    trade(10);
    wait_until(|| task.status().trouble.is_some());
    assert_eq!(task.status().backlog, 80);
    server(&mut site).restart();
    wait_until(|| task.status() == Default::default());

    server(&mut site).freeze();
    trade(10);
    let (finished, end) = std::sync::mpsc::channel();
    std::thread::spawn(move || finished.send(task.finish()));
    assert!(end.recv_timeout(LONGER_THAN_A_STOP_WAITS).is_err());
    server(&mut site).thaw();
    assert_eq!(end.recv().unwrap(), Default::default());

    let task = start(&site);
    server(&mut site).freeze();
    trade(10);
    assert_eq!(task.stop().backlog, 80);
    server(&mut site).restart();
    wait_until(|| start(&site).stop().trouble.is_none());
    assert_eq!(site.bills().await, announced(&dir));
}

fn server(site: &mut Site) -> &mut Postgres {
    let Backend::Postgres(server) = &mut site.backend else { unreachable!() };
    server
}

fn wait_until(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(120), "it never came about");
        std::thread::sleep(Duration::from_millis(20));
    }
}
