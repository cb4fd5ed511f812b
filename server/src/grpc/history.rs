//! Pages of past outcomes, read from the journal away from the market's threads.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use dezent_group::RecordNumber;
use dezent_market::{Account, GroupName};
use dezent_proto::v1;
use dezent_trust::Caller;
use tonic::Status;

use crate::fair_queue::FairQueue;
use crate::{ServerError, limits};

#[derive(Debug)]
pub(super) struct History {
    state_dir: Arc<Path>,
    readers: FairQueue,
}

impl History {
    pub(super) fn new(state_dir: Arc<Path>) -> Self {
        Self { state_dir, readers: FairQueue::new(limits::PAGES_AT_ONCE) }
    }

    pub(super) async fn page(
        &self,
        caller: Caller,
        group: GroupName,
        accounts: Arc<[Account]>,
        request: &v1::ListOutcomesRequest,
        durable: RecordNumber,
    ) -> Result<v1::ListOutcomesResponse, Status> {
        let turn = self.readers.wait(caller).await?;

        let page_size = match request.page_size as usize {
            0 => limits::OUTCOMES_PER_PAGE,
            size => size.min(limits::OUTCOMES_PER_PAGE),
        };
        let (state_dir, after) = (self.state_dir.clone(), RecordNumber(request.after_record));
        let last = durable.min(RecordNumber(after.0.saturating_add(limits::RECORDS_PER_PAGE)));
        let read = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            let (mut outcomes, mut orders) = (Vec::new(), 0);
            let history =
                dezent_journal::history(&state_dir, &group, after.next()..=last, |announced| {
                    let outcome = v1::PeriodOutcome::for_accounts(&announced, &accounts);
                    orders += outcome.orders.len();
                    outcomes.extend(Some(outcome).filter(|outcome| !outcome.orders.is_empty()));
                    let is_full = outcomes.len() >= page_size || orders >= limits::ORDERS_PER_PAGE;
                    if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                })?;
            Ok::<_, ServerError>(v1::ListOutcomesResponse {
                outcomes,
                next_after_record: history.reached.0,
                has_more: history.reached < durable,
                kept_from_record: history.kept_from.map(|record| record.0),
            })
        });
        Ok(read.await.map_err(ServerError::internal)??)
    }
}
