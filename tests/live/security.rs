//! Every refusal that `docs/reference/security.md` promises, against a real server.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use dezent_client::{ClientError, Session, StatementFormat, Target, Update};
use dezent_group::RecordNumber;
use dezent_market::{Concession, Order, Price, Side, Watts};
use dezent_net::{Credentials, DialError};
use dezent_proto::v1::admin_service_client::AdminServiceClient;
use dezent_proto::v1::tree_service_client::TreeServiceClient;
use dezent_proto::v1::{self, link_request};
use dezent_trust::Token;
use serde_json::Value;
use tokio_stream::StreamExt;
use tonic::{Code, Status};

use crate::common::Expect;
use crate::site::{Site, block_on, seat};

fn code<T>(result: Result<T, ClientError>) -> Code {
    match result.err().expect("it must be refused") {
        ClientError::Call(status) => status.code(),
        other => panic!("{other:?}"),
    }
}

fn buy(watts: u64) -> Option<Order> {
    Order::firm(Side::Buy, Watts(watts), Price(12_500), Concession::FULL).ok()
}

/// Reads until `pick` finds something or the stream ends, for at most 100 updates.
async fn until<T>(
    session: &mut Session,
    pick: impl Fn(Update) -> Option<T>,
) -> Result<T, ClientError> {
    for _ in 0..100 {
        if let Some(found) = pick(session.next().await?) {
            return Ok(found);
        }
    }
    panic!("it never came");
}

fn with_orders(update: Update) -> Option<u64> {
    let Update::Outcome(told, _) = update else { return None };
    (!told.orders.is_empty()).then_some(told.period.0)
}

/// Credentials whose file says something else than it did.
fn edited(file: &Path, key: &str, value: Value) -> Credentials {
    let mut stored: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    stored[key] = value;
    std::fs::write(file, stored.to_string()).unwrap();
    Credentials::load(file).unwrap()
}

async fn admin_code(target: Target) -> Option<Code> {
    let mut admin = AdminServiceClient::new(target.dial().await.unwrap());
    admin.get_status(v1::GetStatusRequest {}).await.err().map(|status| status.code())
}

#[test]
fn without_a_certificate_nobody_trades_reads_or_administers() {
    let site = Site::secured("street", 1, "");
    let token = site.token(["member", "add", "flat"]);
    block_on(async {
        for target in [Target::plain_text(token.address.clone()), Target::for_joining(&token)] {
            let flat = seat(target.clone(), "flat");
            assert_eq!(code(flat.join().await), Code::Unauthenticated);
            assert_eq!(code(flat.history(RecordNumber(0)).await), Code::Unauthenticated);
            assert_eq!(admin_code(target).await, Some(Code::Unauthenticated));
        }
    });
}

#[test]
fn plain_text_on_loopback_reaches_neither_admin_nor_a_member_with_a_token() {
    let site = Site::top("street", 1);
    let target = Target::plain_text(site.token(["member", "add", "flat"]).address);
    block_on(async {
        assert!(seat(target.clone(), "guest").join().await.is_ok());
        assert_eq!(code(seat(target.clone(), "flat").join().await), Code::Unauthenticated);
        assert_eq!(admin_code(target).await, Some(Code::Unauthenticated));
    });
}

#[test]
fn a_foreign_certificate_and_a_foreign_server_are_refused() {
    let (ours, theirs) = (Site::secured("street", 1, ""), Site::secured("street", 1, ""));
    block_on(async {
        let (own, foreign) = (ours.member("flat").await, theirs.member("flat").await);
        let address = own.target().address().clone();
        assert!(matches!(
            foreign.target_at(address.clone()).dial().await,
            Err(DialError::OtherServer { .. })
        ));

        // This client trusts our server, so now it is the server's turn to refuse.
        own.export_pem(ours.dir.path()).unwrap();
        let authority = std::fs::read_to_string(ours.dir.path().join("ca.pem")).unwrap();
        let trusting = edited(&theirs.dir.path().join("flat"), "authority", authority.into());
        assert!(seat(trusting.target_at(address.clone()), "flat").join().await.is_err());
        assert!(seat(own.target(), "flat").join().await.is_ok());

        let token = theirs.token(["member", "add", "roof"]);
        let misdirected = Token { address, ..token.clone() };
        let refusal =
            Credentials::join(&misdirected, &ours.dir.path().join("roof")).await.unwrap_err();
        assert!(refusal.to_string().contains("is not the server that issued"), "{refusal}");
        theirs.join(&token, "roof").await;
    });
}

#[test]
fn certificates_renew_themselves_and_one_that_was_not_renewed_is_refused() {
    let site = Site::secured("street", 1, "certificate_lifetime = \"12s\"");
    block_on(async {
        let (idle, running) = (site.member("idle").await, site.member("running").await);
        let first_expiry = running.expires();
        tokio::spawn(running.keep_renewed());
        while jiff::Timestamp::now() < first_expiry + Duration::from_secs(2) {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        // The server's first certificate was older still, so it has renewed its own too.
        let reloaded = Credentials::load(&site.dir.path().join("running")).unwrap();
        assert!(seat(reloaded.target(), "running").join().await.is_ok());

        assert!(matches!(idle.target().dial().await, Err(DialError::Expired(_))));
        let insisting =
            edited(&site.dir.path().join("idle"), "expires", "2999-01-01T00:00:00Z".into());
        assert!(seat(insisting.target(), "idle").join().await.is_err());
    });
    site.command(["status"]).exits(0);
}

#[test]
fn a_token_works_once_and_no_secret_is_logged_or_open_to_others() {
    let mut site = Site::secured("street", 1, "");
    let token = site.token(["member", "add", "flat"]);
    block_on(site.join(&token, "flat"));
    site.server.kill();
    let log = site.server.log();
    site.restart();
    let again = block_on(Credentials::join(&token, &site.dir.path().join("thief"))).unwrap_err();
    assert!(again.to_string().contains("has been used"), "{again}");

    let log = log + &site.server.log();
    assert!(!log.contains("dz1_") && !log.contains("PRIVATE") && !log.contains("flat"), "{log}");
    for file in
        ["flat", "state/keys/authority.json", "state/keys/grants.json", "state/keys/operator.json"]
    {
        let mode = site.dir.path().join(file).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600, "{file}");
    }
}

