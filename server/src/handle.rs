//! What other tasks can do with a running server.

use std::sync::Arc;

use dezent_billing::BillingError;
use dezent_ledger::Ledger;
use dezent_market::{Account, GroupName, MemberName};
use dezent_trust::Viewer;
use jiff::Timestamp;
use tokio::sync::broadcast;

use crate::books::{Books, LONGEST_IN_BACKGROUND};
use crate::console::Logins;
use crate::driver::DriverHandle;
use crate::keys::Keys;
use crate::members::Members;
use crate::networks::Networks;
use crate::office::changes::{self, Author, Change, What};
use crate::tariff::TariffHandle;
use crate::{Config, Edit, GroupEvent, GroupStatus, Limits, Result};

#[derive(Debug, Clone)]
pub struct ServerHandle {
    pub(crate) driver: DriverHandle,
    pub(crate) members: Members,
    pub(crate) networks: Networks,
    pub(crate) keys: Arc<Keys>,
    pub(crate) logins: Arc<Logins>,
    pub(crate) config: Arc<Config>,
    pub(crate) books: Books,
    pub(crate) tariff: TariffHandle,
    pub(crate) limits: Limits,
    /// Whom the record of changes names for what is done through this handle.
    pub(crate) author: Author,
}

impl ServerHandle {
    /// Each group as it is now, in name order.
    pub async fn status(&self) -> Result<Vec<GroupStatus>> {
        let mut groups = Vec::new();
        for group in self.driver.groups() {
            groups.push(group.ask(|hosted, now| hosted.status(now)).await?);
        }
        Ok(groups)
    }

    /// Events from now on. A listener that falls far behind misses the oldest.
    pub fn events(&self) -> broadcast::Receiver<GroupEvent> {
        self.driver.events.subscribe()
    }

    /// Opens an account for each of `members` that has none.
    pub async fn enrol(
        &self,
        members: impl IntoIterator<Item = (GroupName, MemberName)>,
    ) -> Result<()> {
        self.members.enrol(members.into_iter().collect()).await
    }

    /// Lets groups that wait for their time to be confirmed go on.
    pub async fn confirm_time(&self) -> Result<()> {
        for group in self.driver.groups() {
            group.tell(|hosted, now| hosted.group.handle_time_confirmed(now)).await?;
        }
        Ok(())
    }

    /// Takes the tariff, the rules and the grids from an edited config, all or nothing, and reads
    /// the networks' files again. Returns the edits that are left for a restart.
    pub async fn reload(&self, edited: Config) -> Result<Vec<Edit>> {
        let take_grids = self.networks.prepare_reload(edited.clone()).await?;
        let left = self.tariff.reload(edited).await?;
        take_grids();
        Ok(left)
    }

    /// Long work on the ledger, on a thread of its own. It ends when this future is dropped.
    pub async fn in_background<T: Send + 'static>(
        &self,
        work: impl AsyncFnOnce(&mut Ledger) -> Result<T, BillingError> + Send + 'static,
    ) -> Result<T> {
        self.books.within(LONGEST_IN_BACKGROUND, || (), work).await
    }

    /// A link that logs one browser in to the console as the operator.
    pub fn operator_link(&self) -> Result<String> {
        Ok(self.logins.link(&Viewer::Operator)?.url)
    }

    pub(crate) async fn record(&self, what: What, group: &GroupName, accounts: Vec<Account>) {
        let change = Change { accounts, ..Change::of_group(&self.author, what, group) };
        let config = self.config.clone();
        drop(tokio::task::spawn_blocking(move || changes::append(&config.state, &[change])).await);
    }

    /// The time, unless a group waits for it to be confirmed.
    pub(crate) fn trusted_now(&self) -> Option<Timestamp> {
        (!self.driver.doubts_the_time()).then(Timestamp::now)
    }
}
