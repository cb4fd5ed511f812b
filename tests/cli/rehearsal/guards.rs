//! What a rehearsal's books refuse, and what their audit notices.

use std::fs;
use std::process::Stdio;

use dezent_ledger::testing::Postgres;
use dezent_ledger::{Ledger, Location};

use super::*;
use crate::simulate::{pair, simulate};

const REHEARSAL: &str = "a rehearsal from `dezent simulate`";

fn rehearsed() -> TempDir {
    let folder = pair();
    simulate(&folder, "--period 15m --state books").exits(0);
    folder
}

fn serve(folder: &TempDir, keys: &str) -> Command {
    let config = format!("listen = '127.0.0.1:0'\n{keys}\n[[group]]\nname = 'north'\nlevel = 1");
    fs::write(folder.path().join("dezent.toml"), config).unwrap();
    run(folder, "serve")
}

fn names_in(folder: &TempDir, inner: &str) -> Vec<String> {
    let entries = folder.path().join(inner).read_dir().unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn no_server_trades_on_in_the_books_or_in_a_copy() {
    let folder = rehearsed();
    run(&folder, "backup --state books backup").exits(0);
    run(&folder, "audit --state backup").exits(0);
    fs::create_dir(folder.path().join("bare")).unwrap();
    let ledger = |dir| Location::sqlite_path(&folder.path().join(dir));
    fs::copy(ledger("books"), ledger("bare")).unwrap();
    for dir in ["books", "backup", "bare"] {
        run(&folder, &format!("demo s.toml --port 0 --state {dir}")).is_refused(&[REHEARSAL]);
        serve(&folder, &format!("state = '{dir}'")).is_refused(&[REHEARSAL]);
    }
    assert_eq!(statements(&folder, "--month 2016-06 --close").len(), 1);
}

#[test]
fn a_ledger_that_has_moved_is_billed_and_audited_and_still_refused() {
    let (folder, postgres) = (rehearsed(), Postgres::start());
    let (url, before) = (postgres.url(), statements(&folder, "--each-member"));
    run(&folder, &format!("ledger move --state books --to {url}")).exits(0);
    assert_eq!(statements(&folder, &format!("--each-member --database {url}")), before);
    run(&folder, &format!("audit --database {url}")).exits(0);
    serve(&folder, &format!("database = '{url}'")).is_refused(&[REHEARSAL]);
    run(&folder, "ledger adopt").is_refused(&[REHEARSAL]);
    run(&folder, &format!("demo s.toml --port 0 --database {url}")).is_refused(&[REHEARSAL]);
}

#[tokio::test]
async fn the_audit_notices_any_change_to_sums_or_readings() {
    let noon = "start_ms = 1466503200000";
    for (sql, cause) in [
        (
            format!("UPDATE sums SET money_mct = money_mct + 1 WHERE {noon} AND level = 0"),
            "simulation",
        ),
        (format!("UPDATE sums SET energy_wms = 0 WHERE {noon} AND sells = 1"), "sum to zero"),
        (format!("UPDATE sums SET account = 99 WHERE {noon} AND sells = 1"), "simulation"),
        (format!("DELETE FROM sums WHERE {noon}"), "simulation"),
        (format!("UPDATE quarter_hours SET reserve_price_by_ms = 0 WHERE {noon}"), "simulation"),
        (
            "UPDATE reading_runs SET energies_wms = replace(energies_wms, '[27', '[26')".into(),
            "imported",
        ),
    ] {
        let folder = rehearsed();
        let location = Location::in_state_dir(&folder.path().join("books"));
        let mut ledger = Ledger::open(&location).await.unwrap();
        let mut transaction = ledger.write().await.unwrap();
        assert!(transaction.execute(&sql, &[]).await.unwrap() > 0, "{sql}");
        transaction.commit().await.unwrap();
        let found = String::from_utf8(run(&folder, "audit --state books").exits(1).stdout).unwrap();
        assert!(found.contains(cause), "{sql}: {found}");
    }
}

#[test]
fn a_folder_with_anything_in_it_is_refused_before_the_run() {
    let folder = rehearsed();
    fs::create_dir(folder.path().join("notes")).unwrap();
    fs::write(folder.path().join("notes/.plans"), "").unwrap();
    for dir in ["books", "notes"] {
        simulate(&folder, &format!("--state {dir} --report out")).is_refused(&[dir, "not empty"]);
    }
    simulate(&folder, "--state s.toml").is_refused(&["cannot write in s.toml"]);
    simulate(&folder, "--state new --seeds 2").is_refused(&["--seeds"]);
    assert!(!folder.path().join("out").exists());
    assert_eq!(names_in(&folder, "notes"), [".plans"]);
}

#[test]
fn a_run_that_fails_or_is_killed_leaves_no_books() {
    let folder = pair();
    let failed = simulate(&folder, "--state books --learner exec:false").output().unwrap();
    assert!(!failed.status.success());
    assert_eq!(names_in(&folder, "books"), [""; 0]);

    let mut endless = simulate(&folder, "--state books --period 100ms --to 2116-01-01");
    let mut endless = endless.stderr(Stdio::piped()).spawn().unwrap();
    // It says what it simulates once it has begun its books.
    let mut said = std::io::BufReader::new(endless.stderr.take().unwrap());
    std::io::BufRead::read_line(&mut said, &mut String::new()).unwrap();
    endless.kill().unwrap();
    endless.wait().unwrap();
    assert_eq!(names_in(&folder, "books"), ["unfinished"]);
    for command in ["statement", "audit", "backup copy", "member list"] {
        run(&folder, &format!("{command} --state books")).exits(2);
    }
    simulate(&folder, "--state books").is_refused(&["unfinished books"]);
}

#[test]
fn a_month_in_the_future_is_closed_and_corrected() {
    let folder = pair();
    simulate(&folder, "--period 1h --from 2190-03-10 --to 2190-03-11 --state books").exits(0);
    let closed = run(&folder, "statement --state books --month 2190-03 --close").exits(0);
    assert_eq!(String::from_utf8(closed.stderr).unwrap(), "", "no journal has later periods");
    fs::write(folder.path().join("more.csv"), export("2190-03-10T10:00Z", 15, 4, |_, _| 5.0))
        .unwrap();
    run(&folder, "readings import --state books --member bakery more.csv").exits(0);
    statements(&folder, "--month 2190-04 --close");
    // 2 kWh beyond its orders, at 21 ct.
    assert_eq!(statements(&folder, "--month 2190-04 --member bakery")[0]["net_ct"], 42);
    run(&folder, "readings withdraw --state books --member roof --month 2190-03").exits(0);
    run(&folder, "statement --state books --month 2190-05 --close").is_refused(&["roof"]);
    run(&folder, "audit --state books").exits(0);
}

#[test]
fn members_are_changed_without_a_server_and_get_no_tokens() {
    let folder = pair();
    simulate(&folder, "--period 15m --set member.roof.agent=false --state books").exits(0);
    let member = |words: &str| run(&folder, &format!("member {words} --state books"));
    member("set bakery --limit-kw 5 --meter NEW --at 2016-06-21T12:00").exits(0);
    member("add inn --meter SIM0000002 --since 2016-06-21").is_refused(&["belongs to \"roof\""]);
    member("end nobody").is_refused(&["no member \"nobody\""]);
    member("list --group south").is_refused(&["no group \"south\""]);
    for words in ["token roof", "erase roof", "add inn --agent yes", "set roof --agent yes"] {
        member(words).is_refused(&["needs a server"]);
    }
    let listed = member("list --json").json();
    let listed = listed["members"].as_array().unwrap().iter();
    let listed: Vec<_> =
        listed.map(|it| format!("{} {} {}", it["standing"], it["meters"], it["until"])).collect();
    assert_eq!(
        listed,
        [
            r#""enrolled" ["NEW"] "2016-06-21T22:00:00Z""#,
            r#""no token" ["SIM0000002"] "2016-06-21T22:00:00Z""#
        ]
    );
    assert!(member("export bakery").text().contains("SIM0000001"));
    let bakery = statements(&folder, "--member bakery").remove(0);
    assert_eq!(bakery["unsettled"][0]["from"], "2016-06-21T10:00:00Z");
    run(&folder, "member list --state .").is_refused(&["no books of `dezent simulate`"]);
}
