//! Files that were packed with gzip.

use std::borrow::Cow;
use std::io::{self, Read};

use dezent_base::file::check_length;
use dezent_tables::Error;
use flate2::read::MultiGzDecoder;

/// Readings shrink far less than this, even when they are all zero.
const MAX_RATIO: u64 = 500;

/// What `bytes` unpack to, or they themselves if they are not packed.
pub fn unpacked(bytes: &[u8], max_bytes: u64) -> Result<Cow<'_, [u8]>, Error> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(Cow::Borrowed(bytes));
    }
    let limit = max_bytes.min(bytes.len() as u64 * MAX_RATIO);
    let damaged = |error| format!("this gzip archive is damaged ({error}); fetch the file again");
    // Measuring comes first, so that an archive which is refused takes no memory.
    let length = io::copy(&mut MultiGzDecoder::new(bytes).take(limit + 1), &mut io::sink());
    let length = length.map_err(damaged)?;
    check_length(length, limit)
        .map_err(|error| format!("this gzip archive unpacks to too much: {error}"))?;
    let mut plain = Vec::with_capacity(length as usize);
    MultiGzDecoder::new(bytes).read_to_end(&mut plain).map_err(damaged)?;
    Ok(Cow::Owned(plain))
}
