//! The ledger, as calls use it: a few at a time, and away from the market's threads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use dezent_billing::{
    BillingError, Calendar, Charges, Month, Span, Statement, Whose, erase_billed_member, statements,
};
use dezent_journal::Roster;
use dezent_ledger::{Ledger, LedgerError};
use dezent_market::{Account, GroupName};
use dezent_trust::Caller;
use jiff::Timestamp;

use crate::aside::aside;
use crate::fair_queue::{Asker, FairQueue};
use crate::{Config, Result, ServerError, limits};

/// A frozen database must not keep a turn for ever.
const LONGEST_WORK: Duration = Duration::from_secs(60);
pub(crate) const LONGEST_IN_BACKGROUND: Duration = Duration::from_hours(6);
/// The last periods reach the ledger within a second or two, unless the group stands still.
const COPIED_WITHIN: Duration = Duration::from_secs(5);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

#[derive(Debug, Clone)]
pub(crate) struct Books {
    config: Arc<Config>,
    queue: Arc<FairQueue>,
}

impl Books {
    pub(crate) fn new(config: Arc<Config>) -> Self {
        Self { config, queue: Arc::new(FairQueue::new(limits::STATEMENTS_AT_ONCE)) }
    }

    /// A member's statement from one time to another, as people write them. An empty one is open.
    pub(crate) async fn statement(
        &self,
        caller: Caller,
        group: GroupName,
        account: Account,
        edges: [String; 2],
    ) -> Result<Statement> {
        let statement = self.with(caller, async move |ledger| {
            let [from, to] =
                edges.each_ref().map(|text| Some(text.as_str()).filter(|t| !t.is_empty()));
            let (calendar, now) = (Calendar::of(ledger, &group).await?, Timestamp::now());
            let range = calendar.range(from, to, now)?;
            let month = Month::containing(range.start, &calendar.zone);
            // A member must see the same statement of a month as the operator.
            let span = match range == month.range(&calendar.zone) {
                true => Span::Month(month, Charges::default()),
                false => Span::Quarters(range),
            };
            statements(ledger, &[group], Whose::Member(account), span, now).await
        });
        let statement = statement.await?.pop();
        statement.ok_or_else(|| ServerError::internal("a member has no statement"))
    }

    /// Fails while anything of the member's is unbilled.
    pub(crate) async fn erase(
        &self,
        group: GroupName,
        account: Account,
        roster: Arc<Roster>,
    ) -> Result<()> {
        let erased = self.with(Caller::Operator, async move |ledger| {
            // The membership's end may be too fresh to have been copied.
            ledger.update_members(&group, &roster).await?;
            let until = roster.get(&group, account).and_then(|member| member.until);
            wait_for_periods(ledger, &group, until).await?;
            erase_billed_member(ledger, &group, account, Timestamp::now()).await
        });
        erased.await
    }

    pub(crate) async fn with<T: Send + 'static>(
        &self,
        asker: impl Into<Asker>,
        work: impl AsyncFnOnce(&mut Ledger) -> Result<T, BillingError> + Send + 'static,
    ) -> Result<T> {
        let turn = self.queue.wait(asker).await?;
        let in_turn = async move |ledger: &mut Ledger| {
            let _turn = turn;
            work(ledger).await
        };
        self.within(LONGEST_WORK, || (), in_turn).await
    }

    /// Takes no turn, so the caller must run only one at a time.
    /// `prepare` runs on the work's thread, before the ledger starts its own.
    pub(crate) async fn within<T: Send + 'static>(
        &self,
        limit: Duration,
        prepare: fn(),
        work: impl AsyncFnOnce(&mut Ledger) -> Result<T, BillingError> + Send + 'static,
    ) -> Result<T> {
        let config = self.config.clone();
        let done = aside(limit, async move || {
            prepare();
            let mut ledger = Ledger::open(&config.ledger()).await?;
            ledger.check_owner(&config.state).await?;
            work(&mut ledger).await
        });
        match done.await.map_err(ServerError::internal)? {
            Some(Ok(result)) => Ok(result),
            // A server's first start answers calls before its ledger has been made.
            Some(Err(BillingError::Ledger(LedgerError::NoLedger(_)))) => {
                Err(ServerError::LedgerEmpty)
            }
            Some(Err(error)) => Err(Box::new(error).into()),
            None => Err(ServerError::LedgerSilent),
        }
    }
}

/// A member who has only just left may have trades that are still on their way.
async fn wait_for_periods(
    ledger: &mut Ledger,
    group: &GroupName,
    until: Option<Timestamp>,
) -> Result<(), LedgerError> {
    // An end is given to the second, and periods are cleared before they begin.
    let until = until.and_then(|until| until.checked_add(Duration::from_secs(2)).ok());
    let began = Instant::now();
    while ledger.last_period_start(group).await? < until && began.elapsed() < COPIED_WITHIN {
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
    Ok(())
}
