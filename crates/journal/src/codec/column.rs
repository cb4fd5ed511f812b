//! Protobuf's packed varints, for the columns that have a number per order or contract.
//!
//! The bytes are those that prost writes. But prost counts a column's length again for every
//! message around it and branches on every byte, which made encoding most of a large commit.

use prost::DecodeError;
use prost::encoding::{decode_varint, encode_varint};

/// A varint has at most this many bytes.
const LONGEST: usize = 10;
/// The bit of each byte that says that another follows.
const MORE: u64 = 0x8080_8080_8080_8080;
/// For each step from one group of 56 bits to eight of 7: the bits that stay, and how far the
/// others move.
const SPREAD: [(u64, u32); 3] =
    [(0x0000_0000_0fff_ffff, 4), (0x0000_3fff_0000_3fff, 2), (0x007f_007f_007f_007f, 1)];

pub(super) fn pack(numbers: impl Iterator<Item = u64>) -> Vec<u8> {
    let (mut bytes, mut end) = (vec![0; 3 * numbers.size_hint().0], 0);
    for number in numbers {
        if bytes.len() < end + LONGEST {
            bytes.resize(2 * end + LONGEST, 0);
        }
        let mut room = &mut bytes[end..][..LONGEST];
        let further = (number | 1).ilog2() / 7;
        if further < 8 {
            let part = |bits: u64, &(stay, by): &(u64, u32)| bits & stay | (bits & !stay) << by;
            let word = SPREAD.iter().fold(number, part) | MORE & !(u64::MAX << (8 * further));
            room[..8].copy_from_slice(&word.to_le_bytes());
        } else {
            encode_varint(number, &mut room);
        }
        end += further as usize + 1;
    }
    bytes.truncate(end);
    bytes
}

/// Keeps as many bits of each number as `T` has, as protobuf does.
pub(super) fn unpack<T>(mut bytes: &[u8], cut: impl Fn(u64) -> T) -> Result<Vec<T>, DecodeError> {
    let mut numbers = Vec::with_capacity(bytes.iter().filter(|&&byte| byte < 0x80).count());
    while !bytes.is_empty() {
        let word = bytes.first_chunk().map_or(MORE, |&word| u64::from_le_bytes(word));
        let ends = !word & MORE;
        if ends == 0 {
            numbers.push(cut(decode_varint(&mut bytes)?));
            continue;
        }
        let spread = word & !MORE & (ends ^ (ends - 1));
        let join = |bits: u64, &(stay, by): &(u64, u32)| bits & stay | (bits & !stay) >> by;
        numbers.push(cut(SPREAD.iter().rev().fold(spread, join)));
        bytes = &bytes[ends.trailing_zeros() as usize / 8 + 1..];
    }
    Ok(numbers)
}

/// As protobuf stores `sint32` and `sint64`.
pub(super) fn zigzag(number: impl Into<i64>) -> u64 {
    let number = number.into();
    (number << 1 ^ number >> 63).cast_unsigned()
}

pub(super) fn unzigzag(number: u64) -> i64 {
    (number >> 1).cast_signed() ^ -(number & 1).cast_signed()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use prost::Message;

    use super::*;

    #[derive(Message)]
    struct Numbers(#[prost(sint64, repeated, tag = "1")] Vec<i64>);

    #[derive(Message)]
    struct Bytes(#[prost(bytes = "vec", tag = "1")] Vec<u8>);

    proptest! {
        #[test]
        fn a_column_is_written_as_prost_does(
            numbers in prop::collection::vec((any::<i64>(), 0..64).prop_map(|(n, by)| n >> by), 0..40),
        ) {
            let ours = Bytes(pack(numbers.iter().copied().map(zigzag)));
            assert_eq!(unpack(&ours.0, unzigzag).as_ref(), Ok(&numbers));
            assert_eq!(ours.encode_to_vec(), Numbers(numbers).encode_to_vec());
        }

        #[test]
        fn any_bytes_are_read_as_prost_does(bytes: Vec<u8>) {
            let theirs = Numbers::decode(&Bytes(bytes.clone()).encode_to_vec()[..]);
            assert_eq!(unpack(&bytes, unzigzag).ok(), theirs.ok().map(|numbers| numbers.0));
        }
    }
}
