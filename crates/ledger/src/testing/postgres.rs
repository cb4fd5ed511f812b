//! A real Postgres server of a test's own, on a free port of loopback.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process};

use crate::Location;

/// Postgres refuses to run as root.
const NOBODY: u32 = 65_534;

#[derive(Debug)]
pub struct Postgres {
    programs: PathBuf,
    folder: tempfile::TempDir,
    port: u16,
    server: Option<Child>,
    frozen: Vec<Pid>,
}

impl Postgres {
    /// The server asks for it, and it is part of [`Self::url`].
    pub const PASSWORD: &str = "open-sesame";

    pub fn start() -> Self {
        Self::start_with(|_| {})
    }

    /// `prepare` may change the files of the data directory before the server starts.
    pub fn start_with(prepare: impl FnOnce(&Path)) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        if geteuid().is_root() {
            std::os::unix::fs::chown(folder.path(), Some(NOBODY), Some(NOBODY)).expect("chown");
        }
        fs::write(folder.path().join("password"), Self::PASSWORD).expect("a password file");
        let mut postgres =
            Self { programs: find_programs(), folder, port: 0, server: None, frozen: Vec::new() };
        let mut initdb = postgres.command("initdb");
        initdb.args(["-D", "data", "-U", "dezent", "--pwfile=password", "--auth=scram-sha-256"]);
        let made =
            initdb.args(["--no-sync", "--no-locale", "-E", "UTF8"]).output().expect("initdb");
        assert!(made.status.success(), "initdb: {}", String::from_utf8_lossy(&made.stderr));
        prepare(&postgres.data());
        let free = TcpListener::bind("127.0.0.1:0").and_then(|listener| listener.local_addr());
        postgres.port = free.expect("a free port").port();
        postgres.restart();
        postgres
    }

    pub fn url(&self) -> String {
        format!("postgres://dezent:{}@127.0.0.1:{}/postgres", Self::PASSWORD, self.port)
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Files that are put here are the server's from its next start on.
    pub fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    pub fn location(&self) -> Location {
        Location::Postgres(self.url().parse().expect("a well-formed URL"))
    }

    /// One of the server's client programs, such as `psql`, with this database as its argument.
    pub fn client(&self, program: &str) -> Command {
        self.client_for(program, &self.url())
    }

    pub fn client_for(&self, program: &str, url: &str) -> Command {
        // Where only the server's programs are linked to, the clients lie beside their targets.
        let initdb = self.programs.join("initdb").canonicalize().expect("initdb");
        let mut command = Command::new(initdb.with_file_name(program));
        command.args(["--dbname", url]);
        command
    }

    /// Ends the server as a crash would.
    pub fn stop(&mut self) {
        self.thaw();
        if let Some(mut server) = self.server.take() {
            let _ = kill_process(Pid::from_child(&server), Signal::QUIT);
            let _ = server.wait();
        }
    }

    /// Ends the server and all of its children with SIGKILL.
    pub fn kill(&mut self) {
        self.freeze();
        for process in self.frozen.drain(..) {
            let _ = kill_process(process, Signal::KILL);
        }
        self.stop();
    }

    /// Starts the server again, on the same port and data, and waits until it is ready.
    pub fn restart(&mut self) {
        self.stop();
        if geteuid().is_root() {
            for file in self.data().read_dir().expect("the data directory").flatten() {
                std::os::unix::fs::chown(file.path(), Some(NOBODY), Some(NOBODY)).expect("chown");
            }
        }
        let log = self.folder.path().join("log");
        let mut command = self.command("postgres");
        command.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()]);
        command.args(["-c", "fsync=off", "-c", "shared_buffers=32MB", "-c", "lc_messages=C"]);
        let mut spawn = || {
            let log = File::create(&log).expect("a log file");
            command.stdout(Stdio::null()).stderr(log).spawn().expect("postgres")
        };
        let server = self.server.insert(spawn());
        let began = Instant::now();
        loop {
            let log = fs::read_to_string(&log).unwrap_or_default();
            if log.contains("ready to accept connections") {
                return;
            }
            let runs = matches!(server.try_wait(), Ok(None));
            // The children of a killed server take a moment to let go of its memory.
            let is_early = !runs && log.contains("is still in use");
            let may_start = (runs || is_early) && began.elapsed().as_secs() < 120;
            assert!(may_start, "Postgres did not start: {log}");
            if is_early {
                *server = spawn();
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Leaves all connections open, and answers none.
    pub fn freeze(&mut self) {
        let main = Pid::from_child(self.server.as_ref().expect("a running server"));
        kill_process(main, Signal::STOP).expect("a signal to the server");
        // Each of its children leads a process group of its own.
        let children =
            fs::read_to_string(format!("/proc/{0}/task/{0}/children", main.as_raw_pid()))
                .or_else(|_| {
                    let pgrep =
                        Command::new("pgrep").args(["-P", &main.as_raw_pid().to_string()]).output();
                    pgrep.map(|found| String::from_utf8_lossy(&found.stdout).into_owned())
                })
                .expect("the server's children, from /proc or pgrep");
        self.frozen =
            children.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?)).collect();
        self.frozen.retain(|&child| kill_process(child, Signal::STOP).is_ok());
        self.frozen.push(main);
    }

    pub fn thaw(&mut self) {
        for process in self.frozen.drain(..) {
            let _ = kill_process(process, Signal::CONT);
        }
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command.current_dir(self.folder.path());
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop();
    }
}

fn find_programs() -> PathBuf {
    if let Some(folder) = std::env::var_os("DEZENT_POSTGRES_BIN") {
        return folder.into();
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    let debian = Path::new("/usr/lib/postgresql").read_dir().into_iter().flatten().flatten();
    let mut folders =
        std::env::split_paths(&path).chain(debian.map(|found| found.path().join("bin")));
    folders
        .find(|folder| folder.join("initdb").exists() && folder.join("postgres").exists())
        .expect(
            "these tests need Postgres: install it (apt-get install postgresql), or set \
         DEZENT_POSTGRES_BIN to the folder that holds initdb",
        )
}
