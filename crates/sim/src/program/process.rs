//! A child process that answers each request with one line, or is given up on in time.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

/// How long a process that closed a pipe has to exit, so that its status can be told.
const GRACE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(5);

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Program {
    pub executable: String,
    pub arguments: Vec<String>,
    /// How long it may take for one period, and to end.
    pub timeout: Duration,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProgramError {
    #[error("cannot start the learner {executable:?}: {cause}")]
    Start { executable: String, cause: std::io::Error },
    #[error(
        "the learner stopped after {answers} answers ({how}); it must read until its input ends"
    )]
    Stopped { answers: u64, how: String },
    #[error(
        "the learner was silent for {timeout:?} after {answers} answers; flush its output after \
         each line, or raise --learner-timeout"
    )]
    Silent { answers: u64, timeout: Duration },
    #[error(
        "the learner's answer {number} is unusable: {cause}; expected one line such as \
         [{{\"opening_ct\": 8.5, \"concession\": 2000}}] with an item for each order, and any \
         other output on stderr"
    )]
    Nonsense { number: u64, cause: String },
    #[error("the learner did not end well after its input ended: {0}")]
    BadEnd(String),
}

struct Request {
    bytes: Vec<u8>,
    most_bytes_back: u64,
}

/// Pipes cannot time out, so a thread waits on them. Dropping this kills the process.
#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    requests: Option<SyncSender<Request>>,
    lines: Receiver<io::Result<Vec<u8>>>,
    timeout: Duration,
    answers: u64,
}

impl Process {
    pub(super) fn start(program: &Program) -> Result<Self, ProgramError> {
        let failed = |cause| ProgramError::Start { executable: program.executable.clone(), cause };
        let mut command = Command::new(&program.executable);
        command.args(&program.arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().map_err(failed)?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (requests, inbox) = mpsc::sync_channel(1);
        let (outbox, lines) = mpsc::sync_channel(1);
        let process =
            Self { child, requests: Some(requests), lines, timeout: program.timeout, answers: 0 };
        let (stdin, stdout) = pipes.ok_or_else(|| failed(io::ErrorKind::BrokenPipe.into()))?;
        std::thread::Builder::new()
            .spawn(move || relay(stdin, stdout, &inbox, &outbox))
            .map_err(failed)?;
        Ok(process)
    }

    /// Sends `bytes`, and hands the answer's line to `parse`.
    pub(super) fn exchange<T>(
        &mut self,
        bytes: Vec<u8>,
        most_bytes_back: u64,
        parse: impl FnOnce(&[u8]) -> Result<T, String>,
    ) -> Result<T, ProgramError> {
        if let Some(requests) = &self.requests {
            // If the thread is gone, the wait below says so.
            let _ = requests.send(Request { bytes, most_bytes_back });
        }
        let Self { answers, timeout, .. } = *self;
        let line = match self.lines.recv_timeout(timeout) {
            Ok(Ok(line)) if !line.is_empty() => line,
            Err(RecvTimeoutError::Timeout) => {
                return Err(ProgramError::Silent { answers, timeout });
            }
            _ => {
                let status = self.wait(GRACE).map(|status| status.to_string());
                let how = status.unwrap_or_else(|| "it closed a pipe".to_owned());
                return Err(ProgramError::Stopped { answers, how });
            }
        };
        self.answers += 1;
        let parsed = if line.len() as u64 > most_bytes_back {
            Err(format!("it is longer than {most_bytes_back} bytes"))
        } else {
            parse(&line)
        };
        parsed.map_err(|cause| ProgramError::Nonsense { number: self.answers, cause })
    }

    /// Ends the process's input, and needs it to exit with success.
    pub(super) fn finish(mut self) -> Result<(), ProgramError> {
        self.requests = None;
        match self.wait(self.timeout) {
            Some(status) if status.success() => Ok(()),
            Some(status) => Err(ProgramError::BadEnd(status.to_string())),
            None => Err(ProgramError::BadEnd(format!("it still ran {:?} later", self.timeout))),
        }
    }

    fn wait(&mut self, most: Duration) -> Option<ExitStatus> {
        let started = Instant::now();
        loop {
            match self.child.try_wait() {
                Ok(None) if started.elapsed() < most => std::thread::sleep(POLL),
                status => return status.ok().flatten(),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if the process is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn relay(
    mut stdin: ChildStdin,
    stdout: ChildStdout,
    requests: &Receiver<Request>,
    lines: &SyncSender<io::Result<Vec<u8>>>,
) {
    let mut stdout = BufReader::new(stdout);
    for Request { bytes, most_bytes_back } in requests {
        let mut line = Vec::new();
        let read = stdin
            .write_all(&bytes)
            .and_then(|()| (&mut stdout).take(most_bytes_back + 1).read_until(b'\n', &mut line));
        if lines.send(read.map(|_| line)).is_err() {
            return;
        }
    }
    drop(stdin);
    // A last word must not meet a closed pipe, which would make the process fail.
    let _ = io::copy(&mut stdout, &mut io::sink());
}
