//! `dezent man` and `dezent completions`: the command line's own documentation, for packages.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::Cli;
use crate::failure::{Blame, CommandResult};

const EXIT_STATUS: &str = ".SH \"EXIT STATUS\"\n\
    0 on success, 1 for a failed check or run, and 2 for bad input.\n";

#[derive(Debug, clap::Args)]
pub struct ManArgs {
    /// The folder to write them to, such as /usr/local/share/man/man1
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

#[derive(Debug, clap::Args)]
pub struct CompletionsArgs {
    /// The shell that is to read them
    shell: Shell,
}

pub fn man(ManArgs { folder }: &ManArgs) -> CommandResult {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let written = std::fs::create_dir_all(folder).and_then(|()| write_pages(&root, folder));
    written.with_context(|| format!("cannot write in {}", folder.display())).bad_input()
}

pub fn completions(CompletionsArgs { shell }: &CompletionsArgs) -> CommandResult {
    // The generator panics on a closed pipe, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(*shell, &mut Cli::command(), "dezent", &mut script);
    Ok(std::io::stdout().lock().write_all(&script)?)
}

fn write_pages(command: &clap::Command, folder: &Path) -> std::io::Result<()> {
    let source = concat!("dezent ", env!("CARGO_PKG_VERSION"));
    let (page, mut text) = (Man::new(command.clone()).source(source), Vec::new());
    page.render(&mut text)?;
    text.extend(EXIT_STATUS.as_bytes());
    std::fs::write(folder.join(page.get_filename()), text)?;
    let mut shown = command.get_subcommands().filter(|below| !below.is_hide_set());
    shown.try_for_each(|below| write_pages(below, folder))
}
