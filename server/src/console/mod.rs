//! The web console: its pages, and who may see and change what.

mod answer;
mod api;
mod certificate;
mod feed;
mod guards;
mod held;
mod history;
mod live;
mod logins;
mod office;
mod pages;
mod view;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::middleware::{from_fn, from_fn_with_state, map_response};
use axum::routing::get;
use dezent_market::GroupName;
use dezent_trust::{Viewer, access};
use tokio::sync::{Notify, watch};
use tokio_rustls::rustls::ServerConfig;
use url::Url;

use self::answer::Refusal;
use self::feed::Feed;
pub use self::logins::qr_code;
pub(crate) use self::logins::{Link, Logins};
use crate::ledger::Bookkeeper;
use crate::snapshots::Snapshots;
use crate::web::Visit;
use crate::{Result, Server, ServerError, ServerHandle};

/// A tool such as certbot may replace the files at any time.
const READ_FILES_EVERY: Duration = Duration::from_secs(5);

/// Calls below `/api`.
type Routes = Router<Arc<Console>>;

#[derive(Debug)]
pub(crate) struct Console {
    pub(crate) server: ServerHandle,
    pub(crate) snapshots: Snapshots,
    bookkeeper: Bookkeeper,
    feeds: BTreeMap<GroupName, Arc<Feed>>,
    history_is_outdated: Notify,
    desk: office::Desk,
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
            history_is_outdated: Notify::new(),
            desk: office::Desk::default(),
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

    pub(crate) fn router(self: &Arc<Self>) -> Router {
        let calls = Router::new()
            .merge(api::routes())
            .merge(live::routes())
            .merge(history::routes())
            .merge(office::routes())
            .fallback(async || Refusal::not_found("There is no such call."))
            .layer(from_fn(guards::own_pages_only));
        Router::new()
            .nest("/api", calls)
            .fallback(get(pages::file))
            .layer(from_fn_with_state(self.clone(), guards::private_only))
            .layer(map_response(pages::guarded))
            .with_state(self.clone())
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
