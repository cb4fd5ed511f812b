//! Reading the small text files that commands are given.

use std::path::Path;

use anyhow::{Context, ensure};

/// Reads UTF-8 text of at most `max_bytes`, without a byte order mark.
pub fn read_text(path: &Path, max_bytes: u64) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    let length = dezent_meters::text::read_within(path, max_bytes, &mut bytes)
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        length <= max_bytes,
        "{} is larger than the limit of {} MiB",
        path.display(),
        max_bytes >> 20
    );
    let text = String::from_utf8(bytes)
        .ok()
        .filter(|text| !text.contains('\0'))
        .with_context(|| format!("{} is not UTF-8 text; save it as UTF-8", path.display()))?;
    Ok(text.strip_prefix('\u{feff}').map(str::to_owned).unwrap_or(text))
}
