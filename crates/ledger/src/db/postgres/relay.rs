//! Hands sqlx a TLS connection of our own making.
//!
//! sqlx's TLS trusts the system's authorities beside `sslrootcert`, and sqlx takes neither a
//! verifier nor a stream. So it talks to a Unix socket within this process, which passes the bytes on.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, PgConnection};
use tokio::net::{TcpStream, UnixListener, UnixStream};
use tokio::task::JoinSet;
use tokio_rustls::client::TlsStream;

const LAST_BYTES_WITHIN: Duration = Duration::from_secs(1);

/// The task that passes the bytes on. It ends with this value.
#[derive(Debug)]
pub(in crate::db) struct Relay(JoinSet<io::Result<()>>);

impl Relay {
    pub(super) async fn connect(
        mut server: TlsStream<TcpStream>,
        options: PgConnectOptions,
    ) -> sqlx::Result<(PgConnection, Self)> {
        // Linux has sockets without a file, so that nothing needs to be writable.
        let on_disk = cfg!(not(target_os = "linux")).then(tempfile::tempdir).transpose()?;
        let folder: PathBuf = match &on_disk {
            Some(folder) => folder.path().into(),
            None => format!("\0dezent-{:x}", RandomState::new().hash_one(())).into(),
        };
        let listener = UnixListener::bind(folder.join(format!(".s.PGSQL.{}", options.get_port())))?;
        let mut relay = Self(JoinSet::new());
        relay.0.spawn(async move {
            let mut client = accept_own_process(listener).await?;
            tokio::io::copy_bidirectional(&mut client, &mut server).await.map(drop)
        });
        match options.socket(folder).connect().await {
            Ok(connection) => Ok((connection, relay)),
            // sqlx only sees its socket close, and the relay knows why.
            Err(sqlx::Error::Io(closed)) => Err(relay.finish().await.unwrap_or(closed).into()),
            Err(error) => Err(error),
        }
    }

    /// Lets a closed connection's last bytes pass. Returns the error that ended it, if one did.
    pub(in crate::db) async fn finish(mut self) -> Option<io::Error> {
        tokio::time::timeout(LAST_BYTES_WITHIN, self.0.join_next()).await.ok()??.ok()?.err()
    }
}

/// Whoever is let in speaks under our client certificate.
async fn accept_own_process(listener: UnixListener) -> io::Result<UnixStream> {
    loop {
        let (client, _) = listener.accept().await?;
        if client.peer_cred()?.pid() == Some(std::process::id().cast_signed()) {
            return Ok(client);
        }
    }
}
