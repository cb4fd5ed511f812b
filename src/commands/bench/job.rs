//! What the benchmark's second process can be asked to do.

use std::path::PathBuf;

use super::worker::say;
use super::{connections, echo, simulate};
use crate::failure::CommandResult;
use crate::runtime::run_service;

#[derive(Debug, clap::Subcommand)]
pub enum Job {
    Simulate(simulate::Job),
    Serve { state: PathBuf, members: u32 },
    Echo,
}

impl Job {
    pub fn run(&self) -> CommandResult {
        match self {
            Self::Simulate(job) => Ok(say(&job.run()?)?),
            Self::Serve { state, members } => run_service(connections::serve(state, *members)),
            Self::Echo => run_service(echo::serve()),
        }
    }
}
