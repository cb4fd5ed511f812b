//! Past a limit, one client is told so and the others carry on.

use std::convert::Infallible;
use std::future::poll_fn;
use std::iter::{once, repeat_n};
use std::process::Command;

use dezent_client::{ClientError, Target};
use dezent_market::{Concession, Order, Price, Side, Watts};
use dezent_proto::v1;
use dezent_proto::v1::market_service_client::MarketServiceClient;
use tonic::body::Body;
use tonic::codegen::{Bytes, Service, http};
use tonic::{Code, Status};

use crate::process::{Process, eventually};
use crate::site::{Site, block_on, seat};

fn refusal(error: ClientError) -> (Code, String) {
    let ClientError::Call(status) = error else { panic!("{error:?}") };
    (status.code(), status.message().to_owned())
}

fn street(limits: &str) -> (Site, Target) {
    let site =
        Site::start(&format!("[limits]\n{limits}\n[[group]]\nname = \"street\"\nlevel = 1\n"));
    let target = Target::plain_text(site.address.parse().unwrap());
    (site, target)
}

#[test]
fn a_full_server_says_so_and_still_lets_its_operator_in() {
    let (site, target) = street("connections = 1");
    let mut flat = site.agent("flat", 300);
    flat.prints("an outcome", |_| true);
    let join = || block_on(seat(target.clone(), "roof").join()).map(drop);
    let (code, message) = refusal(join().unwrap_err());
    assert!(code == Code::ResourceExhausted && message.contains("1 connections"), "{message}");

    assert!(site.command(["status"]).output().unwrap().status.success());
    flat.prints("the next outcome", |_| true);
    flat.stop();
    eventually("the place to be free again", || join().ok());
}

#[test]
fn a_flood_of_messages_ends_only_its_own_stream() {
    let (site, target) = street("messages_per_second = 10");
    let flat = site.agent("flat", 300);
    flat.prints("an outcome", |_| true);
    let (code, message) = block_on(async {
        let (mut session, _) = seat(target, "chatty").join().await.unwrap();
        loop {
            (0..30).for_each(|_| drop(session.place([(0, None::<Order>)])));
            if let Err(error) = session.next().await {
                return refusal(error);
            }
        }
    });
    assert!(
        code == Code::ResourceExhausted && message.contains("10 messages a second"),
        "{message}"
    );
    flat.prints("the next outcome", |_| true);
    assert!(!flat.log().contains("trying again"), "{}", flat.log());
}

/// In pieces: a client that builds so large a message misses the server's pings meanwhile.
async fn send_4_gib(site: &Site) -> (Code, String) {
    let uncompressed_and_longest = Bytes::from_static(&[0, 0xff, 0xff, 0xff, 0xff]);
    let rest = repeat_n(Bytes::from(vec![b'x'; 1 << 16]), 1 << 16);
    let pieces = once(uncompressed_and_longest).chain(rest).map(Ok::<_, Infallible>);
    let request = http::Request::post("/dezent.v1.MarketService/ListOutcomes")
        .header("content-type", "application/grpc")
        .body(Body::new(axum::body::Body::from_stream(tokio_stream::iter(pieces))));

    let mut channel = Target::plain_text(site.address.parse().unwrap()).dial().await.unwrap();
    poll_fn(|context| channel.poll_ready(context)).await.unwrap();
    let response = channel.call(request.unwrap()).await.unwrap();
    let status = Status::from_header_map(response.headers()).unwrap();
    (status.code(), status.message().to_owned())
}

#[test]
fn too_many_members_or_too_large_a_message_is_refused_under_a_cap_on_memory() {
    const CAP_BYTES: usize = 250 << 20;
    let script = format!("ulimit -d {} && exec \"$@\"", CAP_BYTES >> 10);
    let capped = ["sh", "-c", &script, "sh"].map(String::from).into();
    let config = "[[group]]\nname = \"street\"\nlevel = 1\n";
    let site = Site::start_through(capped, tempfile::tempdir().unwrap(), config);
    let flat = site.agent("flat", 300);
    flat.prints("an outcome", |_| true);

    let ask = |members: Vec<String>| {
        block_on(async {
            let channel = Target::plain_text(site.address.parse().unwrap()).dial().await.unwrap();
            let request = v1::ListOutcomesRequest { members, ..Default::default() };
            let status =
                MarketServiceClient::new(channel).list_outcomes(request).await.unwrap_err();
            (status.code(), status.message().to_owned())
        })
    };
    // Empty names are the most that fit a message, and grow the most when they are read.
    for count in [10_001, 2_000_000] {
        let too_many = (Code::InvalidArgument, "a call names at most 10000 members".into());
        assert_eq!(ask(vec![String::new(); count]), too_many);
    }
    let just_too_large = ask(vec!["x".repeat(4 << 20)]);
    for (code, message) in [just_too_large, block_on(send_4_gib(&site))] {
        assert!(code == Code::OutOfRange && message.contains("4194304"), "{message}");
    }
    let now = jiff::Timestamp::now();
    let start = |told: &serde_json::Value| told["start"].as_str().unwrap().parse().ok();
    flat.prints("a later outcome", |told| start(told) > Some(now));
}

#[test]
fn connections_get_all_the_files_that_the_system_allows_but_leave_some_for_the_journal() {
    let (mut site, target) = street("");
    site.server.stop();
    let script = "ulimit -Sn 64 && ulimit -Hn 160 && exec \"$0\" serve";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_dezent")]).current_dir(&site.dir);
    site.server = Process::start(&mut shell);
    site.server.logs("listening on ");
    block_on(async {
        let mut sessions = Vec::new();
        for nth in 0..80 {
            sessions.push(seat(target.clone(), &format!("flat-{nth}")).join().await.unwrap());
        }
        let (code, message) = refusal(seat(target, "roof").join().await.unwrap_err());
        assert!(code == Code::ResourceExhausted && message.contains("80 connections"), "{message}");
    });
}

#[test]
fn one_certificate_cannot_take_the_servers_connections() {
    let site = Site::secured("street", 1, "");
    block_on(async {
        let (greedy, other) = (site.member("greedy").await, site.member("other").await);
        // Each answer shows that the server has counted the connection.
        let mut held = Vec::new();
        let refusal = loop {
            assert!(held.len() <= 8, "it was never refused");
            let mut client = MarketServiceClient::new(greedy.target().dial().await.unwrap());
            let members = vec!["greedy".into()];
            let request = v1::ListOutcomesRequest { members, ..Default::default() };
            match client.list_outcomes(request).await {
                Ok(_) => held.push(client),
                Err(status) => break status,
            }
        };
        assert_eq!((held.len(), refusal.code()), (8, Code::ResourceExhausted));
        assert!(refusal.message().contains("this certificate"), "{refusal}");
        assert!(seat(other.target(), "other").join().await.is_ok());
    });
}

#[test]
fn one_large_message_counts_as_many() {
    let (_site, target) = street("messages_per_second = 10");
    let order = Order::firm(Side::Buy, Watts(1), Price(0), Concession::FULL).unwrap();
    let (code, _) = block_on(async {
        let (mut session, _) = seat(target, "bulky").join().await.unwrap();
        session.place([(0, vec![order; 300_000])]).unwrap();
        for _ in 0..100 {
            if let Err(error) = session.next().await {
                return refusal(error);
            }
        }
        panic!("the stream stayed open");
    });
    assert_eq!(code, Code::ResourceExhausted);
}
