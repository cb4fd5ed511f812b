//! What the benchmark's second process can be asked to do.

use std::path::PathBuf;

use dezent_bench::worker::say;
use dezent_bench::{connections, echo, simulate};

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
            Self::Serve { state, members } => {
                run_service(async { Ok(connections::serve(state, *members).await?) })
            }
            Self::Echo => run_service(async { Ok(echo::serve().await?) }),
        }
    }
}
