//! 3,000 agents that all lose their server, and all come back over TLS.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use dezent_agent::{LearnerSettings, Trader};
use dezent_client::{Agent, Event, Seat};
use dezent_journal::Roster;
use dezent_market::{NetPower, Outcome};

use super::{books, top};
use crate::crowd;
use crate::process::eventually;
use crate::site::Site;

const AGENTS: usize = 3_000;

/// One agent's outcomes, each with its record.
type Told = Arc<Mutex<Vec<(u64, Outcome)>>>;

async fn trade(nth: usize, seat: Seat, told: Told) {
    let power = NetPower(if nth.is_multiple_of(4) { -600 } else { 200 });
    let mut agent =
        Agent::new(seat, |_| Trader::new(&LearnerSettings::default(), nth as u64), power);
    loop {
        if let Event::Outcome(outcome) = agent.next().await.expect("no agent gives up") {
            let orders = outcome.orders.iter().map(|(_, order)| (outcome.record.0, *order));
            told.lock().unwrap().extend(orders);
        }
    }
}

#[test]
fn three_thousand_agents_come_back_at_once_over_tls() {
    // Long periods leave the processor to the handshakes.
    let config = top("street", 1).replace("250ms", "2s");
    let mut site = Site::start(&format!("plain_text = false\n{config}"));
    let (runtime, began) = (tokio::runtime::Runtime::new().unwrap(), Instant::now());
    let tokens = crowd::invite(&site, "street", (0..AGENTS).map(|nth| format!("flat-{nth}")));
    let seats = runtime.block_on(crowd::enrol(tokens));
    println!("enrolled in {:.1?}", began.elapsed());

    let told: Vec<Told> = seats.iter().map(|_| Told::default()).collect();
    for (nth, seat) in seats.iter().enumerate() {
        runtime.spawn(trade(nth, seat.clone(), told[nth].clone()));
    }
    let all_trade_after = |record: u64| {
        let has_traded = |it: &Told| it.lock().unwrap().last().is_some_and(|last| last.0 > record);
        // Patience runs out only if no further agent comes back.
        let mut back = 0;
        while back < AGENTS {
            let more =
                || Some(told.iter().filter(|it| has_traded(it)).count()).filter(|&n| n > back);
            back = eventually(&format!("an outcome for more than {back} agents"), more);
        }
    };
    all_trade_after(0);

    site.server.kill();
    let group = "street".parse().unwrap();
    let last = books::announcements(&site.state(), &group).into_keys().max().unwrap();
    site.restart();
    let began = Instant::now();
    all_trade_after(last);
    let refused = site.metric("dezent_over_limit_total").unwrap_or(0.0);
    println!(
        "all traded again after {:.1?}; {refused} were turned away for a moment",
        began.elapsed()
    );
    site.wait_for_metric("dezent_members_connected", |members| members == AGENTS as f64);

    drop(runtime);
    books::audit([&mut site], None);
    let (journal, roster) =
        (books::announcements(&site.state(), &group), Roster::load(&site.state()).unwrap());
    for (seat, told) in seats.iter().zip(told) {
        let (account, _) = roster.find(&group, &seat.members()[0]).unwrap();
        for (record, outcome) in told.lock().unwrap().iter() {
            assert_eq!(journal[record].outcomes_of(account).next(), Some(outcome));
        }
    }
}
