//! Reading a server's config.

use std::path::Path;

use anyhow::{Context, anyhow};
use dezent_invoice::Issuer;
use dezent_server::Config;

use crate::failure::{Blame, CommandResult};

pub fn read_config(path: &Path) -> CommandResult<Config> {
    Config::read(path).bad_input()
}

/// The `[issuer]` of a config, a scenario or any other TOML file.
pub fn read_issuer(path: &Path) -> CommandResult<Issuer> {
    #[derive(serde::Deserialize)]
    struct File {
        issuer: Option<Issuer>,
    }
    let text = dezent_base::file::read_text(path, Config::MAX_BYTES).bad_input()?;
    // Without the faulty line, which may hold a password.
    let file = toml::from_str::<File>(&text).map_err(|error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        anyhow!("line {}: {}", before.split('\n').count(), error.message())
    });
    let issuer = file.and_then(|file| file.issuer.context("there is no [issuer]"));
    issuer.with_context(|| path.display().to_string()).bad_input()
}
