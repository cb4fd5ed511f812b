//! Thousands of members, each with its own certificate, for agents that run in this process.

use std::sync::Arc;

use dezent_client::Seat;
use dezent_net::{Credentials, CredentialsError};
use dezent_trust::Token;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tempfile::TempDir;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;

use crate::common::Expect;
use crate::site::Site;

const JOINS_AT_ONCE: usize = 100;
const TRIES: usize = 10_000;

/// Adds the members as an operator would, and returns their tokens.
pub fn invite(site: &Site, group: &str, names: impl Iterator<Item = String>) -> Vec<Token> {
    let list: String = names.map(|name| name + "\n").collect();
    std::fs::write(site.dir.path().join("members.csv"), format!("name\n{list}")).unwrap();
    let printed = site.command(["member", "add", "--csv", "members.csv", "--group", group]).text();
    printed.lines().skip(1).map(|line| line.split_once(',').unwrap().1.parse().unwrap()).collect()
}

/// Uses all tokens, and returns the members' seats in the same order.
pub async fn enrol(tokens: Vec<Token>) -> Vec<Seat> {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }).ok();

    // In memory if possible: real agents do not share one disk to flush.
    let folder = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
    let (turns, mut joins) = (Arc::new(Semaphore::new(JOINS_AT_ONCE)), JoinSet::new());
    for (nth, token) in tokens.into_iter().enumerate() {
        let file = folder.path().join(nth.to_string());
        let turn = turns.clone().acquire_owned().await.unwrap();
        joins.spawn(async move {
            let _turn = turn;
            for _ in 0..TRIES {
                match Credentials::join(&token, &file).await {
                    Ok(own) => return (nth, Seat::new(own.target(), own.group(), own.members())),
                    Err(error) => assert!(is_over_limit(&error), "{error}"),
                }
            }
            panic!("the server never had room");
        });
    }
    let mut seats = joins.join_all().await;
    seats.sort_by_key(|(nth, _)| *nth);
    seats.into_iter().map(|(_, seat)| seat).collect()
}

/// All come from one address, whose handshakes the server limits.
fn is_over_limit(error: &CredentialsError) -> bool {
    match error {
        CredentialsError::Refused(status) => status.code() == tonic::Code::ResourceExhausted,
        other => matches!(other, CredentialsError::Dial(_)),
    }
}
