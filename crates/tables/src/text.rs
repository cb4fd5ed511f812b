//! From bytes to text, in the encodings that portals and spreadsheets save.

use std::fmt;
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use serde::Deserialize;

use crate::{Error, UnknownValue};

/// How characters are stored, by any label that a web page could give it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    pub(crate) const UTF_8: Self = Self(&encoding_rs::UTF_8_INIT);
}

impl FromStr for Encoding {
    type Err = UnknownValue;

    fn from_str(given: &str) -> Result<Self, UnknownValue> {
        let known = encoding_rs::Encoding::for_label_no_replacement(given.as_bytes());
        known.map(Self).ok_or_else(|| UnknownValue {
            given: given.to_owned(),
            expected: "an encoding such as utf-8, utf-16le, utf-16be or windows-1252".to_owned(),
        })
    }
}

impl TryFrom<String> for Encoding {
    type Error = UnknownValue;

    fn try_from(given: String) -> Result<Self, UnknownValue> {
        given.parse()
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.name().to_ascii_lowercase())
    }
}

/// The text and its encoding. A byte order mark decides, then `given`, then a guess.
pub fn decode(bytes: &[u8], given: Option<Encoding>) -> Result<(String, Encoding), Error> {
    refuse_known_binaries(bytes)?;
    let (text, encoding, is_damaged) = given.map_or_else(|| guess(bytes), |it| it.0).decode(bytes);
    let encoding = Encoding(encoding);
    if text.contains('\0') {
        return Err(Error::new(
            "this is a binary file, or UTF-16 without a byte order mark; save it as CSV in UTF-8",
        ));
    } else if is_damaged {
        let cause = format!("the file is not valid {encoding}; save it as CSV in UTF-8");
        return Err(Error::new(cause));
    }
    let mut text = text.into_owned();
    // Files that were joined have a byte order mark at each seam, and DOS ends a file with ^Z.
    if text.contains('\u{feff}') || text.contains('\u{1a}') {
        text.retain(|character| !matches!(character, '\u{feff}' | '\u{1a}'));
    }
    Ok((text, encoding))
}

/// The guesser is made for prose, and takes a column of "£" for Japanese, or "5 €" for Russian. So
/// it is told to expect western Europe, and sees only some words from there and a few cells.
fn guess(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let mut guesser = EncodingDetector::new(Iso2022JpDetection::Deny);
    guesser.feed("Zählerstände für März ".as_bytes(), false);
    let cells = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r' | b'\t' | b';' | b','));
    for cell in cells.filter(|cell| !cell.is_ascii()).take(if bytes.is_ascii() { 0 } else { 3 }) {
        guesser.feed(cell, false);
    }
    guesser.feed(&[], true);
    guesser.guess(Some(b"de"), Utf8Detection::Allow)
}

fn refuse_known_binaries(bytes: &[u8]) -> Result<(), Error> {
    let cause = match bytes {
        [0x1f, 0x8b, ..] => "this is a gzip archive; unpack it first",
        [b'%', b'P', b'D', b'F', ..] => "this is a PDF; download the data as CSV",
        _ => return Ok(()),
    };
    Err(Error::new(cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_1252_is_not_taken_for_another_code_page() {
        for cell in ["€", "ü", "ø", "12,5\u{a0}€", "£0.12", "m³", "½", "Hélène", "René"]
        {
            for rows in [1, 300] {
                let text = format!("name\n{}", vec![cell; rows].join("\n"));
                let bytes = encoding_rs::WINDOWS_1252.encode(&text).0;
                assert_eq!(decode(&bytes, None).unwrap().0, text);
                assert_eq!(decode(text.as_bytes(), None).unwrap().0, text);
            }
        }
    }

    #[test]
    fn utf_16_needs_a_mark_or_its_name() {
        let bytes = b"k\0W\0h\0";
        let refusal = decode(bytes, None).unwrap_err().to_string();
        assert!(refusal.contains("UTF-16 without a byte order mark"), "{refusal}");
        assert_eq!(decode(bytes, "utf-16le".parse().ok()).unwrap().0, "kWh");
    }
}
