//! Connecting to Postgres, as strictly as libpq does. `docs/guide/postgres.md` has the differences.

mod password_file;
mod relay;
mod rights;
mod settings;
mod tls;
mod url;

use std::io;
use std::sync::Arc;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::pki_types::ServerName;

pub(super) use self::relay::Relay;
pub(crate) use self::settings::Settings;
use self::tls::SslMode;
use crate::error::{describe, has_code};

/// The protocol's SSLRequest: its length, and a magic number.
const ASK_FOR_TLS: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];
/// `pg_hba.conf` has no line for such a connection.
const NOT_ADMITTED: &str = "28000";

type Connected = (PgConnection, Option<Relay>);

impl Settings {
    pub(super) async fn connect(&self) -> sqlx::Result<Connected> {
        let options = self.for_sqlx()?;
        let mode = if self.is_unix_socket() { SslMode::Disable } else { self.tls.mode };
        let mut connected = match mode {
            SslMode::Disable => in_plain_text(&options).await?,
            SslMode::Allow => match in_plain_text(&options).await {
                Err(refusal) if has_code(&refusal, &[NOT_ADMITTED]) => {
                    over_tls(self.dial_tls().await?.ok_or(refusal)?, options).await?
                }
                connected => connected?,
            },
            _ => match self.dial_tls().await? {
                Some(stream) => over_tls(stream, options).await?,
                None if mode == SslMode::Prefer => in_plain_text(&options).await?,
                None => return Err(failure("the server offers no TLS, and sslmode demands it")),
            },
        };
        if self.must_write && is_read_only(&mut connected.0).await? {
            return Err(failure("the server is read-only, which target_session_attrs rules out"));
        }
        Ok(connected)
    }

    /// Why [`Self::connect`] failed, for the operator.
    pub(super) fn explain(&self, error: &sqlx::Error) -> String {
        let sqlx::Error::Io(cause) = error else { return describe(error) };
        match (dezent_tls::explain_tls(cause), self.tls.trusted()) {
            (Some(fault), Some(roots)) => {
                format!("{fault} (trusted are the authorities in {roots})")
            }
            (Some(fault), None) => fault,
            (None, _) => cause.to_string(),
        }
    }

    /// None if the server offers no TLS.
    async fn dial_tls(&self) -> io::Result<Option<TlsStream<TcpStream>>> {
        let mut socket = match self.hostaddr {
            Some(address) => TcpStream::connect((address, self.port)).await?,
            None => TcpStream::connect((&*self.host, self.port)).await?,
        };
        socket.set_nodelay(true)?;
        socket.write_all(&ASK_FOR_TLS).await?;
        // One byte and no more: whatever follows it must pass through TLS.
        match socket.read_u8().await? {
            b'S' => {}
            b'N' => return Ok(None),
            _ => {
                return Err(io::Error::other(
                    "the server is no Postgres, or takes no connection now",
                ));
            }
        }
        let name = ServerName::try_from(self.host.clone()).map_err(io::Error::other)?;
        let connector = TlsConnector::from(Arc::new(self.tls.client_config()?));
        connector.connect(name, socket).await.map(Some)
    }

    fn for_sqlx(&self) -> sqlx::Result<PgConnectOptions> {
        // sqlx takes `options` as they are only from a URL. With a password, it reads no file.
        let mut url = "postgres://localhost?password=".to_owned();
        if let Some(options) = &self.options {
            url += &format!("&options={}", utf8_percent_encode(options, NON_ALPHANUMERIC));
        }
        let password = self.password.clone().or_else(|| password_file::look_up(self));
        let host = self.hostaddr.map_or_else(|| self.host.clone(), |address| address.to_string());
        Ok(url
            .parse::<PgConnectOptions>()?
            .host(&host)
            .port(self.port)
            .username(&self.user)
            .password(&password.unwrap_or_default())
            .database(&self.dbname)
            .application_name(&self.application_name)
            .ssl_mode(PgSslMode::Disable)
            // PgBouncer refuses the parameter, and no float is ever read.
            .extra_float_digits(None)
            .disable_statement_logging())
    }
}

async fn in_plain_text(options: &PgConnectOptions) -> sqlx::Result<Connected> {
    Ok((options.connect().await?, None))
}

async fn over_tls(
    server: TlsStream<TcpStream>,
    options: PgConnectOptions,
) -> sqlx::Result<Connected> {
    let (connection, relay) = Relay::connect(server, options).await?;
    Ok((connection, Some(relay)))
}

async fn is_read_only(connection: &mut PgConnection) -> sqlx::Result<bool> {
    let row = sqlx::Executor::fetch_one(connection, "SHOW transaction_read_only").await?;
    Ok(sqlx::Row::try_get::<&str, _>(&row, 0)? == "on")
}

fn failure(cause: &'static str) -> sqlx::Error {
    io::Error::other(cause).into()
}
