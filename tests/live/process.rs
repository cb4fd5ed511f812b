//! A child process whose output a test can wait for. It is killed when dropped.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

pub use rustix::process::Signal;
use rustix::process::{Pid, WaitId, WaitIdOptions, kill_process, waitid};
use serde_json::Value;

/// Only a broken product makes a test wait this long.
const PATIENCE: Duration = Duration::from_secs(90);

type Lines = Arc<Mutex<Vec<String>>>;

#[derive(Debug)]
pub struct Process {
    pub child: Child,
    stdout: Lines,
    stderr: Lines,
    readers: Vec<JoinHandle<()>>,
}

/// Polls until `probe` finds something.
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child =
            piped.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let (stdout, stderr) = (Lines::default(), Lines::default());
        let readers = vec![
            collect(child.stdout.take().unwrap(), stdout.clone()),
            collect(child.stderr.take().unwrap(), stderr.clone()),
        ];
        Self { child, stdout, stderr, readers }
    }

    pub fn stdout(&self) -> Vec<String> {
        self.stdout.lock().unwrap().clone()
    }

    pub fn log(&self) -> String {
        self.stderr.lock().unwrap().join("\n")
    }

    /// Everything printed so far, a JSON value a line.
    pub fn json_lines(&self) -> Vec<Value> {
        self.stdout().iter().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Waits for a log line with `text`, and returns the word after it.
    pub fn logs(&self, text: &str) -> String {
        self.logs_after("", text)
    }

    /// [`Self::logs`], for a line that is not in the `earlier` log.
    pub fn logs_after(&self, earlier: &str, text: &str) -> String {
        let word_after = |log: String| {
            Some(log[earlier.len()..].split_once(text)?.1.split([' ', '\n']).next()?.to_owned())
        };
        eventually(&format!("{text:?} in the log"), || {
            let has_ended = self.readers.iter().all(JoinHandle::is_finished);
            let found = word_after(self.log());
            assert!(found.is_some() || !has_ended, "it ended without logging {text:?}");
            found
        })
    }

    /// Waits for a line of JSON that is printed after this call and is `wanted`.
    pub fn prints(&self, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        let earlier = self.stdout().len();
        eventually(what, || {
            let lines = self.stdout.lock().unwrap()[earlier..].to_vec();
            lines.iter().map(|line| serde_json::from_str(line).unwrap()).find(&wanted)
        })
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Runs `work` while all threads of the process stand still, so that none of its files change.
    pub fn while_frozen<T>(&self, work: impl FnOnce() -> T) -> T {
        self.signal(Signal::STOP);
        waitid(WaitId::Pid(Pid::from_child(&self.child)), WaitIdOptions::STOPPED).unwrap();
        let result = work();
        self.signal(Signal::CONT);
        result
    }

    /// Waits for the end, and returns the exit code; none after a deadly signal.
    pub fn wait(&mut self) -> Option<i32> {
        let status = eventually("the process to end", || self.child.try_wait().unwrap());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        assert!(!self.log().contains("panicked"));
        status.code()
    }

    /// Sends SIGTERM, and needs a clean exit.
    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
        assert_eq!(self.wait(), Some(0));
    }

    pub fn kill(&mut self) {
        self.signal(Signal::KILL);
        self.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            let last = self.stdout().pop().unwrap_or_default();
            println!("--- process {} ---\n{}\n{last}", self.child.id(), self.log());
        }
    }
}

fn collect(pipe: impl Read + Send + 'static, lines: Lines) -> JoinHandle<()> {
    std::thread::spawn(move || {
        for line in BufReader::new(pipe).lines().map_while(Result::ok) {
            lines.lock().unwrap().push(line);
        }
    })
}
