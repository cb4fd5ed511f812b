//! Dialling another group, and trying again.

use std::path::PathBuf;
use std::time::Duration;

use dezent_market::GroupName;
use dezent_net::{Backoff, Credentials, CredentialsError, DialError, Target};
use dezent_proto::WireError;
use dezent_trust::Address;
use tonic::Code;

use crate::driver::GroupHandle;
use crate::{Config, Dial, KeyFolder, ServerError};

/// Short, because every period without the link sends leftovers to the reserve.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub(crate) enum Broken {
    #[error(transparent)]
    Dial(#[from] DialError),
    #[error("{}", dezent_net::describe(.0))]
    Call(#[from] tonic::Status),
    #[error("it sent a bad message: {0}")]
    Wire(#[from] WireError),
    #[error(transparent)]
    Credentials(#[from] CredentialsError),
    #[error(
        "this group has no certificate for it; run `dezent group add` there, and \
         `dezent group join` here"
    )]
    NotJoined,
    #[error("it closed the stream")]
    Closed,
    #[error(transparent)]
    Stopped(#[from] ServerError),
}

impl Broken {
    /// Keeps the cause for `status`, if it is that the two ends' configs do not agree.
    pub(crate) async fn note_refusal(&self, group: &GroupHandle, other: &GroupName) {
        if matches!(self, Self::Call(status) if status.code() == Code::FailedPrecondition) {
            let (other, cause) = (other.clone(), self.to_string());
            group.ask(move |hosted, now| hosted.refusals.note(now, other, &cause)).await.ok();
        }
    }
}

/// The way to a parent or a peer.
#[derive(Debug)]
pub(crate) struct Route {
    address: Address,
    /// Read for every dial, so that joining and renewing need no restart.
    credentials: PathBuf,
    /// What to do without that file.
    may_be_plain: bool,
    /// The label of the currency, which the other end must share.
    pub(crate) currency: String,
}

impl Route {
    /// `listening` is this server's own address.
    pub(crate) fn new(config: &Config, keys: &KeyFolder, dial: &Dial, listening: &Address) -> Self {
        let address = dial.address.as_ref().unwrap_or(listening).clone();
        let may_be_plain = config.plain_text_reach().reaches(address.is_loopback());
        let credentials = match dial.address {
            None if !may_be_plain => keys.operator_file(),
            _ => keys.link_file(&dial.own, &dial.other),
        };
        Self { address, credentials, may_be_plain, currency: config.currency.clone() }
    }

    pub(crate) fn target(&self) -> Result<Target, Broken> {
        if self.credentials.exists() {
            Ok(Credentials::load(&self.credentials)?.target_at(self.address.clone()))
        } else if self.may_be_plain {
            Ok(Target::plain_text(self.address.clone()))
        } else {
            Err(Broken::NotJoined)
        }
    }
}

#[derive(Debug)]
pub(crate) struct Redial {
    group: GroupName,
    /// Whom the group dials, as the log says it.
    other: String,
    backoff: Backoff,
    /// The cause that was logged last, so that a long outage is one line.
    complaint: Option<String>,
}

impl Redial {
    pub(crate) fn new(group: &GroupName, other: String) -> Self {
        let backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
        Self { group: group.clone(), other, backoff, complaint: None }
    }

    pub(crate) async fn wait_after(&mut self, broken: &Broken) {
        let cause = broken.to_string();
        if self.complaint.as_ref() != Some(&cause) {
            tracing::warn!(group = %self.group, "no link to {}: {cause}", self.other);
            self.complaint = Some(cause);
        }
        tokio::time::sleep(self.backoff.next_wait()).await;
    }

    pub(crate) fn note_link_is_up(&mut self) {
        self.backoff.reset();
        if self.complaint.take().is_some() {
            tracing::info!(group = %self.group, "linked to {}", self.other);
        }
    }
}
