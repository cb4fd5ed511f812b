//! What a node remembers and sends has a bound, and reaching one never ends its trade.

use std::time::Duration;

use dezent_market::{GroupName, Price};

use super::*;

fn name(place: usize) -> GroupName {
    place.to_string().parse().unwrap()
}

fn terms(places: &[usize], window: Window) -> DealTerms {
    let losses = vec![Loss::default(); places.len() - 1];
    let path = Path::new(places.iter().copied().map(name).collect(), losses).unwrap();
    DealTerms { window, path, watts: Watts(1), price: Price(0) }
}

/// Deals of long ago between `places`, as the one at `place` has them.
fn old_deals(count: i64, places: [usize; 2], place: usize, state: DealState) -> Vec<Deal> {
    let deal = |nth: i64| Deal {
        id: format!("deal-{nth}").parse().unwrap(),
        offer: format!("offer-{nth}").parse().unwrap(),
        terms: terms(&places, window(nth, nth + 1)),
        place,
        state,
        heard_before: at(0),
    };
    (0..count).map(deal).collect()
}

fn message(id: usize, sender: usize, is_answer: bool, body: Body) -> Message {
    let reply = Reply { to: "earlier".parse().unwrap(), sent: at(0), received: at(0) };
    let (id, reply) = (id.to_string().parse().unwrap(), is_answer.then_some(reply));
    let sender = sender.to_string().parse().unwrap();
    Message { id, sender, sent: at(0), ttl: 8, hops: 1, reply, body }
}

/// Whether node 0 gets power from a seller that has `deals` on record, at `now_ms`.
fn buys(deals: Vec<Deal>, now_ms: i64) -> bool {
    let nodes = vec![node(0, 500, 1, 0, Vec::new()), node(1, -500, 1, 1, deals)];
    let (mut mesh, window) = (Mesh::new(nodes, at(now_ms)), window(now_ms + 900, now_ms + 999));
    mesh.connect([0, 1], Line::new(Watts(500)));
    mesh.with(0, |node, now| node.demand(now, window, at(now_ms + 100)));
    mesh.run_until(at(now_ms + 200), &mut ());
    mesh.node(0).deals().any(|deal| deal.state == DealState::Firm)
}

#[test]
fn a_seller_that_keeps_many_deals_still_sells_to_whoever_lets_it_forget() {
    let kept = |buyer, count| old_deals(count, [1, buyer], 0, DealState::Firm);
    // An acceptance vouches for what began over a minute ago.
    let (soon, later) = (10_000, 100_000);
    assert!(buys(kept(2, 5_000), soon), "another buyer's backlog is in the way");
    assert!(!buys(kept(0, 1_024), soon), "one buyer can fill the seller's memory");
    assert!(buys(kept(0, 9_000), later), "a full seller never recovers");
    assert!(!buys(kept(2, 8_192), later), "many buyers can fill the seller's memory");
}

#[test]
fn surpluses_that_are_never_acknowledged_leave_64_deals_in_doubt() {
    let mut buyer = node(0, 500, 1, 0, Vec::new());
    buyer.handle_link_up(at(0), LinkId(0), name(1), Line::new(Watts(500)));
    for id in 0..100 {
        let offer = Body::Offer { terms: terms(&[1], window(900, 999)), answer_until: at(100) };
        assert!(buyer.handle_message(at(0), LinkId(0), &message(id, 1, false, offer)));
    }
    assert_eq!(buyer.deals_in_doubt(), 64);
}

#[test]
fn a_large_choice_goes_in_several_messages() {
    let mut buyer = node(0, 500, 1, 0, old_deals(4_000, [1, 0], 1, DealState::Accepted));
    buyer.handle_link_up(at(10_000), LinkId(0), name(1), Line::new(Watts(500)));
    let (mut ids, mut asked) = (std::collections::BTreeSet::new(), 0);
    while let Some(Output::Send(_, message)) = buyer.poll() {
        let Body::Accepted { accepted, .. } = message.body else { panic!("{message:?}") };
        assert!(ids.insert(message.id) && accepted.len() <= 1_000);
        asked += accepted.len();
    }
    assert_eq!(asked, 4_000);
}

#[test]
fn a_carrier_books_nothing_beyond_its_horizon() {
    for (window, booked) in [(window(900, 60_000), 1), (Window::onward(at(900)), 0)] {
        let mut carrier = node(1, 0, 1, 0, Vec::new());
        let horizon = Some(Duration::from_secs(60));
        carrier.set_constraints(Constraints { horizon, ..Constraints::default() });
        for peer in [0, 2] {
            carrier.handle_link_up(at(0), LinkId(peer as u64), name(peer), Line::new(Watts(500)));
        }
        let [deal, offer] = ["deal", "offer"].map(|id| id.parse().unwrap());
        let terms = terms(&[2, 1, 0], window);
        let accepted = vec![Acceptance { deal, offer, terms, heard_before: at(0) }];
        let choice = message(0, 0, true, Body::Accepted { accepted, declined: Vec::new() });
        assert!(carrier.handle_message(at(0), LinkId(0), &choice));
        assert_eq!(carrier.booked_at(&name(2), at(900)), Watts(booked));
    }
}
