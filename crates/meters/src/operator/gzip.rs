//! Files that were packed with gzip.

use std::borrow::Cow;
use std::io::Read;

use dezent_base::file::check_length;
use dezent_tables::Error;
use flate2::read::MultiGzDecoder;

use crate::MAX_FILE_BYTES;

/// Real readings shrink to a hundredth at best. The limit is near the most that gzip can do.
const MAX_RATIO: u64 = 500;

/// What `bytes` unpack to, or they themselves if they are not packed.
pub fn unpacked(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Error> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(Cow::Borrowed(bytes));
    }
    let limit = MAX_FILE_BYTES.min(bytes.len() as u64 * MAX_RATIO);
    let mut plain = Vec::new();
    MultiGzDecoder::new(bytes)
        .take(limit + 1)
        .read_to_end(&mut plain)
        .map_err(|error| format!("this gzip archive is damaged ({error}); fetch the file again"))?;
    check_length(plain.len() as u64, limit)
        .map_err(|error| format!("this gzip archive unpacks to too much: {error}"))?;
    Ok(Cow::Owned(plain))
}
