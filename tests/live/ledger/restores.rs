//! What only the state directory or only the ledger knows, when the other is restored.

use dezent_client::{ClientError, Seat};
use dezent_ledger::testing::Postgres;
use dezent_net::Credentials;
use tonic::Code;

use super::number;
use super::operator::{CONFIG, METER, config, does_not_start, dump, empty, restore, wait_for};
use crate::common::Expect;
use crate::process::eventually;
use crate::site::{Site, block_on, seat};

/// Why the holder cannot trade, if it cannot.
fn refusal(holder: &Credentials) -> Option<Code> {
    let seat = Seat::new(holder.target(), holder.group(), holder.members());
    match block_on(async { seat.join().await.map(drop) }) {
        Ok(()) => None,
        Err(ClientError::Call(status)) => Some(status.code()),
        Err(error) => panic!("{error}"),
    }
}

/// What a member has bought, and what it has sold.
fn energy(postgres: &Postgres, member: &str) -> [u64; 2] {
    let sql = "SELECT CAST(sum(energy_wms) AS BIGINT) FROM sums JOIN members USING (account)";
    let sum = |sells| format!("{sql} WHERE name = '{member}' AND sells = {sells}");
    [0, 1].map(|sells| number(&postgres.location(), &sum(sells)))
}

fn mentions_meter(site: &Site) -> bool {
    let files = site.state().read_dir().unwrap().map(|entry| std::fs::read(entry.unwrap().path()));
    files.flatten().any(|bytes| bytes.windows(METER.len()).any(|part| part == METER.as_bytes()))
}

#[test]
fn a_ledger_gets_back_its_closes_and_erasures_after_an_old_dump_or_a_total_loss() {
    let postgres = Postgres::start();
    let count = |rows: &str| number(&postgres.location(), &format!("SELECT count(*) FROM {rows}"));
    let mut site = Site::start(&config("main", Some(&postgres)));
    site.fill_january();
    site.server.stop();
    let (old, only_database) = (dump(&postgres), ["--database", &postgres.url()]);
    assert_eq!(site.close("2025-01", &only_database), [1, 2]);
    let frozen = site.january();

    restore(&postgres, &old);
    let faults = String::from_utf8(site.run("audit").args(CONFIG).exits(1).stdout).unwrap();
    assert!(faults.contains("has lost the close of 2025-01"), "{faults}");
    assert_eq!(site.january(), frozen);

    site.restart();
    assert!(mentions_meter(&site));
    site.run("member erase ann").exits(0);
    let (erased, differences) = (site.january(), count("erased_differences"));
    assert!(differences > 0);
    restore(&postgres, &old);
    wait_for(&postgres, "members WHERE name IS NULL");
    assert_eq!((count("readings"), count("erased_differences")), (0, differences));
    assert_eq!(count(&format!("statements WHERE meters LIKE '%{METER}%'")), 0);
    assert_eq!(site.january(), erased);
    assert_eq!(site.close("2025-02", CONFIG), [3]);
    site.server.stop();
    assert!(!mentions_meter(&site));

    empty(&postgres);
    does_not_start(&site.dir, "dezent ledger rebuild");
    site.run("ledger rebuild").exits(0);
    site.restart();
    wait_for(&postgres, "closed_months WHERE month = '2025-02'");
    assert_eq!(site.january(), erased);
    assert_eq!(count("statements WHERE number IN (1, 2, 3)"), 3);
}

#[test]
fn a_dump_without_its_state_directory_closes_no_month() {
    let postgres = Postgres::start();
    let mut site = Site::start(&config("main", Some(&postgres)));
    site.fill_january();
    site.server.stop();
    restore(&postgres, &dump(&postgres));
    std::fs::rename(site.state(), site.dir.path().join("on another machine")).unwrap();
    site.closing("2025-01")
        .args(["--database", &postgres.url()])
        .is_refused(&["restored from a dump"]);
}

