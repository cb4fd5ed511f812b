//! What `check` says of a role, and whether the documented grants are enough.

use std::time::Duration;

use dezent_journal::testing::three_levels;
use dezent_ledger::testing::{Postgres, catch_up, settings};
use dezent_ledger::{Ledger, Location};
use dezent_market::Rules;
use tempfile::TempDir;

use super::{check, documented, refusal};
use crate::common::{Expect, dezent};
use crate::ledger::number;
use crate::site::block_on;

struct Office {
    postgres: Postgres,
    dir: TempDir,
}

impl Office {
    fn start() -> Self {
        let postgres = Postgres::start_with(|data| {
            std::fs::write(data.join("pg_hba.conf"), "host all all all trust").unwrap();
        });
        Self { postgres, dir: TempDir::new().unwrap() }
    }

    fn url(&self, role: &str, database: &str) -> String {
        format!("postgres://{role}@127.0.0.1:{}/{database}", self.postgres.port())
    }

    fn as_superuser(&self, database: &str, sql: &str) {
        let mut psql = self.postgres.client_for("psql", &self.url("dezent", database));
        let statements = sql.split(';').flat_map(|statement| ["-c", statement]);
        psql.arg("--set=ON_ERROR_STOP=1").args(statements).exits(0);
    }

    fn check(&self, url: &str) -> Option<String> {
        refusal(&mut check(self.dir.path(), url))
    }

    /// Runs the grant that `check` asks for.
    fn follow_advice(&self, url: &str, cause: &str) {
        let message = self.check(url).expect(cause);
        assert!(message.contains(cause), "{message}");
        self.as_superuser("postgres", message.split('`').nth(1).unwrap());
        assert_eq!(self.check(url), None);
    }

    /// Each role in turn makes a partition, and drops that of the one before.
    async fn take_turns(&self, urls: &[&str]) {
        let state = self.dir.path().join("trading");
        let start = "2040-06-21T12:00Z".parse().unwrap();
        let mut market = three_levels([&state; 4], Rules::default(), start);
        for url in urls {
            market.skip(Duration::from_secs(8 * 86_400));
            market.run(3);
            let mut copier = catch_up(settings(&state, location(url))).await.unwrap();
            while copier.drop_old(market.now()).await.unwrap() {}
        }
    }
}

fn location(url: &str) -> Location {
    Location::Postgres(url.parse().unwrap())
}

fn partitions(url: &str) -> u64 {
    number(&location(url), "SELECT count(*) FROM pg_inherits WHERE inhparent = 'records'::regclass")
}

#[test]
fn check_finds_a_role_that_cannot_create_tables_or_does_not_own_them_and_names_the_grant() {
    let office = Office::start();
    let [north, south] = ["north", "south"].map(|role| office.url(role, "postgres"));
    office.as_superuser(
        "postgres",
        "CREATE ROLE north LOGIN; CREATE ROLE south LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC",
    );
    office.follow_advice(&north, "north cannot create tables");
    block_on(Ledger::create(&location(&north))).unwrap();

    assert!(office.check(&south).unwrap().contains("belongs to the role north"));
    office.as_superuser(
        "postgres",
        "GRANT ALL ON SCHEMA public TO south; GRANT ALL ON ALL TABLES IN SCHEMA public TO south",
    );
    office.follow_advice(&south, "belongs to the role north");
    let superuser = office.url("dezent", "postgres");
    block_on(office.take_turns(&[&south, &north, &superuser, &south]));
    assert_eq!((partitions(&north), office.check(&north)), (1, None));

    office.as_superuser("postgres", "ALTER ROLE north SET default_transaction_read_only = on");
    assert!(office.check(&north).unwrap().contains("read-only"));
    let demanding = format!("{north}?target_session_attrs=read-write");
    assert!(office.check(&demanding).unwrap().contains("target_session_attrs"));
}

#[test]
fn the_documented_grants_let_two_roles_keep_a_ledger_and_a_third_read_it() {
    let office = Office::start();
    let [north, south, reports] =
        ["north", "south", "reports"].map(|role| office.url(role, "dezent"));
    let [servers, readers] = documented("sql")[..] else { panic!("two blocks of grants") };
    office.as_superuser("postgres", servers);
    office.as_superuser("dezent", readers);
    assert_eq!(office.check(&south), None);

    block_on(office.take_turns(&[&south, &north, &south]));
    assert_eq!((partitions(&north), office.check(&north), office.check(&south)), (1, None, None));
    assert_eq!(dezent(["audit", "--json", "--database", &reports]).json()["ok"], true);
    dezent(["statement", "--group", "north", "--month", "2040-07", "--database", &reports])
        .exits(0);
    assert!(office.check(&reports).is_some());
}
