//! The exit code that scripts see for a command that ended badly.

use std::io;
use std::process::ExitCode;

pub use dezent_server::office::{Blame, CommandResult, Failure};

pub fn report(failure: Failure, print: impl FnOnce(&anyhow::Error)) -> ExitCode {
    let (error, code) = match failure {
        Failure::Run(error) => (error, 1),
        Failure::BadInput(error) => (error, 2),
    };
    // `dezent … | head` closes the pipe on purpose.
    let reader_left = error.downcast_ref::<io::Error>().map(io::Error::kind);
    if reader_left == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    print(&error);
    ExitCode::from(code)
}
