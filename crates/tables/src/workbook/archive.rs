//! The zip archive around an xlsx or ods workbook.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::{MAX_UNPACKED_BYTES, damaged, locked, too_large, unpacks_too_far};
use crate::Error;

/// The parts that calamine holds in memory, at many times their size, and their limits in MiB.
const HELD_PARTS: [(&str, u64); 4] =
    [("sharedstrings.xml", 64), ("styles.xml", 16), ("workbook.xml", 16), (".rels", 16)];

#[derive(Debug, Clone, Copy)]
pub enum Packed {
    Xlsx,
    Ods,
}

/// Finds what the archive holds, and that it unpacks to no more than the limits.
pub fn check(bytes: &[u8]) -> Result<Packed, Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut total, mut packed) = (0_u64, None);
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        let name = part.name().map_err(damaged)?.to_ascii_lowercase();
        total = total.saturating_add(part.size());
        let exceeds = |(end, mib): &&(&str, u64)| name.ends_with(end) && part.size() > mib << 20;
        if let Some((end, mib)) = HELD_PARTS.iter().find(exceeds) {
            return Err(too_large(format_args!("{mib} MiB in its part {end}")));
        } else if part.encrypted() {
            return Err(locked());
        } else if name == "content.xml" {
            packed = Some(Packed::Ods);
        } else if name.contains("workbook") && name.ends_with(".xml") {
            packed = packed.or(Some(Packed::Xlsx));
        }
    }
    let packed = packed.ok_or_else(|| {
        Error::new(
            "this is a zip archive, but no xlsx or ods workbook; unpack it, or save it as CSV",
        )
    })?;
    if total > MAX_UNPACKED_BYTES {
        return Err(unpacks_too_far());
    }
    // The sizes were only what the archive says of itself.
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let stated = part.size();
        if io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(damaged)? > stated {
            return Err(damaged("a part is larger than it says"));
        }
    }
    Ok(packed)
}
