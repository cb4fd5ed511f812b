//! What the asynchronous commands share: a runtime, and the signals that stop them.

use std::io;

use dezent_demo::DemoError;
use dezent_server::ServerError;
use tokio::signal::unix::{SignalKind, signal};

use crate::failure::{CommandResult, Failure};

/// Runs a short command's work to its end, on this thread.
pub fn block_on<T>(work: impl Future<Output = CommandResult<T>>) -> CommandResult<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}

/// Runs a command that holds many connections.
pub fn run_service(work: impl Future<Output = CommandResult>) -> CommandResult {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let result = runtime.block_on(work);
    // A thread that reads stdin would otherwise keep the process alive.
    runtime.shutdown_timeout(std::time::Duration::from_millis(200));
    result
}

/// Resolves on SIGTERM, SIGINT or SIGHUP. Signals are caught from this call on.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (end, mut hang_up) = (end_signal()?, signal(SignalKind::hangup())?);
    Ok(async move {
        tokio::select! {
            () = end => {}
            _ = hang_up.recv() => {}
        }
    })
}

/// [`stop_signal`] for a command that has its own use for SIGHUP.
pub fn end_signal() -> io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

pub fn server_failure(error: ServerError) -> Failure {
    if error.is_bad_input() { Failure::BadInput(error.into()) } else { Failure::Run(error.into()) }
}

pub fn demo_failure(error: DemoError) -> Failure {
    match error {
        DemoError::BadInput(error) => Failure::BadInput(error),
        DemoError::Failed(error) => Failure::Run(error),
        DemoError::Io(error) => error.into(),
        DemoError::Server(error) => server_failure(error),
    }
}
