//! The gRPC API, as a program in another language would use it.

use std::process::Command;

use dezent_proto::v1::market_service_client::MarketServiceClient;
use dezent_proto::v1::{self, trade_request, trade_response};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Channel;
use tonic::{Code, Status, Streaming};

use crate::common::Expect;
use crate::site::{Site, block_on};

struct Stream {
    requests: mpsc::Sender<v1::TradeRequest>,
    responses: Streaming<v1::TradeResponse>,
}

async fn client(site: &Site) -> MarketServiceClient<Channel> {
    MarketServiceClient::connect(format!("http://{}", site.address)).await.unwrap()
}

impl Stream {
    async fn join(site: &Site, group: &str, members: &[&str]) -> Result<Self, Status> {
        let members = members.iter().map(|&member| member.into()).collect();
        Self::open(site, v1::Join { group: group.into(), members, wants_packed: false }).await
    }

    async fn open(site: &Site, join: v1::Join) -> Result<Self, Status> {
        let (requests, queued) = mpsc::channel(8);
        requests
            .try_send(v1::TradeRequest { kind: Some(trade_request::Kind::Join(join)) })
            .unwrap();
        let responses = client(site).await.trade(ReceiverStream::new(queued)).await?.into_inner();
        Ok(Self { requests, responses })
    }

    async fn place(&self, member: u32, orders: Vec<v1::Order>) {
        let members = vec![v1::MemberOrders { member, orders, lifetime_ms: 300_000 }];
        self.send(v1::PlaceOrders { members, ..Default::default() }).await;
    }

    async fn place_packed(&self, packed: v1::PackedOrders) {
        self.send(v1::PlaceOrders { packed: Some(packed), ..Default::default() }).await;
    }

    async fn send(&self, place: v1::PlaceOrders) {
        let kind = Some(trade_request::Kind::Place(place));
        self.requests.send(v1::TradeRequest { kind }).await.unwrap();
    }

    /// Reads until `pick` finds something, for at most 200 messages.
    async fn until<T>(
        &mut self,
        pick: impl Fn(trade_response::Kind) -> Option<T>,
    ) -> Result<T, Status> {
        for _ in 0..200 {
            if let Some(found) = pick(self.responses.message().await?.unwrap().kind.unwrap()) {
                return Ok(found);
            }
        }
        panic!("it never came");
    }

    async fn refusal(&mut self) -> String {
        let refused = self.until(|kind| match kind {
            trade_response::Kind::Refused(refused) => Some(refused.reason),
            _ => None,
        });
        refused.await.unwrap()
    }

    async fn trade(&mut self) -> v1::PeriodOutcome {
        let traded = self.until(|kind| match kind {
            trade_response::Kind::Outcome(told) if told.totals?.bought_watts > 0 => Some(told),
            _ => None,
        });
        traded.await.unwrap()
    }
}

fn order(side: v1::Side, watts: u64) -> v1::Order {
    v1::Order { side: side.into(), watts, opening_mct: 12_500, concession_bp: 0, limit_mct: None }
}

#[test]
fn a_bad_order_gets_a_reason_and_the_stream_stays_open() {
    let site = Site::top("street", 1);
    let buy = order(v1::Side::Buy, 300);
    let flexible_sell = v1::Order { limit_mct: Some(6_000), ..order(v1::Side::Sell, 1) };
    let faults = [
        (0, vec![order(v1::Side::Buy, 0)], "an order of 0 W"),
        (0, vec![order(v1::Side::Buy, u64::MAX)], "1 W to 2 GW"),
        (0, vec![order(v1::Side::Unspecified, 1)], "`side`"),
        (0, vec![v1::Order { opening_mct: i32::MIN, ..buy }], "opening price"),
        (0, vec![v1::Order { concession_bp: 10_001, ..buy }], "concession"),
        (0, vec![buy, buy], "at most one firm order"),
        (0, vec![buy, flexible_sell], "could match each other"),
        (2, vec![buy], "no index"),
    ];
    block_on(async {
        let mut gateway = Stream::join(&site, "", &["flat", "roof"]).await.unwrap();
        for (member, orders, cause) in faults {
            gateway.place(member, orders).await;
            let reason = gateway.refusal().await;
            assert!(reason.contains(cause), "{reason}");
        }
        gateway.place(0, vec![buy]).await;
        gateway.place(1, vec![order(v1::Side::Sell, 200)]).await;
        let flat = gateway.trade().await.orders.remove(0);
        assert_eq!(flat.fills, [v1::Fill { level: 1, watts: 200, value: 200 * 12_500 }]);
        assert_eq!(flat.reserve_watts, 100);
    });
}