#[test]
fn a_backup_learns_from_postgres_what_was_revoked_used_and_changed() {
    let mut postgres = Postgres::start();
    let mut site = Site::start(&config("main", Some(&postgres)).replace("level = 1", "level = 2"));
    let [kept, revoked] = ["kept", "revoked"].map(|name| block_on(site.member(name)));
    let token = site.token(["member", "add", "late"]);
    let child = block_on(site.join(&site.token(["group", "add", "lane"]), "lane"));
    wait_for(&postgres, "members WHERE name = 'late'");
    site.back_up();

    block_on(site.join(&token, "late"));
    site.run("member set kept --limit-kw 7 --meter NEW --at 2030-01-01").exits(0);
    site.run("member end late --at 2031-01-01").exits(0);
    site.run("member add quiet --agent no").exits(0);
    wait_for(&postgres, "members WHERE name = 'quiet'");
    site.run("group revoke lane").exits(0);
    site.run("member revoke revoked").exits(0);
    let terms = |site: &Site| {
        let listed = site.run("member list --json").json();
        let members = listed["members"].as_array().unwrap().iter();
        members
            .map(|it| ["limit_w", "meters", "until"].map(|key| it[key].clone()))
            .collect::<Vec<_>>()
    };
    let before = terms(&site);

    for is_away in [false, true] {
        site.lose_state();
        if is_away {
            postgres.stop();
        }
        site.restart();
        let stranger = site.agent("quiet", 500);
        if is_away {
            stranger.logs("restored from a backup");
            assert_eq!([&kept, &revoked].map(refusal), [Some(Code::Unavailable); 2]);
            postgres.restart();
        }
        eventually("the certificate to be good", || refusal(&kept).is_none().then_some(()));
        assert_eq!(refusal(&revoked), Some(Code::Unauthenticated));
        assert!(block_on(child.confirm(child.target().address())).is_err());
        let again = block_on(Credentials::join(&token, &site.dir.path().join("again")));
        assert!(again.unwrap_err().to_string().contains("has been used"));
        eventually("the later terms", || (terms(&site) == before).then_some(()));
        stranger.logs("dezent member token");
    }

    // Two backups cannot vouch for each other.
    site.lose_state();
    restore(&postgres, &dump(&postgres));
    site.restart();
    site.server.logs("dezent confirm-restore");
    assert_eq!(refusal(&kept), Some(Code::Unavailable));
}

#[test]
fn a_backup_with_its_own_ledger_waits_for_the_operators_word() {
    let mut site = Site::start(&config("main", None));
    site.fill_january();
    let [kept, revoked] = ["kept", "revoked"].map(|name| block_on(site.member(name)));
    site.back_up();
    site.run("member revoke revoked").exits(0);
    assert_eq!(site.close("2025-01", CONFIG), [1, 2]);

    site.lose_state();
    site.restart();
    site.server.stop();
    site.restart();
    assert_eq!([&kept, &revoked].map(refusal), [Some(Code::Unavailable); 2]);
    assert_eq!(refusal(&block_on(site.member("new"))), None);
    site.run("check").exits(1);
    site.closing("2025-01").args(CONFIG).is_refused(&["dezent confirm-restore"]);

    site.run("member revoke revoked").exits(0);
    site.run("confirm-restore --last-statement 2").exits(0);
    eventually("the certificate to be good", || refusal(&kept).is_none().then_some(()));
    assert_eq!(refusal(&revoked), Some(Code::Unauthenticated));
    assert_eq!(site.close("2025-01", CONFIG), [3, 4]);
    site.run("audit").args(CONFIG).exits(0);
}

#[test]
fn a_member_on_a_reused_account_gets_its_own_with_its_trades_and_its_certificate() {
    let mut postgres = Postgres::start();
    let mut site = Site::start(&config("main", Some(&postgres)));
    wait_for(&postgres, "records");
    site.back_up();
    let mut carl = site.agent("carl", 1_000);
    carl.prints("an outcome", |_| true);
    carl.stop();
    wait_for(&postgres, "members");
    site.server.stop();
    let carls = energy(&postgres, "carl");
    assert!(carls[0] > 0);

    std::fs::remove_dir_all(site.state()).unwrap();
    std::fs::rename(site.dir.path().join("backup"), site.state()).unwrap();
    postgres.stop();
    site.restart();
    site.run("confirm-restore").exits(0);
    let mut dora = site.agent("dora", -700);
    dora.prints("an outcome", |_| true);
    dora.stop();
    let certified = block_on(site.join(&site.token(["member", "token", "dora"]), "dora"));
    postgres.restart();
    site.server.logs("restart the server");
    site.server.stop();

    site.restart();
    site.server.logs("was given twice");
    assert_eq!(refusal(&certified), None);
    let as_carl = seat(certified.target(), "carl");
    assert!(block_on(async { as_carl.join().await.is_err() }));
    site.server.stop();
    assert_eq!(energy(&postgres, "carl"), carls);
    assert!(matches!(energy(&postgres, "dora"), [0, sold] if sold > 0));
    site.run("audit").args(CONFIG).exits(0);
}
