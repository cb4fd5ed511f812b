//! Whom to connect to and how, with libpq's defaults.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::postgres::PgConnectOptions;

use super::tls::TlsSettings;
use super::url::Parameters;
use crate::Result;
use crate::db::timeout::CONNECT_TIMEOUT;

/// Where distributions put the server's socket.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];
const SHORTEST_TIMEOUT_S: u64 = 2;

/// It has no `Debug`, because it holds a password.
#[derive(Clone)]
pub(crate) struct Settings {
    /// A name, an address, or the folder of a Unix socket.
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) user: String,
    pub(crate) dbname: String,
    /// Dialled instead of the host, which then only names the server.
    pub(super) hostaddr: Option<IpAddr>,
    pub(super) password: Option<String>,
    pub(super) passfile: Option<PathBuf>,
    pub(super) options: Option<String>,
    pub(super) application_name: String,
    pub(in crate::db) timeout: Duration,
    /// A standby will not do.
    pub(super) must_write: bool,
    pub(super) tls: TlsSettings,
}

impl Settings {
    pub(crate) fn read(
        url: &str,
        variable: impl Fn(&str) -> Option<String>,
        home: Option<&Path>,
    ) -> Result<Self> {
        let given = Parameters::read(url, variable)?;
        if let Some(hosts) = given.get("host").filter(|host| host.value.contains(',')) {
            return Err(hosts.must_be("one host, not a list"));
        }
        let port = given.parse("port", "one number up to 65535")?.unwrap_or(5432);
        let hostaddr: Option<IpAddr> = given.parse("hostaddr", "one IP address")?;
        let host = given.text("host").or(hostaddr.map(|address| address.to_string()));
        let user = given.text("user").unwrap_or_else(system_user);
        let timeout_s: Option<u64> = given.parse("connect_timeout", "a number of seconds")?;
        let passfile = given.text("passfile").map(PathBuf::from);
        let targets = [("any", false), ("read-write", true), ("primary", true)];
        let application_name =
            given.text("application_name").or(given.text("fallback_application_name"));
        Ok(Self {
            host: host.unwrap_or_else(|| local_host(port)),
            port,
            dbname: given.text("dbname").unwrap_or_else(|| user.clone()),
            user,
            hostaddr,
            password: given.text("password"),
            passfile: passfile.or(home.map(|it| it.join(".pgpass"))),
            options: given.text("options"),
            application_name: application_name.unwrap_or_else(|| "dezent".into()),
            timeout: match timeout_s {
                None | Some(0) => CONNECT_TIMEOUT,
                Some(seconds) => Duration::from_secs(seconds.max(SHORTEST_TIMEOUT_S)),
            },
            must_write: given.choice("target_session_attrs", &targets)?.unwrap_or(false),
            tls: TlsSettings::read(&given, home)?,
        })
    }

    pub(super) fn is_unix_socket(&self) -> bool {
        self.hostaddr.is_none() && self.host.starts_with('/')
    }

    /// The host's name in a password file.
    pub(super) fn host_for_password(&self) -> &str {
        if SOCKET_FOLDERS.contains(&&*self.host) { "localhost" } else { &self.host }
    }
}

fn system_user() -> String {
    PgConnectOptions::new_without_pgpass().get_username().to_owned()
}

fn local_host(port: u16) -> String {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or("localhost").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(url: &str, variables: &[(&str, &str)]) -> Result<Settings> {
        let variable = |name: &str| Some(variables.iter().find(|it| it.0 == name)?.1.to_owned());
        Settings::read(url, variable, None)
    }

    #[test]
    fn an_option_goes_before_the_rest_of_the_url_and_that_before_the_environment() {
        let variables =
            [("PGHOST", "far"), ("PGPORT", "7"), ("PGUSER", "bob"), ("PGPASSWORD", "x")];
        for (url, expected) in [
            ("postgres://", "bob x far 7 bob"),
            ("postgres://ann:a%2Fb+c@[::1]:5/books", "ann a/b+c ::1 5 books"),
            ("postgresql://ann@db/books?port=6&dbname=b%20c&password=a+b#c", "ann a+b#c db 6 b c"),
            ("postgres://%2Frun%2Fdb/books?", "bob x /run/db 7 books"),
        ] {
            let Settings { user, password, host, port, dbname, .. } =
                read(url, &variables).unwrap();
            assert_eq!(format!("{user} {} {host} {port} {dbname}", password.unwrap()), expected);
        }
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_by_name_and_without_its_value() {
        let refusal = |url: &str, variables: &[_]| read(url, variables).err().unwrap().to_string();
        for keyword in ["ssl_mode", "sslmode", "channel_binding", "sslpassword", "service", "port"]
        {
            let message = refusal(&format!("postgres://db?{keyword}=sesame"), &[]);
            assert!(message.contains(keyword) && !message.contains("sesame"), "{message}");
        }
        for name in ["PGSSLMODE", "PGCHANNELBINDING", "PGREQUIRESSL", "PGSSLCRLDIR", "PGPORT"] {
            let message = refusal("postgres://db", &[(name, "sesame")]);
            assert!(message.contains(name) && !message.contains("sesame"), "{message}");
        }
        assert!(refusal("postgres://db?sslmode=", &[]).contains("sslmode"));
        assert!(refusal("postgres://one,two/books", &[]).contains("one host"));
        assert!(!refusal("postgres://db?password=open&sesame", &[]).contains("sesame"));
        read("postgres://db?channel_binding=prefer", &[("PGCHANNELBINDING", "require")]).unwrap();
    }
}
