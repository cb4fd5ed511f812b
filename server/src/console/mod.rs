//! The web console: its pages, and who may see what. It changes nothing but its own logins.

mod api;
mod certificate;
mod feed;
mod logins;
mod pages;
mod view;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use dezent_market::GroupName;
use dezent_trust::{Viewer, access};
use tokio::sync::watch;
use tokio_rustls::rustls::ServerConfig;
use url::Url;

use self::feed::Feed;
pub(crate) use self::logins::{Link, Logins};
use crate::ledger::Bookkeeper;
use crate::snapshots::Snapshots;
use crate::web::Visit;
use crate::{Result, Server, ServerError, ServerHandle};

/// A tool such as certbot may replace the files at any time.
const READ_FILES_EVERY: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(crate) struct Console {
    pub(crate) server: ServerHandle,
    pub(crate) snapshots: Snapshots,
    bookkeeper: Bookkeeper,
    feeds: BTreeMap<GroupName, Arc<Feed>>,
    title: Option<String>,
    url: Url,
    tls: watch::Sender<Arc<ServerConfig>>,
    /// Whether the port is meant for this machine alone.
    is_local: bool,
}

impl Console {
    pub(crate) fn new(
        running: &Server,
        listening: SocketAddr,
        title: Option<String>,
    ) -> Result<Self> {
        let server = running.handle();
        let settings = &server.config.console;
        let url = settings.url(listening, server.config.advertise.as_ref());
        let url = url.ok_or_else(|| ServerError::internal("set url in [console]"))?;
        let tls = watch::Sender::new(settings.tls(&server.keys, &url)?);
        server.logins.url.get_or_init(|| url.clone());
        Ok(Self {
            snapshots: Snapshots::new(server.driver.clone()),
            bookkeeper: running.bookkeeper.clone(),
            feeds: Feed::for_each_group(&server.driver).collect(),
            is_local: listening.ip().is_loopback() && settings.url.is_none(),
            server,
            title,
            url,
            tls,
        })
    }

    pub(crate) fn url(&self) -> &Url {
        &self.url
    }

    pub(crate) fn tls(&self) -> Arc<ServerConfig> {
        self.tls.borrow().clone()
    }

    pub(crate) async fn answer(self: &Arc<Self>, request: Request) -> Response {
        let path = request.uri().path();
        let response = if !Visit::of(&request).is_private() {
            self.send_to_tls()
        } else if path == "/api/logout" && request.method() == Method::POST {
            let pass = Visit::of(&request).bearer().unwrap_or_default().to_owned();
            drop(request);
            api::log_out(self, &pass).await
        } else if ![Method::GET, Method::HEAD].contains(request.method()) {
            (StatusCode::METHOD_NOT_ALLOWED, [("allow", "GET, HEAD")]).into_response()
        } else if path.starts_with("/api/") {
            let call = api::Call::read(self, &request);
            drop(request);
            api::answer(self, call).await
        } else {
            pages::file(path)
        };
        pages::guarded(response)
    }

    pub(crate) async fn keep_certificate_fresh(self: Arc<Self>) {
        let has_files = self.server.config.console.files.is_some();
        let every =
            if has_files { READ_FILES_EVERY } else { self.server.config.certificate_lifetime / 3 };
        let mut complaint = None;
        loop {
            tokio::time::sleep(every).await;
            let console = self.clone();
            let renew = tokio::task::spawn_blocking(move || {
                let tls = console.server.config.console.tls(&console.server.keys, &console.url)?;
                console.tls.send_replace(tls);
                Ok::<_, ServerError>(())
            });
            let Ok(renewed) = renew.await else { return };
            let fault = renewed.err().map(|error| error.to_string());
            match &fault {
                _ if fault == complaint => {}
                Some(cause) => tracing::error!("{cause}; the last good certificate stays in use"),
                None => tracing::info!("the console's certificate is good again"),
            }
            complaint = fault;
        }
    }

    fn send_to_tls(&self) -> Response {
        if self.url.scheme() == "https" {
            return Redirect::temporary(self.url.as_str()).into_response();
        }
        (StatusCode::FORBIDDEN, "beyond loopback the console needs https\n").into_response()
    }

    /// Looked up for every request, so a revoked member's page ends within a period.
    fn viewer(&self, visit: &Visit<'_>) -> Option<Viewer> {
        match visit.bearer() {
            Some(pass) => self.holder(pass),
            None => self.is_open_to(visit).then_some(Viewer::Operator),
        }
    }

    /// Whether the visitor may see everything without a login.
    pub(crate) fn is_open_to(&self, visit: &Visit<'_>) -> bool {
        self.is_local
            && visit.is_local()
            && self.server.config.takes_plain_text()
            && access::may_view_without_login(&self.server.keys.grants.get())
    }

    fn holder(&self, pass: &str) -> Option<Viewer> {
        let (grants, plain) =
            (self.server.keys.grants.get(), self.server.config.takes_plain_text());
        self.server.logins.viewer(pass).filter(|it| access::may_view(&grants, it, plain).is_ok())
    }
}
