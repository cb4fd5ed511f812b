//! The HTTP port: probes for anybody, and the metrics and the console for those who may see them.

mod connections;
mod metrics_token;
mod probes;
mod visit;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use tokio::task::JoinSet;
use tower::ServiceExt;

pub use self::metrics_token::MetricsToken;
pub(crate) use self::visit::Visit;
use crate::console::Console;
use crate::snapshots::Recent;
use crate::{Result, Server, ServerError, telemetry};

/// Without upkeep, the samples of a histogram that nobody scrapes pile up.
const UPKEEP_EVERY: Duration = Duration::from_secs(5);

/// Serves until it is dropped. Metrics are global, so a process has one, started before its server.
#[derive(Debug)]
pub struct Web {
    site: Arc<Site>,
    tasks: JoinSet<()>,
}

#[derive(Debug)]
struct Site {
    address: SocketAddr,
    metrics: PrometheusHandle,
    scraped: Recent<Bytes>,
    /// Unset until the process has started.
    token: OnceLock<MetricsToken>,
    /// Unset in a process that runs no groups.
    console: OnceLock<Arc<Console>>,
    pages: OnceLock<Router>,
}

impl Web {
    /// The process counts as alive from now on, but not yet as ready.
    pub async fn start(address: SocketAddr) -> Result<Self> {
        let (listener, address) = crate::listen::listen(address)?;
        let metrics = PrometheusBuilder::new()
            .set_buckets(telemetry::SECONDS_BUCKETS)
            .and_then(PrometheusBuilder::install_recorder)
            .map_err(ServerError::internal)?;
        telemetry::describe();

        let site = Arc::new(Site {
            address,
            metrics: metrics.clone(),
            scraped: Recent::new(),
            token: OnceLock::new(),
            console: OnceLock::new(),
            pages: OnceLock::new(),
        });
        let routes = Router::new()
            .route("/metrics", get(probes::metrics))
            .route("/healthz", get(probes::liveness))
            .route("/readyz", get(probes::readiness))
            .fallback(console)
            .with_state(site.clone());

        let mut tasks = JoinSet::new();
        tasks.spawn(connections::accept(listener, site.clone(), routes));
        tasks.spawn(async move {
            loop {
                tokio::time::sleep(UPKEEP_EVERY).await;
                metrics.run_upkeep();
            }
        });
        Ok(Self { site, tasks })
    }

    /// Serves the console of `server`, and lets the probes speak for its groups. Returns the
    /// console's address. `title` heads its pages.
    pub fn open_console(&mut self, server: &Server, title: Option<String>) -> Result<String> {
        let console = Arc::new(Console::new(server, self.address(), title)?);
        self.tasks.spawn(console.clone().keep_certificate_fresh());
        self.tasks.spawn(console.clone().keep_history());
        self.tasks.spawn(console.clone().forget_old_work());
        self.site.pages.get_or_init(|| console.router());
        let url = self.site.console.get_or_init(|| console).url().to_string();
        self.report_ready(server.handle().keys.folder.path())?;
        Ok(url)
    }

    /// For a service without groups, once it has started. `folder` has its [`MetricsToken`].
    pub fn report_ready(&self, folder: &Path) -> Result<()> {
        let token = MetricsToken::open(folder)?;
        self.site.token.get_or_init(|| token);
        Ok(())
    }

    pub fn address(&self) -> SocketAddr {
        self.site.address
    }
}

async fn console(State(site): State<Arc<Site>>, request: Request) -> Response {
    match site.pages.get() {
        Some(pages) => pages.clone().oneshot(request).await.into_response(),
        None if site.token.get().is_some() => {
            (StatusCode::NOT_FOUND, "this port has /metrics, /healthz and /readyz\n")
                .into_response()
        }
        None => (StatusCode::SERVICE_UNAVAILABLE, "the server is starting\n").into_response(),
    }
}