#[test]
fn a_member_neither_trades_nor_reads_for_a_neighbour_nor_calls_admin() {
    let site = Site::secured("street", 1, "");
    block_on(async {
        let (flat, _) = (site.member("flat").await, site.member("roof").await);
        for other in ["roof", "nobody"] {
            let seat = seat(flat.target(), other);
            assert_eq!(code(seat.join().await), Code::PermissionDenied);
            assert_eq!(code(seat.history(RecordNumber(0)).await), Code::PermissionDenied);
            let statement =
                seat.statement(&seat.members()[0], None, None, StatementFormat::Json).await;
            assert_eq!(code(statement), Code::PermissionDenied);
        }
        assert_eq!(admin_code(flat.target()).await, Some(Code::PermissionDenied));
        assert_eq!(link(&flat, "flat", "flat").await.code(), Code::PermissionDenied);
    });
}

#[test]
fn an_order_over_the_connection_limit_is_refused() {
    let site = Site::secured("street", 1, "");
    block_on(async {
        let flat =
            site.join(&site.token(["member", "add", "flat", "--limit-kw", "1.5"]), "flat").await;
        let (mut session, _) = seat(flat.target(), "flat").join().await.unwrap();
        session.place([(0, buy(1_501))]).unwrap();
        let reason = until(&mut session, |update| match update {
            Update::Refused { reason, .. } => Some(reason),
            _ => None,
        });
        assert!(reason.await.unwrap().contains("connection limit of 1500 W"));
        session.place([(0, buy(1_500))]).unwrap();
        until(&mut session, with_orders).await.unwrap();
    });
}

#[test]
fn revoking_ends_the_stream_and_withdraws_the_order() {
    let site = Site::secured("street", 1, "");
    block_on(async {
        let (flat, roof) = (site.member("flat").await, site.member("roof").await);
        let flat = seat(flat.target(), "flat");
        let (mut session, _) = flat.join().await.unwrap();
        session.place([(0, buy(300))]).unwrap();
        until(&mut session, with_orders).await.unwrap();

        site.command(["member", "revoke", "flat"]).exits(0);
        let (mut neighbour, joined) = seat(roof.target(), "roof").join().await.unwrap();
        let later = |update| match update {
            Update::Outcome(told, _) if told.period >= joined.next.period => Some(told),
            _ => None,
        };
        assert_eq!(code(until(&mut session, later).await), Code::Unauthenticated);
        assert_eq!(until(&mut neighbour, later).await.unwrap().totals.ordered_to_buy, Watts(0));
        assert_eq!(code(flat.join().await), Code::Unauthenticated);
    });
}

/// Links to "town" as `child`, sends up an order of `home`, and returns why the link ended.
async fn link(credentials: &Credentials, child: &str, home: &str) -> Status {
    let hello =
        v1::Hello { group: child.into(), level: 1, parent: "town".into(), ..Default::default() };
    let mut orders = v1::PackedOrders::default();
    orders.push(16, &buy(1).unwrap());
    let leftovers = vec![v1::HomeGroupOrders { group: home.into(), orders: Some(orders) }];
    let report = v1::Report { rules_fingerprint: Some(0), leftovers, ..Default::default() };
    let kinds = [link_request::Kind::Hello(hello), link_request::Kind::Report(report)];
    let requests = tokio_stream::iter(kinds).map(|kind| v1::LinkRequest { kind: Some(kind) });

    let mut client = TreeServiceClient::new(credentials.target().dial().await.unwrap());
    match client.link(requests).await {
        Ok(responses) => responses.into_inner().filter_map(Result::err).next().await.unwrap(),
        Err(status) => status,
    }
}

#[test]
fn a_child_cannot_name_another_subtree() {
    let town = Site::secured("town", 2, "");
    block_on(async {
        let north = town.join(&town.token(["group", "add", "north"]), "north").await;
        let closed_by_the_child = Code::Cancelled;
        assert_eq!(link(&north, "north", "north").await.code(), closed_by_the_child);
        assert_eq!(link(&north, "south", "south").await.code(), Code::PermissionDenied);
        let refusal = link(&north, "north", "south").await;
        assert!(refusal.message().contains("\"south\" is not in the subtree"), "{refusal}");

        town.command(["group", "extend", "north", "south"]).exits(0);
        assert_eq!(link(&north, "north", "south").await.code(), closed_by_the_child);
        town.command(["group", "revoke", "north"]).exits(0);
        assert_eq!(link(&north, "north", "north").await.code(), Code::Unauthenticated);
    });
}
