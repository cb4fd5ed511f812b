//! Files that wait for their preview, in a private temporary folder. They stay out of the state
//! directory, whose disk the journal needs and whose backups would keep them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::{self, DirBuilder, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::anyhow;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use axum::routing::post;
use jiff::Timestamp;
use tempfile::TempDir;
use tokio::sync::Semaphore;

use super::jobs::{Work, locked};
use super::writes::{Clerk, receive};
use crate::ServerError;
use crate::console::answer::{Answer, Refusal, aside};
use crate::console::guards::Query;
use crate::console::{Console, Routes};
use crate::office::{Blame, CommandResult};

pub(super) const MAX_FILE_BYTES: usize = 64 << 20;
/// These two are for all logins together.
const MAX_BYTES: usize = 1 << 30;
const MAX_FILES: usize = 20_000;
const MAX_NAME_BYTES: usize = 255;
/// Each is held in memory until it has arrived.
const ARRIVING_AT_ONCE: usize = 2;

#[derive(Debug)]
pub(super) struct Uploads {
    /// Each login's latest.
    by_login: Mutex<BTreeMap<Timestamp, Upload>>,
    arriving: Semaphore,
}

/// Files that were chosen together. None is ever replaced, so a preview stays true to them.
#[derive(Debug, Clone)]
pub(super) struct Upload {
    /// The page makes it up.
    id: String,
    root: Arc<TempDir>,
    pub(super) names: Vec<String>,
    bytes: usize,
    began: Instant,
}

pub(super) fn routes() -> Routes {
    Routes::new().route("/upload", post(upload))
}

async fn upload(
    State(console): State<Arc<Console>>,
    clerk: Clerk,
    query: Query,
    head: Parts,
    body: Body,
) -> Answer {
    let [id, name] = ["upload", "name"].map(|key| query.get(key).unwrap_or_default().to_owned());
    let is_odd = |it: char| it == '/' || it.is_control();
    if ["", ".", ".."].contains(&&*name) || name.len() > MAX_NAME_BYTES || name.contains(is_odd) {
        return Err(Refusal::bad_input("That is no name of a file. Rename it."));
    }
    let _turn = console.desk.uploads.arriving.acquire().await.map_err(ServerError::internal)?;
    let (bytes, console) = (receive(&head, body, MAX_FILE_BYTES).await?, console.clone());
    aside(move || console.desk.uploads.add(clerk.login, id, name, &bytes)).await??;
    Ok(StatusCode::NO_CONTENT.into_response())
}

impl Default for Uploads {
    fn default() -> Self {
        Self { by_login: Mutex::default(), arriving: Semaphore::new(ARRIVING_AT_ONCE) }
    }
}

impl Uploads {
    fn add(&self, login: Timestamp, id: String, name: String, bytes: &[u8]) -> Result<(), Refusal> {
        let unwritable = |cause: std::io::Error| {
            let cause = format!("The server cannot keep the file in its temporary folder: {cause}");
            Refusal(StatusCode::INSUFFICIENT_STORAGE, cause)
        };
        let mut all = locked(&self.by_login);
        all.retain(|other, upload| *other != login || upload.id == id);
        let (files, total) = all.values().fold((1, bytes.len()), |(files, total), it| {
            (files + it.names.len(), total + it.bytes)
        });
        if files > MAX_FILES || total > MAX_BYTES {
            let cause = format!(
                "The server keeps at most {MAX_FILES} files and {} MiB. Book them in parts.",
                MAX_BYTES >> 20
            );
            return Err(Refusal(StatusCode::PAYLOAD_TOO_LARGE, cause));
        }
        let upload = match all.entry(login) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Upload::new(id).map_err(unwritable)?),
        };
        let path = upload.path(&name);
        match fs::read(&path) {
            Ok(known) if known == bytes => return Ok(()),
            Ok(_) => return Err(Refusal::bad_input("Two different files have that name.")),
            Err(_) => {}
        }
        fs::write(&path, bytes)
            .inspect_err(|_| drop(fs::remove_file(&path)))
            .map_err(unwritable)?;
        upload.bytes += bytes.len();
        upload.names.push(name);
        Ok(())
    }

    pub(super) fn forget_older_than(&self, age: Duration) {
        locked(&self.by_login).retain(|_, upload| upload.began.elapsed() < age);
    }
}

impl Upload {
    fn new(id: String) -> std::io::Result<Self> {
        let mut folder = tempfile::Builder::new();
        let root = folder.prefix("dezent-").permissions(Permissions::from_mode(0o700)).tempdir()?;
        let began = Instant::now();
        let upload = Self { id, root: Arc::new(root), names: Vec::new(), bytes: 0, began };
        DirBuilder::new().create(upload.path("")).map(|()| upload)
    }

    /// A folder's name can say whose file it is, so that name must not be random.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("_").join(name)
    }

    /// A message, with files called by the names that the operator knows.
    pub(super) fn without_folder(&self, text: &str) -> String {
        text.replace(&*self.path("").to_string_lossy(), "")
    }
}

impl Work {
    /// With its files in name order, like those of a folder.
    pub(super) fn upload(&self, id: &str) -> CommandResult<Upload> {
        let own = locked(&self.console.desk.uploads.by_login).get(&self.login).cloned();
        let own = own.filter(|upload| upload.id == id && !upload.names.is_empty());
        let gone = || anyhow!("those files are no longer kept; choose them again");
        let mut upload = own.ok_or_else(gone).bad_input()?;
        upload.names.sort();
        Ok(upload)
    }
}
