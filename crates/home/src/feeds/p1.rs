//! Telegrams from a smart meter's P1 port (DSMR and its relatives).

use crc::{CRC_16_ARC, Crc};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::Unit;
use super::quantity::watts_of_text;
use super::sample::{Counters, Fault, Sample};

const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);
/// A telegram that names its version is from DSMR 4 or later, which has a checksum.
const VERSIONS: [&str; 2] = ["1-3:0.2.8", "0-0:96.1.4"];
/// Import and export: of the whole meter, as one signed value, or by phase.
const POWERS: [(&[&str], &[&str]); 3] = [
    (&["1-0:1.7.0"], &["1-0:2.7.0"]),
    (&["1-0:16.7.0"], &[]),
    (&["1-0:21.7.0", "1-0:41.7.0", "1-0:61.7.0"], &["1-0:22.7.0", "1-0:42.7.0", "1-0:62.7.0"]),
];

#[derive(Debug, Default)]
pub(crate) struct P1 {
    /// Once a meter has sent a checksum, a telegram without one is a damaged one.
    sends_checksums: bool,
}

impl P1 {
    /// `telegram` runs from `/` to the end of the line with `!`, and its lines end in CRLF.
    pub(crate) fn decode(&mut self, telegram: &[u8]) -> Result<Sample, Fault> {
        let mark = telegram.iter().rposition(|&byte| byte == b'!');
        let (body, checksum) = telegram.split_at(mark.map_or(0, |mark| mark + 1));
        let (text, checksum) = (String::from_utf8_lossy(body), String::from_utf8_lossy(checksum));
        let objects = Objects(text.lines().filter_map(object).collect());
        let has_version = VERSIONS.iter().any(|code| objects.get(code).is_some());
        if self.sends_checksums || has_version || !checksum.trim().is_empty() {
            if u16::from_str_radix(checksum.trim(), 16) != Ok(CHECKSUM.checksum(body)) {
                let cause = "a P1 telegram has a wrong checksum; if that goes on, check the cable";
                return Err(Fault::Unreadable(cause.to_owned()));
            }
            self.sends_checksums = true;
        }
        Ok(Sample { time: objects.time(), counters: objects.counters(), ..objects.power()? })
    }
}

/// A line's OBIS code and its first value.
fn object(line: &str) -> Option<(&str, &str)> {
    let (code, values) = line.split_once('(')?;
    Some((code.trim_end_matches("*255"), values.split_once(')')?.0))
}

struct Objects<'a>(Vec<(&'a str, &'a str)>);

impl Objects<'_> {
    fn get(&self, code: &str) -> Option<&str> {
        self.0.iter().find(|(found, _)| *found == code).map(|(_, value)| *value)
    }

    fn power(&self) -> Result<Sample, Fault> {
        let absent = || Fault::Unreadable("the P1 telegram has no power (1-0:1.7.0)".to_owned());
        let present = POWERS.iter().find(|(import, _)| self.get(import[0]).is_some());
        let (import, export) = present.ok_or_else(absent)?;
        let total = |codes: &[&str]| -> Result<f64, Fault> {
            let values = codes.iter().filter_map(|code| self.get(code));
            values.map(|value| watts_of_text(value, Unit::Kilowatt)).sum()
        };
        let subtracted: String = export.iter().flat_map(|code| [" - ", code]).collect();
        Ok(Sample::new(total(import)? - total(export)?, import.join(" + ") + &subtracted))
    }

    fn counters(&self) -> Option<Counters> {
        // The total beside its tariffs counts twice, which is within what the checks allow.
        let total = |prefix: &str| {
            let registers = self.0.iter().filter(|(code, _)| code.starts_with(prefix));
            let values = registers.filter_map(|(_, value)| value.split('*').next()?.parse().ok());
            values.reduce(|sum: f64, value| sum + value)
        };
        Some(Counters { import: total("1-0:1.8.")?, export: total("1-0:2.8.") })
    }

    fn time(&self) -> Option<Timestamp> {
        let clock = DateTime::strptime("%y%m%d%H%M%S", self.get("0-0:1.0.0")?.get(..12)?);
        Offset::UTC.to_timestamp(clock.ok()?).ok()
    }
}
