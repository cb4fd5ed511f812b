//! Records as bytes: protobuf, with orders, contracts and fills packed by column.

mod column;
mod deals;
mod decode;
mod encode;
mod grid;
mod network;
mod plans;
mod stored;

use dezent_group::Record;
use dezent_market::Period;

pub(crate) use self::decode::decode;
pub(crate) use self::encode::encode;

/// A record in the journal's format, without its group, number and period.
pub fn encode_record(record: &Record) -> Vec<u8> {
    encode(record)
}

/// Reads what [`encode_record`] made of a record of `period`.
pub fn decode_record(bytes: &[u8], period: Period) -> Result<Record, Box<dyn std::error::Error>> {
    decode(bytes, Some(period))
}
