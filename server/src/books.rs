//! The ledger, as calls use it: a few at a time, and away from the market's threads.

use std::sync::Arc;
use std::time::Duration;

use dezent_billing::{
    BillingError, Calendar, Month, Statement, closed_statement, member_statement,
};
use dezent_ledger::{Ledger, LedgerError, Location};
use dezent_market::{Account, GroupName};
use dezent_trust::Caller;
use tokio::runtime::Handle;
use tonic::Status;

use crate::turns::Turns;
use crate::{Config, ServerError, limits};

/// A frozen database must not keep a turn for ever.
const LONGEST_WORK: Duration = Duration::from_secs(60);

#[derive(Debug, Clone)]
pub(crate) struct Books {
    location: Location,
    turns: Arc<Turns>,
}

impl Books {
    pub(crate) fn new(config: &Config) -> Self {
        Self { location: config.ledger(), turns: Arc::new(Turns::new(limits::STATEMENTS_AT_ONCE)) }
    }

    /// A member's statement from one time to another, as people write them. An empty one is open.
    pub(crate) async fn statement(
        &self,
        caller: Caller,
        group: GroupName,
        account: Account,
        edges: [String; 2],
    ) -> Result<Statement, Status> {
        let statement = self.with(caller, async move |ledger| {
            let [from, to] =
                edges.each_ref().map(|text| Some(text.as_str()).filter(|t| !t.is_empty()));
            let calendar = Calendar::of(ledger, &group).await?;
            let range = calendar.range(from, to, jiff::Timestamp::now())?;
            let month = Month::containing(range.start, &calendar.zone);
            // A member must see the same numbered statement as the operator.
            if range == month.range(&calendar.zone)
                && let Some(frozen) = closed_statement(ledger, &group, Some(account), month).await?
            {
                return Ok(frozen);
            }
            member_statement(ledger, &group, account, range).await
        });
        statement.await
    }

    pub(crate) async fn with<T: Send + 'static>(
        &self,
        caller: Caller,
        work: impl AsyncFnOnce(&mut Ledger) -> Result<T, BillingError> + Send + 'static,
    ) -> Result<T, Status> {
        let turn = self.turns.wait(caller).await?;
        let (location, runtime) = (self.location.clone(), Handle::current());
        let done = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            let work = async { work(&mut Ledger::open(&location).await?).await };
            runtime.block_on(async { tokio::time::timeout(LONGEST_WORK, work).await })
        });
        match done.await.map_err(ServerError::internal)? {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(BillingError::Range(error))) => Err(Status::invalid_argument(error.to_string())),
            // A server's first start answers calls before its ledger has been made.
            Ok(Err(BillingError::Ledger(LedgerError::NoLedger(_)))) => {
                Err(Status::failed_precondition("the ledger has no records yet; try again soon"))
            }
            Ok(Err(error)) if error.is_bad_request() => {
                Err(Status::failed_precondition(error.to_string()))
            }
            Ok(Err(error)) => Err(ServerError::internal(error).into()),
            Err(_) => Err(Status::unavailable("the ledger does not answer; try again later")),
        }
    }
}
