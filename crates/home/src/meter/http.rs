//! A meter's web API, polled.

use std::time::Duration;

use anyhow::anyhow;
use http_body_util::{BodyExt, Limited};
use reqwest::header::{ACCEPT, AUTHORIZATION, HeaderMap, HeaderValue, REFERER, WWW_AUTHENTICATE};
use reqwest::{Body, Client, Response, redirect};
use tokio::time::MissedTickBehavior;

use super::inlet::Inlet;
use crate::Endpoint;
use crate::feeds::MAX_PAYLOAD_BYTES;
use crate::link::{self, Login, WebLogin, http_cause, http_refusal};

/// For the whole exchange, so that a device that trickles cannot hold it up.
const ANSWER_WITHIN: Duration = Duration::from_secs(5);

pub(super) struct Poller {
    url: Endpoint,
    client: Client,
    login: WebLogin,
}

impl Poller {
    pub(super) fn new(url: &Endpoint, login: Login) -> anyhow::Result<Self> {
        let unfit = |cause| anyhow!("cannot make a request to {url}: {cause}");
        let mut headers = HeaderMap::new();
        headers.insert(ACCEPT, HeaderValue::from_static("application/json, text/plain"));
        // Tasmota answers only what seems to come from its own page.
        headers.insert(REFERER, url.origin().parse().map_err(|error| unfit(http_cause(&error)))?);
        let client = Client::builder()
            .tls_backend_preconfigured(link::tls())
            .default_headers(headers)
            // Either would send the password to a host that the user has not named.
            .no_proxy()
            .redirect(redirect::Policy::none())
            // Small devices drop idle connections, and may know only one spelling of a header.
            .pool_max_idle_per_host(0)
            .http1_title_case_headers()
            .build();
        let client = client.map_err(|error| unfit(http_cause(&error)))?;
        Ok(Self { url: url.clone(), client, login: WebLogin::new(login) })
    }

    pub(super) async fn run(mut self, every: Duration, inlet: Inlet) {
        let mut ticks = tokio::time::interval(every);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let late = |_| Err(format!("no answer within {ANSWER_WITHIN:?}"));
            let fetched = tokio::time::timeout(ANSWER_WITHIN, self.fetch()).await;
            match fetched.unwrap_or_else(late) {
                Ok(body) => inlet.pass(|feed, now| feed.handle_payload(&body, now)).await,
                Err(cause) => inlet.outage(format!("cannot read {}: {cause}", self.url)).await,
            }
        }
    }

    async fn fetch(&mut self) -> Result<Vec<u8>, String> {
        let mut response = self.get().await?;
        let challenges = response.headers().get_all(WWW_AUTHENTICATE).into_iter();
        let challenges: Vec<_> = challenges.filter_map(|it| it.to_str().ok()).collect();
        if !response.status().is_success()
            && self.login.handle_refusal(response.status(), &challenges)
        {
            response = self.get().await?;
        }
        if !response.status().is_success() {
            return Err(http_refusal(response.status()));
        }
        let body = Limited::new(Body::from(response), MAX_PAYLOAD_BYTES).collect().await;
        Ok(body.map_err(|error| http_cause(&*error))?.to_bytes().into())
    }

    async fn get(&mut self) -> Result<Response, String> {
        let mut request = self.client.get(self.url.without_login());
        if let Some(login) = self.login.authorization(self.url.request_target()) {
            request = request.header(AUTHORIZATION, login);
        }
        // The URL's query may hold a password.
        request.send().await.map_err(|error| http_cause(&error.without_url()))
    }
}
