//! The agents' stream.

use std::sync::Arc;

use dezent_market::{Account, GroupName};
use dezent_proto::v1;
use dezent_proto::v1::market_service_server::MarketService;
use dezent_proto::v1::{trade_request, trade_response};
use dezent_tariff::Currency;
use dezent_trust::{Caller, Grants, access};
use futures_util::TryStreamExt;
use jiff::Timestamp;
use tonic::{Code, Request, Response, Status, Streaming};

use super::guard;
use super::history::History;
use super::placing::Seats;
use super::streams::{Requests, Responses};
use crate::ServerHandle;
use crate::driver::{Delivery, GroupHandle, StreamId};
use crate::outgoing::Outgoing;

#[derive(Debug)]
pub(super) struct Market {
    server: ServerHandle,
    history: History,
}

impl Market {
    pub(super) fn new(server: ServerHandle) -> Self {
        Self { history: History::new(server.config.state.as_path().into()), server }
    }
}

#[tonic::async_trait]
impl MarketService for Market {
    type TradeStream = Responses<v1::TradeResponse>;

    async fn trade(
        &self,
        request: Request<Streaming<v1::TradeRequest>>,
    ) -> Result<Response<Self::TradeStream>, Status> {
        let (server, caller) = (self.server.clone(), guard::caller(&request)?);
        let (first, requests) = Requests::open(request.into_inner(), &server).await?;
        let Some(trade_request::Kind::Join(join)) = first.kind else {
            return Err(Status::invalid_argument("the first message must be `join`"));
        };
        let (group, names) =
            (server.driver.group(&join.group)?.clone(), guard::member_names(&join.members)?);
        if caller == Caller::TrustedPlainText {
            server.enrol(names.iter().map(|name| (group.name.clone(), name.clone()))).await?;
        }
        let accounts = guard::accounts(&server, caller, &group.name, &names)?;

        let (outgoing, outflow) = Outgoing::new();
        let (ended, joining) = (outgoing.ended(), accounts.clone());
        let id = group
            .ask(|hosted, now| hosted.agents.connect(&mut hosted.group, now, joining, outgoing))
            .await??;
        let stream = AgentStream {
            server: server.clone(),
            caller,
            group: group.clone(),
            id,
            accounts: accounts.clone(),
        };
        tokio::spawn(stream.run(requests, ended));

        let is_packed = join.wants_packed;
        let responses =
            outflow.map_ok(move |it| response(it, &server, &group.name, &accounts, is_packed));
        Ok(Response::new(Box::pin(responses)))
    }

    async fn list_outcomes(
        &self,
        request: Request<v1::ListOutcomesRequest>,
    ) -> Result<Response<v1::ListOutcomesResponse>, Status> {
        let (caller, request) = (guard::caller(&request)?, request.into_inner());
        let group = self.server.driver.group(&request.group)?.name.clone();
        let names = guard::member_names(&request.members)?;
        let accounts = guard::accounts(&self.server, caller, &group, &names)?;
        let durable = self.server.driver.last_durable(&group);
        self.history.page(caller, group, accounts, &request, durable).await.map(Response::new)
    }

    async fn list_coming_rules(
        &self,
        request: Request<v1::ListComingRulesRequest>,
    ) -> Result<Response<v1::ListComingRulesResponse>, Status> {
        let (caller, request) = (guard::caller(&request)?, request.into_inner());
        let group = self.server.driver.group(&request.group)?;
        let names = guard::member_names(&request.members)?;
        guard::accounts(&self.server, caller, &group.name, &names)?;
        let known = group
            .ask(|hosted, now| hosted.group.next_period(now).zip(hosted.group.terms().cloned()));
        let (next, terms) =
            known.await?.ok_or_else(|| Status::unavailable("the group has no rules yet"))?;
        let later =
            terms.changes.iter().filter(|it| it.from > next.0).map(|it| (it.from, it.rules));
        let rules = std::iter::once(next).chain(later).map(|(from, rules)| v1::ComingRules {
            from_period: from.0,
            rules: Some(rules.into()),
        });
        Ok(Response::new(v1::ListComingRulesResponse { rules: rules.collect() }))
    }
}