#[test]
fn a_gateway_trades_in_columns() {
    let site = Site::top("street", 1);
    let members = ["flat", "roof", "shed"].map(String::from).into();
    let join = v1::Join { group: String::new(), members, wants_packed: true };
    // The flat also has a flexible order, and the shed's order of 0 W is refused.
    let packed = |rows: usize| v1::PackedOrders {
        owners: [0, 0, 1, 2][..rows].into(),
        watts: [300, 50, -200, 0][..rows].into(),
        openings_mct: vec![12_500; rows],
        concessions_bp: vec![0; rows],
        flexible: vec![1],
        limits_mct: vec![6_000],
    };
    block_on(async {
        let mut gateway = Stream::open(&site, join.clone()).await.unwrap();
        gateway.place_packed(packed(4)).await;
        assert!(gateway.refusal().await.contains("an order of 0 W"));
        let told = gateway.trade().await;
        let fills = v1::PackedFills {
            positions: vec![0, 2],
            levels: vec![1; 2],
            watts: vec![200; 2],
            values: vec![200 * 12_500; 2],
        };
        assert_eq!((told.packed_orders, told.packed_fills), (Some(packed(3)), Some(fills)));
        assert_eq!(told.orders, []);

        for (misfit, cause) in [
            (v1::PackedOrders { watts: vec![300], ..packed(3) }, "differ in length"),
            (v1::PackedOrders { limits_mct: vec![], ..packed(3) }, "differ in length"),
            (v1::PackedOrders { flexible: vec![3], ..packed(3) }, "rising indices"),
            (v1::PackedOrders { owners: (0..100).collect(), ..packed(3) }, "more entries"),
        ] {
            let mut gateway = Stream::open(&site, join.clone()).await.unwrap();
            gateway.place_packed(misfit).await;
            let end = gateway.until(|_| None::<()>).await.unwrap_err();
            assert!(end.code() == Code::InvalidArgument && end.message().contains(cause), "{end}");
        }
    });
}

#[test]
fn a_member_sees_only_its_own_orders_live_and_page_by_page() {
    let site = Site::top("street", 1);
    let _neighbour = site.agent("roof", -200);
    block_on(async {
        let mut flat = Stream::join(&site, "street", &["flat"]).await.unwrap();
        flat.place(0, vec![order(v1::Side::Buy, 300)]).await;
        let mut live = Vec::new();
        for _ in 0..3 {
            live.push(v1::PeriodOutcome {
                next_period: 0,
                forecast_watts: None,
                ..flat.trade().await
            });
        }
        assert!(live.iter().all(|told| told.orders.len() == 1));

        let mut after_record = live[0].record;
        for told in &live[1..] {
            let (group, members) = ("street".into(), vec!["flat".into()]);
            let request = v1::ListOutcomesRequest { group, members, after_record, page_size: 1 };
            let page = client(&site).await.list_outcomes(request).await.unwrap().into_inner();
            assert_eq!(page.outcomes, std::slice::from_ref(told));
            after_record = page.next_after_record;
        }
    });
}

#[test]
fn a_bad_join_is_refused_and_a_second_one_replaces_the_first() {
    let site = Site::top("street", 1);
    block_on(async {
        let code = async |group, members| {
            Stream::join(&site, group, members).await.err().map(|s| s.code())
        };
        assert_eq!(code("avenue", &["flat"]).await, Some(Code::NotFound));
        assert_eq!(code("street", &["flat", "flat"]).await, Some(Code::InvalidArgument));
        assert_eq!(code("street", &["line\nbreak"]).await, Some(Code::InvalidArgument));

        let mut first = Stream::join(&site, "street", &["flat"]).await.unwrap();
        let _second = Stream::join(&site, "street", &["flat"]).await.unwrap();
        assert_eq!(first.until(|_| None::<()>).await.unwrap_err().code(), Code::Aborted);
    });
}

#[test]
fn grpcurl_finds_the_services_and_their_health() {
    let site = Site::top("street", 1);
    let grpcurl = |verb| Command::new("grpcurl").args(["-plaintext", &site.address, verb]).text();
    assert!(grpcurl("list").contains("dezent.v1.MarketService"));
    assert!(grpcurl("grpc.health.v1.Health/Check").contains("\"SERVING\""));
}
