//! The operator's month: members, readings and closing. All of it needs the operator's login, also
//! on loopback. The operations themselves are those of [`crate::admin`] and [`crate::office`].

mod changes;
mod closing;
mod jobs;
mod member_edits;
mod members;
mod newcomers;
mod readings;
mod uploads;
mod writes;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::Response;
use axum::routing::get;
use dezent_billing::Month;
use jiff::Timestamp;
use serde_json::json;

use self::jobs::Jobs;
use self::uploads::Uploads;
use self::writes::Clerk;
use super::answer::{as_json, aside};
use super::{Console, Routes};

/// Uploads and results have members' data, which must not outlive an erasure for long.
const KEPT_FOR: Duration = Duration::from_secs(3_600);
const TIDY_EVERY: Duration = Duration::from_secs(60);

/// The work that is under way, or has just been done.
#[derive(Debug, Default)]
pub(super) struct Desk {
    jobs: Jobs,
    uploads: Uploads,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/office", get(setting))
        .merge(changes::routes())
        .merge(closing::routes())
        .merge(jobs::routes())
        .merge(member_edits::routes())
        .merge(members::routes())
        .merge(newcomers::routes())
        .merge(readings::routes())
        .merge(uploads::routes())
}

/// What all of these pages need to know.
async fn setting(State(console): State<Arc<Console>>, _: Clerk) -> Response {
    let (zone, now) = (console.server.config.zone(), Timestamp::now());
    let offset = || now.to_zoned_datetime(zone.clone()).strftime("%:z").to_string();
    as_json(&json!({
        "groups": Vec::from_iter(console.feeds.keys()),
        "zone": zone.iana_name().map_or_else(offset, str::to_owned),
        "month": Month::containing(now, &zone),
        "has_networks": console.server.networks.has_any(),
        "max_file_bytes": uploads::MAX_FILE_BYTES,
    }))
}

impl Console {
    pub(crate) async fn forget_old_work(self: Arc<Self>) {
        loop {
            tokio::time::sleep(TIDY_EVERY).await;
            let console = self.clone();
            let tidied = aside(move || {
                console.desk.jobs.forget_older_than(KEPT_FOR);
                console.desk.uploads.forget_older_than(KEPT_FOR);
            });
            drop(tidied.await);
        }
    }
}
