//! A meter's web API, polled.

use std::error::Error;
use std::time::Duration;

use http_body_util::{BodyExt, Empty, Limited};
use hyper::body::Bytes;
use hyper::header::{ACCEPT, AUTHORIZATION, HOST};
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::MissedTickBehavior;
use tokio_rustls::TlsConnector;

use super::Inlet;
use crate::feeds::MAX_PAYLOAD_BYTES;
use crate::link::{self, Login};
use crate::{Endpoint, SetupError};

/// For the whole exchange, so that a device that trickles cannot hold it up.
const ANSWER_WITHIN: Duration = Duration::from_secs(5);

type Fetched = Result<Bytes, Box<dyn Error + Send + Sync>>;

pub(super) struct Poller {
    url: Endpoint,
    request: Request<Empty<Bytes>>,
    tls: Option<TlsConnector>,
}

impl Poller {
    pub(super) fn new(url: &Endpoint, login: &Login) -> Result<Self, SetupError> {
        let mut request = Request::get(url.path_and_query())
            .header(HOST, url.authority())
            .header(ACCEPT, "application/json, text/plain");
        if let Some(authorization) = login.authorization() {
            request = request.header(AUTHORIZATION, authorization);
        }
        let unfit = |error| SetupError::new(format!("cannot make a request to {url}: {error}"));
        Ok(Self {
            url: url.clone(),
            request: request.body(Empty::new()).map_err(unfit)?,
            tls: url.uses_tls().then(link::tls).map(TlsConnector::from),
        })
    }

    pub(super) async fn run(self, every: Duration, inlet: Inlet) {
        let mut ticks = tokio::time::interval(every);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let late = |_| Err(format!("no answer within {ANSWER_WITHIN:?}").into());
            match tokio::time::timeout(ANSWER_WITHIN, self.fetch()).await.unwrap_or_else(late) {
                Ok(body) => inlet.pass(|feed, now| feed.handle_payload(&body, now)).await,
                Err(error) => {
                    let cause =
                        dezent_net::explain_tls(&*error).unwrap_or_else(|| error.to_string());
                    inlet.outage(format!("cannot read {}: {cause}", self.url)).await;
                }
            }
        }
    }

    /// A connection for each request, because small devices have few and drop idle ones.
    async fn fetch(&self) -> Fetched {
        let socket = TcpStream::connect(self.url.socket()).await?;
        let Some(tls) = &self.tls else { return self.exchange(socket).await };
        let name = self.url.host().trim_matches(['[', ']']).to_owned().try_into()?;
        self.exchange(tls.connect(name, socket).await?).await
    }

    async fn exchange(&self, socket: impl AsyncRead + AsyncWrite + Unpin) -> Fetched {
        let (mut sender, connection) = hyper::client::conn::http1::Builder::new()
            .title_case_headers(true)
            .handshake(TokioIo::new(socket))
            .await?;
        let request = self.request.clone();
        // Dropping the sender with the reply ends the connection.
        let reply = async move {
            let response = sender.send_request(request).await?;
            if !response.status().is_success() {
                return Fetched::Err(refusal(response.status()).into());
            }
            Ok(Limited::new(response.into_body(), MAX_PAYLOAD_BYTES).collect().await?.to_bytes())
        };
        // The connection's errors reach the reply too.
        tokio::join!(reply, connection).0
    }
}

fn refusal(status: StatusCode) -> String {
    let advice = match status {
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "; check the password or token",
        // Following it would send the password to a host that the user has not named.
        _ if status.is_redirection() => "; give the address that it redirects to",
        _ => "",
    };
    format!("the answer is {status}{advice}")
}
