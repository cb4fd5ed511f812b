//! `dezent check` beside `psql`, on the same URLs, variables and files.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use dezent_ledger::testing::Postgres;
use tempfile::TempDir;

use self::Verdict::{Both, Neither, OnlyPsql};
use super::certificates::certificates;
use super::{GROUP, check, refusal};
use crate::common::Expect;
use crate::ledger::number;
use crate::process::eventually;
use crate::site::Site;

const UNTRUSTED: &str = "not signed by a trusted authority";
const ADMITTED: &str = "hostssl all certified all cert
    hostssl all encrypted all trust
    host all dezent all scram-sha-256";

/// Who connects, and what dezent says if it does not.
#[derive(Debug, Clone, Copy)]
enum Verdict {
    Both,
    Neither(&'static str),
    OnlyPsql(&'static str),
}

struct Bench {
    postgres: Postgres,
    dir: TempDir,
}

impl Bench {
    /// Its server shows `certificate`, or offers no TLS.
    fn start(certificate: Option<&str>) -> Self {
        let dir = certificates();
        let postgres = Postgres::start_with(|data| {
            fs::write(data.join("pg_hba.conf"), ADMITTED).unwrap();
            if let Some(certificate) = certificate {
                show(certificate, dir.path(), data);
            }
        });
        let roles = "CREATE ROLE certified SUPERUSER LOGIN; CREATE ROLE encrypted SUPERUSER LOGIN";
        let mut psql = postgres.client_for("psql", &(postgres.url() + "?sslmode=disable"));
        psql.args(["-c", roles]).exits(0);
        Self { postgres, dir }
    }

    fn restart_with(&mut self, certificate: &str) {
        show(certificate, self.dir.path(), &self.postgres.data());
        self.postgres.restart();
    }

    /// `setting` is a URL's options, and then variables.
    #[track_caller]
    fn expect(&self, setting: &str, verdict: Verdict) {
        let (options, variables) = setting.split_once(' ').unwrap_or((setting, ""));
        let url = format!("{}?{options}", self.postgres.url().replace("127.0.0.1", "localhost"));
        let mut psql = self.postgres.client_for("psql", &url);
        psql.args(["--no-password", "-c", "SELECT"]);
        let [psql, dezent] = [psql, check(self.dir.path(), &url)].map(|mut command| {
            command.current_dir(&self.dir).env("HOME", self.dir.path());
            refusal(command.envs(variables.split(' ').filter_map(|it| it.split_once('='))))
        });
        assert_eq!(psql.is_some(), matches!(verdict, Neither(_)), "psql, {setting}: {psql:?}");
        match verdict {
            Both => assert_eq!(dezent, None, "{setting}"),
            Neither(cause) | OnlyPsql(cause) => {
                let message = dezent.unwrap_or_else(|| panic!("{setting} passes"));
                let is_discreet = !message.contains("sesame");
                assert!(message.contains(cause) && is_discreet, "{setting}: {message}");
            }
        }
    }

    fn put_at_home(&self, file: &str, name: &str) {
        let folder = self.dir.path().join(".postgresql");
        fs::create_dir_all(&folder).unwrap();
        fs::copy(self.dir.path().join(file), folder.join(name)).unwrap();
    }
}

fn show(certificate: &str, dir: &Path, data: &Path) {
    for (from, to) in
        [(certificate, "server.crt"), ("server.key", "server.key"), ("root.crt", "root.crt")]
    {
        fs::copy(dir.join(from), data.join(to)).unwrap();
    }
    fs::write(data.join("postgresql.auto.conf"), "ssl = on\nssl_ca_file = 'root.crt'\n").unwrap();
}

#[test]
fn a_server_is_checked_at_least_as_strictly_as_psql_checks_it() {
    let bench = Bench::start(Some("server.crt"));
    for (setting, verdict) in [
        ("user=encrypted", Both),
        ("user=encrypted&sslmode=allow", Both),
        ("user=encrypted&sslmode=disable", Neither("no encryption")),
        ("sslmode=require", Both),
        ("sslmode=require&sslrootcert=root.crt&host=127.0.0.1", Both),
        ("sslmode=require&sslrootcert=other.crt", Neither(UNTRUSTED)),
        ("sslmode=require PGSSLROOTCERT=other.crt", Neither("PGSSLROOTCERT")),
        ("sslmode=require&sslrootcert=sesame", OnlyPsql("sslrootcert names cannot be read")),
        ("sslmode=require&sslrootcert=san.cnf", Neither("holds no certificate")),
        ("sslrootcert=other.crt&user=encrypted", Neither(UNTRUSTED)),
        ("sslrootcert=other.crt", OnlyPsql(UNTRUSTED)),
        ("sslmode=verify-ca&sslrootcert=root.crt&host=127.0.0.1", Both),
        ("sslmode=verify-ca SSL_CERT_FILE=root.crt", Neither("sslrootcert")),
        ("sslmode=verify-full", Neither(UNTRUSTED)),
        ("sslmode=verify-full&sslrootcert=root.crt&hostaddr=127.0.0.1", Both),
        (
            "sslmode=verify-full&sslrootcert=root.crt&host=127.0.0.1",
            Neither("is not for \"127.0.0.1\""),
        ),
        // The system's authorities do not count beside a root certificate.
        ("sslmode=verify-full&sslrootcert=other.crt SSL_CERT_FILE=root.crt", Neither(UNTRUSTED)),
        ("sslrootcert=other.crt PGSSLMODE=verify-full", Neither(UNTRUSTED)),
        ("sslmode=require&sslrootcert=root.crt&sslcrl=empty.crl", Both),
        ("sslmode=require&sslrootcert=root.crt&sslcrl=revoked.crl", Neither("is revoked")),
        ("user=certified&sslcert=client.crt&sslkey=server.key", Both),
        ("user=certified&sslcert=client.crt&sslkey=open.key", Neither("chmod")),
        ("user=certified&sslcert=other.crt&sslkey=other.key", Neither("UnknownCA")),
        ("user=encrypted&ssl_max_protocol_version=TLSv1.2&connect_timeout=60", Both),
        ("options=-c%20work_mem%3D1", Neither("work_mem")),
        ("ssl_mode=sesame", Neither("ssl_mode")),
        (" PGSSLMODE=sesame", Neither("PGSSLMODE")),
        ("channel_binding=require", OnlyPsql("channel_binding")),
        (" PGCHANNELBINDING=require", OnlyPsql("PGCHANNELBINDING")),
    ] {
        bench.expect(setting, verdict);
    }
    let by_the_system = format!("{}?host=localhost&sslmode=verify-full", bench.postgres.url());
    check(bench.dir.path(), &by_the_system).env("SSL_CERT_FILE", "root.crt").exits(0);

    bench.put_at_home("other.crt", "root.crt");
    bench.expect("sslmode=require", Neither("~/.postgresql/root.crt"));
    bench.put_at_home("root.crt", "root.crt");
    bench.put_at_home("client.crt", "postgresql.crt");
    bench.put_at_home("server.key", "postgresql.key");
    bench.expect("sslmode=verify-full&user=certified", Both);
    bench.put_at_home("revoked.crl", "root.crl");
    bench.expect("sslmode=verify-full", Neither("is revoked"));
}

#[test]
fn a_server_without_tls_and_the_certificates_of_the_manual_are_named() {
    let mut bench = Bench::start(None);
    bench.expect("sslrootcert=other.crt", Both);
    bench.expect("sslmode=require", Neither("offers no TLS"));
    bench.expect("ssl=true", Neither("offers no TLS"));
    bench.expect(" PGREQUIRESSL=1", Neither("PGREQUIRESSL"));

    let passwords = bench.dir.path().join(".pgpass");
    fs::write(&passwords, format!("sesame\nlocalhost:*:postgres:dezent:{}\n", Postgres::PASSWORD))
        .unwrap();
    fs::set_permissions(&passwords, Permissions::from_mode(0o600)).unwrap();
    bench.expect("password=", Both);
    fs::set_permissions(&passwords, Permissions::from_mode(0o644)).unwrap();
    bench.expect("password=", Neither("password authentication failed"));

    bench.restart_with("v1.crt");
    bench.expect("", OnlyPsql("X.509 version 1"));
    bench.expect("sslmode=verify-full&sslrootcert=root.crt", OnlyPsql("-extfile san.cnf"));

    bench.restart_with("self-signed.crt");
    bench.expect("sslmode=require&sslrootcert=self-signed.crt", Both);
    bench.expect("sslmode=require&sslrootcert=root.crt", Neither("not trusted"));
    bench.expect("sslmode=verify-full&sslrootcert=self-signed.crt", OnlyPsql("subjectAltName"));
}

#[test]
fn a_server_copies_over_tls_and_dials_again_after_a_crash() {
    let Bench { mut postgres, dir } = Bench::start(Some("server.crt"));
    let options = "host=localhost&user=encrypted&sslmode=verify-full&sslrootcert=root.crt";
    let site =
        Site::start_in(dir, &format!("database = \"{}?{options}\"\n{GROUP}", postgres.url()));
    let _agents = [site.agent("bakery", 1_000), site.agent("roof", -300)];
    let contracts =
        |postgres: &Postgres| number(&postgres.location(), "SELECT count(*) FROM contracts");
    eventually("a contract", || (contracts(&postgres) > 0).then_some(()));
    postgres.restart();
    let before = contracts(&postgres);
    eventually("more contracts", || (contracts(&postgres) > before).then_some(()));
}
