//! Every parser that dezent has of its own, as a function of bytes that panics on a broken property.
//!
//! The tests try each on seeded [`damage`] to its samples, and `scripts/fuzz` hands it to libFuzzer.

mod answers;
mod charging;
mod damage;
mod deliveries;
mod feeds;
mod files;
mod journal;
mod networks;
mod ocpp;
mod scenarios;
mod wire;
mod workbooks;

pub use damage::damage;

#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub name: &'static str,
    /// Inputs that the parser takes.
    pub samples: fn() -> Vec<Vec<u8>>,
    /// Parses the input and puts the result to use. Returns whether the parser took it.
    pub check: fn(&[u8]) -> bool,
}

pub const TARGETS: [Target; 28] = [
    journal::RECORD,
    journal::SEGMENT,
    journal::ROSTER,
    wire::TOKEN,
    wire::LEFTOVERS,
    answers::PARENT,
    answers::OUTCOME,
    wire::WINZENT,
    files::WINZENT_CASE,
    files::METER,
    deliveries::REPORT,
    deliveries::RECORD,
    deliveries::MSCONS,
    deliveries::SDAT,
    files::MEMBERS,
    workbooks::WORKBOOK,
    files::PRICES,
    files::SESSIONS,
    files::CLUSTER_PLAN,
    files::CHARGING_PLAN,
    scenarios::FILE,
    scenarios::SIMBENCH,
    networks::PANDAPOWER,
    feeds::TEMPLATE,
    feeds::TELEGRAM,
    feeds::PAYLOAD,
    ocpp::FRAMES,
    charging::PAYLOAD,
];

fn bytes_of(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

/// For a target whose input begins with a byte that says where in a story the rest belongs.
fn numbered(payloads: impl IntoIterator<Item = Vec<u8>>) -> Vec<Vec<u8>> {
    (0..=u8::MAX).zip(payloads).map(|(nth, payload)| [vec![nth], payload].concat()).collect()
}

fn scratch() -> tempfile::TempDir {
    tempfile::tempdir().expect("a temporary folder")
}

fn start() -> jiff::Timestamp {
    jiff::Timestamp::constant(1_700_000_040, 0)
}
