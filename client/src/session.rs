//! One stream to a group.

use std::time::Duration;

use dezent_group::RecordNumber;
use dezent_market::{GroupName, Level, MemberName, Order, Period};
use dezent_net::Target;
use dezent_proto::v1::market_service_client::MarketServiceClient;
use dezent_proto::v1::{trade_request, trade_response};
use dezent_proto::{WireError, required, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use crate::{ClientError, HistoryPage, Next, PeriodOutcome};

const QUEUED_REQUESTS: usize = 32;
/// For fewer members, columns cost more than they save.
const PACKED_FROM: usize = 8;
const ANSWER_WITHIN: Duration = Duration::from_secs(15);

/// Where, and for whom, a client trades.
#[derive(Debug, Clone)]
pub struct Seat {
    target: Target,
    group: Option<GroupName>,
    members: Vec<MemberName>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Joined {
    pub group: GroupName,
    pub level: Level,
    pub next: Next,
    /// What prices count in, such as "EUR".
    pub currency: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Update {
    Outcome(Box<PeriodOutcome>, Next),
    /// The new orders of the member at this position were not taken. Its earlier ones are withdrawn.
    Refused {
        member: usize,
        reason: String,
    },
}

#[derive(Debug)]
pub struct Session {
    requests: mpsc::Sender<v1::TradeRequest>,
    responses: Streaming<v1::TradeResponse>,
    members: usize,
    seen: Option<Period>,
}

impl Seat {
    /// `group` may be left out if the server runs only one.
    pub fn new(target: Target, group: Option<GroupName>, members: Vec<MemberName>) -> Self {
        Self { target, group, members }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn group(&self) -> Option<&GroupName> {
        self.group.as_ref()
    }

    pub fn members(&self) -> &[MemberName] {
        &self.members
    }

    /// Opens a stream, which ends any older one of these members.
    pub async fn join(&self) -> Result<(Session, Joined), ClientError> {
        let (requests, queued) = mpsc::channel(QUEUED_REQUESTS);
        let join = v1::Join {
            group: self.group_on_wire(),
            members: self.members_on_wire(),
            wants_packed: self.members.len() >= PACKED_FROM,
        };
        send(&requests, trade_request::Kind::Join(join))?;

        let mut client = MarketServiceClient::new(self.target.dial().await?);
        let mut responses = in_time(client.trade(ReceiverStream::new(queued))).await?.into_inner();
        let first = in_time(responses.message()).await?.ok_or(ClientError::Closed)?;
        let Some(trade_response::Kind::Joined(joined)) = first.kind else {
            return Err(WireError::Missing("joined").into());
        };
        let session = Session { requests, responses, members: self.members.len(), seen: None };
        let rules = required(joined.next_rules, "next_rules")?;
        let next = Next { period: Period(joined.next_period), rules };
        let group = joined.group.parse().map_err(WireError::from)?;
        let level = Level::new(joined.level.into()).map_err(WireError::from)?;
        let currency = dezent_base::excerpt(&joined.currency);
        Ok((session, Joined { group, level, next, currency }))
    }

    /// A page of these members' outcomes and corrections after the record `after`.
    pub async fn history(&self, after: RecordNumber) -> Result<HistoryPage, ClientError> {
        let request = v1::ListOutcomesRequest {
            group: self.group_on_wire(),
            members: self.members_on_wire(),
            after_record: after.0,
            page_size: 0,
        };
        let mut client = MarketServiceClient::new(self.target.dial().await?);
        let page = in_time(client.list_outcomes(request)).await?.into_inner();
        let outcome = |wire| PeriodOutcome::from_wire(wire, self.members.len());
        Ok(HistoryPage {
            outcomes: page.outcomes.iter().map(outcome).collect::<Result<_, _>>()?,
            reached: RecordNumber(page.next_after_record),
            has_more: page.has_more,
            kept_from: page.kept_from_record.map(RecordNumber),
        })
    }

    /// The rules of the next period, and then each change that the group knows of.
    pub async fn coming_rules(&self) -> Result<Vec<Next>, ClientError> {
        let (group, members) = (self.group_on_wire(), self.members_on_wire());
        let mut client = MarketServiceClient::new(self.target.dial().await?);
        let request = v1::ListComingRulesRequest { group, members };
        let coming = in_time(client.list_coming_rules(request)).await?.into_inner().rules;
        let next = |it: v1::ComingRules| {
            Ok(Next { period: Period(it.from_period), rules: required(it.rules, "rules")? })
        };
        coming.into_iter().map(next).collect()
    }

    pub(crate) fn group_on_wire(&self) -> String {
        self.group.as_ref().map(GroupName::to_string).unwrap_or_default()
    }

    fn members_on_wire(&self) -> Vec<String> {
        self.members.iter().map(MemberName::to_string).collect()
    }
}

impl Session {
    /// Replaces all orders of each member given once, by its position. No orders withdraws them.
    pub fn place<Orders: IntoIterator<Item = Order>>(
        &self,
        members: impl IntoIterator<Item = (usize, Orders)>,
    ) -> Result<(), ClientError> {
        let (mut plain, members) = (Vec::new(), members.into_iter());
        let mut packed = (self.members >= PACKED_FROM)
            .then(|| v1::PackedOrders::with_capacity(members.size_hint().0));
        for (member, orders) in members {
            let member = u32::try_from(member).unwrap_or(u32::MAX);
            let mut orders = orders.into_iter().peekable();
            match &mut packed {
                // Columns cannot say that a member has no orders.
                Some(packed) if orders.peek().is_some() => {
                    orders.for_each(|order| packed.push(member, &order));
                }
                _ => {
                    let orders = orders.map(Into::into).collect();
                    plain.push(v1::MemberOrders { member, orders, lifetime_ms: 0 });
                }
            }
        }
        let seen_period = self.seen.map(|period| period.0);
        let place = v1::PlaceOrders { members: plain, seen_period, packed };
        send(&self.requests, trade_request::Kind::Place(place))
    }

    /// The next message from the group. Cancelling it loses nothing.
    pub async fn next(&mut self) -> Result<Update, ClientError> {
        loop {
            match self.responses.message().await?.ok_or(ClientError::Closed)?.kind {
                Some(trade_response::Kind::Outcome(wire)) => return Ok(self.outcome(&wire)?),
                Some(trade_response::Kind::Refused(refused)) => {
                    let reason = dezent_base::excerpt(&refused.reason);
                    return Ok(Update::Refused { member: refused.member as usize, reason });
                }
                // A later release may say more.
                Some(trade_response::Kind::Joined(_)) | None => {}
            }
        }
    }

    fn outcome(&mut self, wire: &v1::PeriodOutcome) -> Result<Update, WireError> {
        let outcome = PeriodOutcome::from_wire(wire, self.members)?;
        let rules = wire.next_rules.map(TryInto::try_into).transpose()?.unwrap_or(outcome.rules);
        self.seen = self.seen.max(Some(outcome.period));
        Ok(Update::Outcome(Box::new(outcome), Next { period: Period(wire.next_period), rules }))
    }
}

fn send(
    requests: &mpsc::Sender<v1::TradeRequest>,
    kind: trade_request::Kind,
) -> Result<(), ClientError> {
    match requests.try_send(v1::TradeRequest { kind: Some(kind) }) {
        Err(mpsc::error::TrySendError::Full(_)) => Err(ClientError::Congested),
        // A stream that has ended tells why when it is next read.
        Ok(()) | Err(mpsc::error::TrySendError::Closed(_)) => Ok(()),
    }
}

pub(crate) async fn in_time<T>(call: impl Future<Output = Result<T, Status>>) -> Result<T, Status> {
    dezent_net::answer_within(ANSWER_WITHIN, call).await
}
