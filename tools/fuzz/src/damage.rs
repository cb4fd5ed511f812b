//! Seeded damage that leaves enough of a sample whole to get past a parser's first checks.

use prost::encoding::{decode_varint, encode_varint};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

#[rustfmt::skip]
const ODD_WORDS: [&str; 30] = [
    "", "0", "-1", "00", "24", "61", "255", "9999", "-9999", "65536", "2000000000", "4294967296",
    "9223372036854775807", "-9223372036854775808", "18446744073709551616", "1e308", "-1e308",
    "1e-320", "0.0000000001", "NaN", "inf", "null", "[]", "{}", "\"", "\n", "\0", "é", "٣", "\u{feff}",
];
#[rustfmt::skip]
const ODD_NUMBERS: [u64; 14] = [
    0, 1, 2, 9, 255, 10_001, 20_000_000, 2_000_000_000, i32::MAX as u64, u32::MAX as u64,
    253_402_207_200_000, i64::MAX as u64, u64::MAX - 1, u64::MAX,
];

/// One of `samples`, with up to three changes.
pub fn damage(samples: &[Vec<u8>], seed: u64) -> Vec<u8> {
    let mut dice = Pcg64::seed_from_u64(seed);
    let mut bytes = samples.choose(&mut dice).cloned().unwrap_or_default();
    for _ in 0..*[1, 1, 2, 3].choose(&mut dice).unwrap_or(&1) {
        // Some targets put a byte of their own before the message.
        let as_protobuf = [0, 1].into_iter().find_map(|skip| {
            let (head, message) = bytes.split_at_checked(skip)?;
            Some([head, &change_field(message, &mut dice)?].concat())
        });
        match as_protobuf.filter(|_| dice.random_ratio(3, 4)) {
            Some(changed) => bytes = changed,
            None => change_bytes(&mut bytes, &mut dice),
        }
    }
    bytes
}

fn change_bytes(bytes: &mut Vec<u8>, dice: &mut Pcg64) {
    let at = dice.random_range(0..=bytes.len());
    let until = bytes.len().min(at + dice.random_range(1..40));
    let (range, new) = match dice.random_range(0..10) {
        0 => (at..bytes.len(), Vec::new()),
        1 => (at..until, Vec::new()),
        2 => (at..at, bytes[at..until].repeat(dice.random_range(1..20))),
        3 | 4 => (at..until.min(at + 1), vec![dice.random()]),
        _ => {
            let is_digit = |at: &usize| bytes[*at].is_ascii_digit();
            let first = (at..bytes.len()).find(is_digit).unwrap_or(at);
            let end = (first..bytes.len()).find(|at| !is_digit(at)).unwrap_or(bytes.len());
            (first..end, ODD_WORDS.choose(dice).copied().unwrap_or_default().into())
        }
    };
    bytes.splice(range, new);
}

/// Changes, drops or doubles one field of a protobuf message, and keeps all lengths right. None if
/// this is no message.
fn change_field(mut message: &[u8], dice: &mut Pcg64) -> Option<Vec<u8>> {
    let mut fields = Vec::new();
    while !message.is_empty() {
        let (start, key) = (message, decode_varint(&mut message).ok().filter(|key| *key >= 8)?);
        let length = match key & 7 {
            0 => decode_varint(&mut message).ok().map(|_| 0)?,
            1 => 8,
            2 => decode_varint(&mut message).ok()?.try_into().ok()?,
            _ => return None,
        };
        let content = message.split_off(..length)?;
        fields.push((key, content, &start[..start.len() - message.len()]));
    }
    let nth = dice.random_range(0..fields.len().max(1));
    let (key, content, whole) = *fields.get(nth)?;
    let mut changed = Vec::new();
    encode_varint(key, &mut changed);
    match (dice.random_range(0..12), key & 7) {
        (0, _) | (_, 1) => changed.clear(),
        (1, _) => changed = whole.repeat(2),
        (_, 0) => encode_varint(*ODD_NUMBERS.choose(dice)?, &mut changed),
        _ => {
            let content = change_field(content, dice).unwrap_or_else(|| change_list(content, dice));
            encode_varint(content.len() as u64, &mut changed);
            changed.extend(content);
        }
    }
    let parts = fields.iter().enumerate().map(|(at, it)| if at == nth { &changed } else { it.2 });
    Some(parts.collect::<Vec<&[u8]>>().concat())
}

/// Replaces one number of a packed list, or one letter of a text.
fn change_list(mut list: &[u8], dice: &mut Pcg64) -> Vec<u8> {
    let mut numbers: Vec<_> = std::iter::from_fn(|| decode_varint(&mut list).ok()).collect();
    let nth = dice.random_range(0..numbers.len().max(1));
    if let Some((number, odd)) = numbers.get_mut(nth).zip(ODD_NUMBERS.choose(dice)) {
        *number = *odd;
    }
    let mut bytes = Vec::new();
    numbers.into_iter().for_each(|number| encode_varint(number, &mut bytes));
    bytes
}
