//! Reading a server's config.

use std::path::Path;

use anyhow::Context;
use dezent_server::Config;

use crate::failure::{Blame, CommandResult};

const MAX_CONFIG_BYTES: u64 = 16 << 20;

pub fn read_config(path: &Path) -> CommandResult<Config> {
    parse_config(path).bad_input()
}

pub fn parse_config(path: &Path) -> anyhow::Result<Config> {
    let text = dezent_base::file::read_text(path, MAX_CONFIG_BYTES)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    Config::parse(&text, folder).with_context(|| path.display().to_string())
}
