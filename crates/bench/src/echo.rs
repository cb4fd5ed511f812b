//! The floor under the server: a bare tonic stream that answers each order with a fixed outcome.

use std::pin::Pin;

use dezent_group::{Announcement, GroupTotals, RecordNumber};
use dezent_market::{
    Account, Concession, Fill, Level, NetPower, Order, Outcome, Period, Price, Rules, Side, Watts,
};
use dezent_proto::v1;
use dezent_proto::v1::market_service_server::{MarketService, MarketServiceServer};
use dezent_proto::v1::{trade_request, trade_response};
use jiff::Timestamp;
use tokio_stream::{Stream, StreamExt};
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use crate::worker::attend;

pub async fn serve() -> anyhow::Result<()> {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into())?.with_nodelay(Some(true));
    let address = incoming.local_addr()?;
    let service = MarketServiceServer::new(Echo(outcome()?));
    tokio::spawn(tonic::transport::Server::builder().serve_with_incoming(service, incoming));
    attend(address).await
}

pub(crate) fn order() -> anyhow::Result<Order> {
    Ok(Order::firm(Side::Buy, Watts(500), Price(10_000), Concession::new(2_000)?)?)
}

/// Every field is about as long as a real group's.
fn outcome() -> anyhow::Result<v1::PeriodOutcome> {
    let (rules, price, total) = (Rules::default(), Price(12_500), Watts(1_000_000));
    let mut outcome = Outcome::new(order()?);
    outcome.add(Level::FIRST, Fill::at(order()?.watts(), price));
    let period = Period::containing(Timestamp::now(), rules.period);
    let announcement = Announcement {
        record: RecordNumber(100),
        period,
        rules,
        is_final: true,
        is_correction: false,
        outcomes: vec![(Account::FIRST_MEMBER, outcome)],
        totals: GroupTotals {
            ordered_to_buy: total,
            ordered_to_sell: total,
            bought: total,
            sold: total,
            mean_buy_price: Some(price),
            mean_sell_price: Some(price),
            ..GroupTotals::default()
        },
        flow: NetPower(0),
        unbooked: NetPower(0),
        curtailed: Watts::ZERO,
        rating: None,
    };
    let outcome = v1::PeriodOutcome::for_accounts(&announcement, &[Account::FIRST_MEMBER]);
    Ok(v1::PeriodOutcome { next_period: period.0, ..outcome })
}

struct Echo(v1::PeriodOutcome);

#[tonic::async_trait]
impl MarketService for Echo {
    type TradeStream = Pin<Box<dyn Stream<Item = Result<v1::TradeResponse, Status>> + Send>>;

    async fn trade(
        &self,
        request: Request<Streaming<v1::TradeRequest>>,
    ) -> Result<Response<Self::TradeStream>, Status> {
        let outcome = self.0.clone();
        let answers = request.into_inner().map(move |request| {
            let kind = match request?.kind {
                Some(trade_request::Kind::Join(join)) => trade_response::Kind::Joined(v1::Joined {
                    group: join.group,
                    level: 1,
                    next_period: outcome.period,
                    next_rules: outcome.rules,
                    ..Default::default()
                }),
                _ => trade_response::Kind::Outcome(outcome.clone()),
            };
            Ok(v1::TradeResponse { kind: Some(kind) })
        });
        Ok(Response::new(Box::pin(answers)))
    }

    async fn list_outcomes(
        &self,
        _: Request<v1::ListOutcomesRequest>,
    ) -> Result<Response<v1::ListOutcomesResponse>, Status> {
        Err(Status::unimplemented("an echo has no history"))
    }

    async fn list_coming_rules(
        &self,
        _: Request<v1::ListComingRulesRequest>,
    ) -> Result<Response<v1::ListComingRulesResponse>, Status> {
        Err(Status::unimplemented("an echo has no tariff"))
    }
}
