//! Servers behind a real PgBouncer.

use std::fs::{self, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use dezent_ledger::testing::Postgres;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::ledger::number;
use crate::process::{Process, eventually};
use crate::site::Site;

#[test]
fn servers_work_through_pgbouncer_in_session_and_in_transaction_mode() {
    let (postgres, dir) = (Postgres::start(), TempDir::new().unwrap());
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let behind = format!("host=127.0.0.1 port={} dbname=postgres", postgres.port());
    // With one session for all clients, whatever a transaction leaves behind meets the next.
    let config = format!(
        "[databases]\nsession = {behind} pool_mode=session\n\
         transaction = {behind} pool_mode=transaction pool_size=1\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
         auth_type = scram-sha-256\nauth_file = users\n"
    );
    fs::write(dir.path().join("pgbouncer.ini"), config).unwrap();
    fs::write(dir.path().join("users"), format!("\"dezent\" \"{}\"\n", Postgres::PASSWORD))
        .unwrap();
    let mut pgbouncer = Command::new("pgbouncer");
    if rustix::process::geteuid().is_root() {
        fs::set_permissions(&dir, Permissions::from_mode(0o755)).unwrap();
        pgbouncer.args(["--user", "nobody"]);
    }
    let pgbouncer = Process::start(pgbouncer.arg("pgbouncer.ini").current_dir(&dir));
    pgbouncer.logs("process up");

    for mode in ["transaction", "session"] {
        let url = format!("postgres://dezent:{}@127.0.0.1:{port}/{mode}", Postgres::PASSWORD);
        let mut site = Site::start(&format!(
            "database = \"{url}\"\n[[group]]\nname = \"{mode}\"\nlevel = 1\n"
        ));
        let _agents = [site.agent("bakery", 1_000), site.agent("roof", -300)];
        let contracts = format!("SELECT count(*) FROM contracts WHERE group_name = '{mode}'");
        eventually("a contract", || (number(&postgres.location(), &contracts) > 0).then_some(()));
        site.command(["check"]).exits(0);
        site.command(["statement", "--config", "dezent.toml", "--group", mode]).exits(0);
        assert_eq!(dezent(["audit", "--json", "--database", &url]).json()["ok"], true);
        site.server.stop();
        let log = site.server.log();
        assert!(!log.contains("the journal keeps every record"), "{log}");
    }
}
