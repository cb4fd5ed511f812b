//! What comes from another machine: a join token, a child's leftovers, a peer's Winzent message.

use std::sync::LazyLock;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use dezent_group::{Asking, Leftovers, Report};
use dezent_journal::testing::Market;
use dezent_market::{
    Account, Book, Entry, Flow, FlowReport, Inputs, Level, NetPower, Period, Price, Rules, Side,
    Voltage, Watts, run_period,
};
use dezent_proto::{ReportAssembler, report_chunks, v1};
use dezent_trust::{PublicKey, Token};
use dezent_winzent::{Constraints, Line, LinkId, Mesh, Message, Node, Outlook, Window, Wire};
use jiff::Timestamp;
use prost::Message as _;

use crate::{Target, numbered, start};

pub(crate) const TOKEN: Target = Target {
    name: "token",
    samples: || {
        let content =
            |address: &str| [&[4; PublicKey::LEN][..], &[0; 17], address.as_bytes()].concat();
        ["north.example:7450", "192.0.2.1:1", "[2001:db8::1]:65535"].map(content).into()
    },
    check: token,
};

pub(crate) const LEFTOVERS: Target =
    Target { name: "leftovers", samples: leftovers_samples, check: leftovers };

pub(crate) const WINZENT: Target = Target {
    name: "winzent_message",
    samples: || {
        numbered(TALK.iter().map(|it| v1::WinzentMessage::from(&it.message).encode_to_vec()))
    },
    check: winzent,
};

/// The input is tried as a token's text, and as its content under a right checksum.
fn token(input: &[u8]) -> bool {
    let sealed = [input, &crc32fast::hash(input).to_le_bytes()].concat();
    let sealed = format!("{}{}", Token::PREFIX, URL_SAFE_NO_PAD.encode(sealed));
    let texts = [String::from_utf8_lossy(input).into_owned(), sealed];
    let tokens: Vec<Token> = texts.iter().filter_map(|text| text.parse().ok()).collect();
    for token in &tokens {
        assert_eq!(token.reveal().parse().as_ref(), Ok(token));
    }
    !tokens.is_empty()
}

fn leftovers_samples() -> Vec<Vec<u8>> {
    let flexible = Market::firm(Side::Buy, 90).with_limit(Some(Price(19_000))).expect("a limit");
    let orders = [Market::firm(Side::Sell, 700), Market::firm(Side::Buy, 400), flexible];
    let mut book = Book::default();
    for group in ["north", "south"] {
        let entries =
            (16..).map(Account).zip(orders).map(|(account, order)| Entry { account, order });
        book.push_section(&group.parse().expect("a name"), entries).expect("a book");
    }
    let flow = Flow { watts: 9_000, vars: -300 };
    let (lowest, highest) = (Voltage(950_000), Voltage(1_050_000));
    let report = Report {
        flow: Some(FlowReport {
            settled: flow,
            buying: flow,
            selling: flow,
            leeway: [Watts(500); 2],
            lowest,
            highest,
        }),
        period: Period(100),
        leftovers: Some(Leftovers { rules_fingerprint: 1, book }),
        open: vec![Asking { period: Period(99), heard: true }],
    };
    report_chunks(&report).iter().map(v1::Report::encode_to_vec).collect()
}

/// A book that gets through can be cleared.
fn leftovers(input: &[u8]) -> bool {
    let Ok(chunk) = v1::Report::decode(input) else { return false };
    let Ok(Some(report)) = ReportAssembler::default().push(chunk) else { return false };
    if let Some(Leftovers { book, .. }) = report.leftovers {
        let inputs = Inputs::new(report.period, Rules::default(), Level::FIRST, true, book);
        run_period(&inputs).expect("a clearing");
    }
    true
}

#[derive(Debug)]
struct Arrival {
    time: Timestamp,
    from: usize,
    to: usize,
    message: Message,
}

struct Listener(Vec<Arrival>);

impl Wire for Listener {
    fn arrived(&mut self, time: Timestamp, from: usize, to: usize, message: &Message, _: bool) {
        self.0.push(Arrival { time, from, to, message: message.clone() });
    }
}

const SURPLUS: NetPower = NetPower(-3_000);
const STORY: Duration = Duration::from_secs(20);

/// All that a buyer, a carrier and a seller tell each other.
static TALK: LazyLock<Vec<Arrival>> = LazyLock::new(|| {
    let mut listener = Listener(Vec::new());
    chain().0.run_until(start() + STORY, &mut listener);
    listener.0
});

fn window() -> Window {
    Window::new(start() + STORY / 2, start() + STORY).expect("a window")
}

fn chain() -> (Mesh, [LinkId; 2]) {
    let nodes = [("buyer", NetPower(5_000)), ("carrier", NetPower(0)), ("seller", SURPLUS)];
    let nodes = nodes.map(|(name, power)| {
        let mut node =
            Node::new(name.parse().expect("a name"), Constraints::default(), 0, Vec::new());
        node.set_outlook(Outlook::constant(power, window()));
        node
    });
    let mut mesh = Mesh::new(nodes.into(), start());
    let links = [[0, 1], [1, 2]].map(|ends| mesh.connect(ends, Line::new(Watts(4_000))));
    mesh.with(0, |buyer, now| buyer.demand(now, window(), now + STORY / 10));
    (mesh, links)
}

/// The message comes just before the one that it stands in for. No line is overbooked after it.
fn winzent(input: &[u8]) -> bool {
    let Some((&nth, payload)) = input.split_first() else { return false };
    let Ok(Ok(message)) = v1::WinzentMessage::decode(payload).map(Message::try_from) else {
        return false;
    };
    assert_eq!(Message::try_from(v1::WinzentMessage::from(&message)).as_ref(), Ok(&message));

    let Arrival { time, from, to, .. } = TALK[usize::from(nth) % TALK.len()];
    let (mut mesh, links) = chain();
    mesh.run_until(time - Mesh::DELAY / 2, &mut ());
    mesh.inject(links[from.min(to)], to, message);
    mesh.run_until(window().from(), &mut ());
    let booked = mesh.node(2).booked_at(mesh.node(1).name(), window().from());
    assert!(booked.0 <= SURPLUS.0.unsigned_abs(), "the seller has promised {booked}");
    mesh.run_until(start() + STORY, &mut ());
    true
}
