//! From bytes to text, in the encodings that portals and spreadsheets save.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Encoding, Error};

/// Reads a text file of at most `max_bytes` in UTF-8, UTF-16 or Windows-1252, without its byte
/// order mark. A spreadsheet, an archive or another binary file is an error that says so.
pub fn read(path: &Path, max_bytes: u64) -> Result<String, Error> {
    let bytes = read_bytes(path, max_bytes)?;
    decode(&bytes, None).map(|(text, _)| text).map_err(|error| error.in_file(path))
}

pub(crate) fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    read_within(path, max_bytes, &mut bytes)
        .map_err(|error| Error::new(format!("cannot read the file: {error}")))
        .and_then(|length| check_size(length, max_bytes))
        .map_err(|error| error.in_file(path))?;
    Ok(bytes)
}

/// Reads a file into `bytes` and returns its length. Of one that is longer than `max_bytes`, no
/// more is read than it takes to find that out.
pub fn read_within(path: &Path, max_bytes: u64, bytes: &mut Vec<u8>) -> std::io::Result<u64> {
    let file = File::open(path)?;
    match file.metadata()?.len() {
        length if length > max_bytes => Ok(length),
        // A pipe has no length, and a file may grow.
        _ => Ok(file.take(max_bytes.saturating_add(1)).read_to_end(bytes)? as u64),
    }
}

pub(crate) fn check_size(length: u64, max_bytes: u64) -> Result<(), Error> {
    if length <= max_bytes {
        return Ok(());
    }
    let limit = match max_bytes >> 20 {
        0 => format!("{max_bytes} bytes"),
        mebibytes => format!("{mebibytes} MiB"),
    };
    Err(Error::new(format!("the file is larger than {limit}, the most that is read")))
}

pub(crate) fn decode(bytes: &[u8], given: Option<Encoding>) -> Result<(String, Encoding), Error> {
    refuse_known_binaries(bytes)?;
    let encoding = given.unwrap_or_else(|| detect(bytes));
    let text = match encoding {
        Encoding::Utf8 => String::from_utf8(bytes.to_vec()).ok(),
        Encoding::Utf16Le => from_utf16(bytes, u16::from_le_bytes),
        Encoding::Utf16Be => from_utf16(bytes, u16::from_be_bytes),
        Encoding::Windows1252 => Some(bytes.iter().copied().map(from_windows_1252).collect()),
    };
    let mut text = text.ok_or_else(|| {
        Error::new(format!("the file is not valid {encoding}"))
            .ask("encoding", "utf-8|utf-16le|utf-16be|windows-1252")
    })?;
    // Files that were joined have a byte order mark at each seam, and DOS ends a file with ^Z.
    text.retain(|character| !matches!(character, '\u{feff}' | '\u{1a}'));
    if text.contains('\0') {
        return Err(Error::new("this is a binary file, not text; export the data as CSV"));
    }
    Ok((text, encoding))
}

fn refuse_known_binaries(bytes: &[u8]) -> Result<(), Error> {
    let cause = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            "this is a spreadsheet (xlsx, ods) or a zip archive; save the sheet as CSV, or unpack it"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "this is an Excel workbook (xls); save the sheet as CSV",
        [0x1f, 0x8b, ..] => "this is a gzip archive; unpack it first",
        [b'%', b'P', b'D', b'F', ..] => "this is a PDF; download the data as CSV",
        _ => return Ok(()),
    };
    Err(Error::new(cause))
}

fn detect(bytes: &[u8]) -> Encoding {
    // Without a byte order mark, UTF-16 shows in the zero half of each ASCII character.
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    match bytes {
        [0xff, 0xfe, ..] => Encoding::Utf16Le,
        [0xfe, 0xff, ..] => Encoding::Utf16Be,
        [0xef, 0xbb, 0xbf, ..] => Encoding::Utf8,
        _ if zeros(1) * 3 > head.len() => Encoding::Utf16Le,
        _ if zeros(0) * 3 > head.len() => Encoding::Utf16Be,
        _ if str::from_utf8(bytes).is_ok() => Encoding::Utf8,
        _ => Encoding::Windows1252,
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

/// Windows-1252 is Latin-1 but for the 32 bytes from 0x80.
fn from_windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = byte.checked_sub(0x80).and_then(|index| FROM_0X80.chars().nth(index.into()));
    special.unwrap_or(char::from(byte))
}