struct AgentStream {
    server: ServerHandle,
    caller: Caller,
    group: GroupHandle,
    id: StreamId,
    accounts: Arc<[Account]>,
}

impl AgentStream {
    /// An agent that has closed its side still gets outcomes, until it drops the stream.
    async fn run(self, requests: Requests<v1::TradeRequest>, ended: impl Future<Output = ()>) {
        let may_trade = |grants: &Grants| {
            let may =
                |&account| access::may_act_for(grants, self.caller, &self.group.name, account);
            self.accounts.iter().try_for_each(may)
        };
        let reason = tokio::select! {
            () = ended => Status::cancelled("the agent has left"),
            reason = guard::lapse(&self.server.keys, may_trade) => reason,
            Err(reason) = self.take_orders(requests) => reason,
        };
        let id = self.id;
        let ended = self.group.tell(move |hosted, now| {
            if reason.code() == Code::InvalidArgument {
                hosted.agents.refuse_message(&mut hosted.group, now, id);
            }
            hosted.agents.disconnect(id, reason);
        });
        ended.await.ok();
    }

    async fn take_orders(&self, mut requests: Requests<v1::TradeRequest>) -> Result<(), Status> {
        let mut seats = Seats::new(self.group.name.clone(), self.accounts.clone());
        while let Some(request) = requests.next().await? {
            requests.count_size(&request)?;
            let Some(trade_request::Kind::Place(place)) = request.kind else {
                return Err(Status::invalid_argument(
                    "after `join`, every message must be `place`",
                ));
            };
            let placement = seats.check(&place, &self.server.members.roster(), Timestamp::now())?;
            let id = self.id;
            self.group
                .tell(move |hosted, now| {
                    hosted.agents.place_orders(&mut hosted.group, now, id, placement)
                })
                .await?;
        }
        Ok(())
    }
}

fn response(
    delivery: Delivery,
    server: &ServerHandle,
    group: &GroupName,
    accounts: &[Account],
    is_packed: bool,
) -> v1::TradeResponse {
    let kind = match delivery {
        Delivery::Joined { level, next: (period, rules) } => {
            trade_response::Kind::Joined(v1::Joined {
                group: group.to_string(),
                level: level.number().into(),
                next_period: period.0,
                next_rules: Some(rules.into()),
                currency: Currency::labelled(&server.config.currency).code(),
            })
        }
        Delivery::Outcome { announcement, next, forecast } => {
            let outcome = if is_packed {
                v1::PeriodOutcome::packed_for_accounts(&announcement, accounts)
            } else {
                v1::PeriodOutcome::for_accounts(&announcement, accounts)
            };
            // The totals of a small group would show a former tenant the next one's power.
            let start = announcement.period.start(announcement.rules.period);
            let is_member = |&account: &Account| {
                announcement.outcomes_of(account).next().is_some()
                    || server
                        .members
                        .roster()
                        .get(group, account)
                        .is_some_and(|it| it.is_active(start))
            };
            let hears_group = accounts.is_empty() || accounts.iter().any(is_member);
            trade_response::Kind::Outcome(v1::PeriodOutcome {
                totals: outcome.totals.filter(|_| hears_group),
                next_period: next.map_or(0, |(period, _)| period.0),
                next_rules: next
                    .filter(|(_, rules)| *rules != announcement.rules)
                    .map(|(_, rules)| rules.into()),
                forecast_watts: forecast.filter(|_| hears_group).map(|power| power.0),
                ..outcome
            })
        }
        Delivery::Refused { member, reason } => {
            trade_response::Kind::Refused(v1::OrdersRefused { member, reason })
        }
    };
    v1::TradeResponse { kind: Some(kind) }
}
