//! One record on disk: a header that names it, and a payload, each under its own checksum.

use dezent_group::{Memory, Numbered, RecordNumber};
use dezent_market::{GroupName, Period};

use crate::{Place, Result, codec};

/// Payload length, payload checksum, record number, period, flags, name length and its complement.
pub(crate) const HEADER_START: usize = 4 + 4 + 8 + 8 + 1 + 2;
const CHECKSUM: usize = 4;

const HAS_PERIOD: u8 = 1;
const IS_CARRIED: u8 = 2;

/// A record as it is stored. Reading its place costs no decoding.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RecordFrame {
    pub place: Place,
    /// A copy at the head of a segment, which lets reading start there.
    pub is_carried: bool,
    payload: Vec<u8>,
    checksum: u32,
}

impl RecordFrame {
    pub fn new(group: &GroupName, numbered: &Numbered) -> Self {
        let Numbered { number, record } = numbered;
        let payload = codec::encode(record);
        Self {
            place: Place { group: group.clone(), number: *number, period: record.period() },
            is_carried: false,
            checksum: crc32fast::hash(&payload),
            payload,
        }
    }

    pub fn decode(&self) -> Result<Numbered> {
        if !self.is_intact() {
            return Err(self.place.fault("the stored record was altered: its checksum is wrong"));
        }
        let record = codec::decode(&self.payload, self.place.period)
            .map_err(|cause| self.place.fault(format_args!("the record is malformed: {cause}")))?;
        Ok(Numbered { number: self.place.number, record })
    }

    /// The payload's CRC-32, by which two copies of a record can be told apart.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }

    pub fn payload_len(&self) -> usize {
        self.payload.len()
    }

    pub(crate) fn len(&self) -> usize {
        HEADER_START + self.place.group.as_str().len() + CHECKSUM + self.payload.len()
    }

    pub(crate) fn is_intact(&self) -> bool {
        crc32fast::hash(&self.payload) == self.checksum
    }

    pub(crate) fn write_to(&self, bytes: &mut Vec<u8>) {
        let Place { group, number, period } = &self.place;
        let flag = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        let start = bytes.len();
        bytes.extend((self.payload.len() as u32).to_le_bytes());
        bytes.extend(self.checksum.to_le_bytes());
        bytes.extend(number.0.to_le_bytes());
        bytes.extend(period.unwrap_or_default().0.to_le_bytes());
        bytes.push(flag(period.is_some(), HAS_PERIOD) | flag(self.is_carried, IS_CARRIED));
        let name_len = group.as_str().len() as u8;
        bytes.extend([name_len, !name_len]);
        bytes.extend(group.as_str().as_bytes());
        bytes.extend(crc32fast::hash(&bytes[start..]).to_le_bytes());
        bytes.extend(&self.payload);
    }

    /// Writes the records that a segment carries over for a group with this `memory`.
    pub(crate) fn write_carried(group: &GroupName, memory: &Memory, bytes: &mut Vec<u8>) {
        for record in memory.live_records() {
            Self { is_carried: true, ..Self::new(group, &record) }.write_to(bytes);
        }
    }

    /// The length of the whole header that begins with `start`.
    pub(crate) fn header_len(start: &[u8; HEADER_START]) -> usize {
        let [.., name_len, complement] = *start;
        // A damaged length could reach past the file's end, and pass for a write cut short.
        if name_len != !complement {
            return HEADER_START;
        }
        HEADER_START + usize::from(name_len) + CHECKSUM
    }

    /// A frame that still lacks its payload, and the payload's length. None for a damaged header.
    pub(crate) fn from_header(header: &[u8]) -> Option<(Self, u64)> {
        let (fields, checksum) = header.split_last_chunk::<CHECKSUM>()?;
        if crc32fast::hash(fields) != u32::from_le_bytes(*checksum) {
            return None;
        }
        let (payload_len, rest) = fields.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let (number, rest) = rest.split_first_chunk()?;
        let (period, rest) = rest.split_first_chunk()?;
        let (&[flags, _, _], name) = rest.split_first_chunk()?;
        let place = Place {
            group: str::from_utf8(name).ok()?.parse().ok()?,
            number: RecordNumber(u64::from_le_bytes(*number)),
            period: (flags & HAS_PERIOD != 0).then_some(Period(u64::from_le_bytes(*period))),
        };
        let (is_carried, checksum) = (flags & IS_CARRIED != 0, u32::from_le_bytes(*checksum));
        let frame = Self { place, is_carried, payload: Vec::new(), checksum };
        Some((frame, u32::from_le_bytes(*payload_len).into()))
    }

    pub(crate) fn with_payload(self, payload: Vec<u8>) -> Self {
        Self { payload, ..self }
    }
}
