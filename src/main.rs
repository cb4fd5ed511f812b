//! The `dezent` command line: arguments, printing, and the wiring of `demo`.

mod commands;
mod config_file;
mod failure;
mod ledger_args;
mod plan_file;
mod runtime;
mod summary;
mod table;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use clap::Parser;

/// Protobuf messages are many small blocks that one thread makes and another frees, which costs
/// glibc's allocator a fifth of a large server's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A local electricity market that clears twice a second.
#[derive(Debug, Parser)]
#[command(name = "dezent", version, max_term_width = 100)]
struct Cli {
    /// The least important log lines to show: error, warn, info, debug or trace
    #[arg(long, global = true, value_name = "LEVEL", default_value = "info")]
    log: tracing::Level,

    /// How log lines are written: for people, or as one JSON object a line
    #[arg(long, global = true, value_name = "FORMAT", value_enum, default_value = "text")]
    log_format: LogFormat,

    #[command(subcommand)]
    command: commands::Command,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) if error.use_stderr() => return report_usage(&error),
        Err(help) => help.exit(),
    };
    start_logging(cli.log, cli.log_format);
    match cli.command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure::report(failure, |error| match cli.log_format {
            // `eprintln!` panics if the log is on a disk that is full.
            LogFormat::Text => drop(writeln!(io::stderr(), "error: {error:#}")),
            LogFormat::Json => tracing::error!("{error:#}"),
        }),
    }
}

/// Clap repeats an argument that it cannot place, and that may be a secret.
fn report_usage(error: &clap::Error) -> ExitCode {
    let arguments =
        std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    let secrets = arguments.filter_map(|argument| {
        let start = [dezent_trust::Token::PREFIX, "://"]
            .into_iter()
            .find_map(|mark| Some(argument.find(mark)? + mark.len()))?;
        Some(argument[start..].to_owned()).filter(|secret| !secret.is_empty())
    });
    eprint!("{}", secrets.fold(error.to_string(), |text, secret| text.replace(&secret, "…")));
    ExitCode::from(2)
}

fn start_logging(level: tracing::Level, format: LogFormat) {
    use tracing_subscriber::filter::Targets;
    use tracing_subscriber::prelude::*;

    let ours_only = Targets::new().with_target("dezent", level).with_default(tracing::Level::ERROR);
    let lines =
        tracing_subscriber::fmt::layer().with_writer(commands::log_writer).with_target(false);
    let lines = match format {
        LogFormat::Text => lines.with_ansi(io::stderr().is_terminal()).boxed(),
        LogFormat::Json => {
            std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
            lines.json().flatten_event(true).boxed()
        }
    };
    tracing_subscriber::registry().with(lines).with(ours_only).init();
}
