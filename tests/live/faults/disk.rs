//! Disks that are really full: small file systems in a namespace, which needs no privileges.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::{books, top, trades};
use crate::common::Expect;
use crate::process::{Process, eventually};
use crate::site::Site;

const FULL: &str = "No space left on device";

struct Disk {
    /// Keeps the namespace alive.
    holder: Process,
    /// The way in from outside.
    path: PathBuf,
}

impl Disk {
    fn mount(at: &Path) -> Self {
        fs::create_dir(at).unwrap();
        let script = "mount -t tmpfs -o size=16m,mode=700 disk \"$0\" && echo mounted >&2 && cat";
        let mut unshare = Command::new("unshare");
        let holder = Process::start(unshare.args(["-Urm", "sh", "-c", script]).arg(at));
        // If it ends here, the system does not allow user namespaces; see docs/development/faults.md.
        holder.logs("mounted");
        Self { path: format!("/proc/{}/root{}", holder.child.id(), at.display()).into(), holder }
    }

    /// A server that sees the disk as the folder `name`, as do all of its commands.
    fn under_site(name: &str, config: &str) -> (Self, Site) {
        let dir = TempDir::new().unwrap();
        let disk = Self::mount(&dir.path().join(name));
        let (holder, folder) = (disk.holder.child.id().to_string(), dir.path().to_str().unwrap());
        let enter = ["nsenter", "-U", "-m", "--preserve-credentials", "-t", &holder];
        let runner = enter.into_iter().chain(["env", "-C", folder]).map(String::from).collect();
        (disk, Site::start_through(runner, dir, config))
    }

    fn fill(&self) {
        let mut file = File::options().create(true).append(true).open(self.ballast()).unwrap();
        let error = io::copy(&mut io::repeat(0), &mut file).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StorageFull);
    }

    /// Keeps it full, whatever room a program gives back, until `process` has logged `text`.
    fn fill_until(&self, process: &Process, text: &str) {
        eventually(text, || {
            self.fill();
            process.log().contains(text).then_some(())
        });
    }

    fn free(&self) {
        fs::remove_file(self.ballast()).unwrap();
    }

    fn ballast(&self) -> PathBuf {
        self.path.join("ballast")
    }
}

fn failure(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn on_a_full_disk_a_group_promises_nothing_and_goes_on_when_there_is_room() {
    let (disk, mut site) = Disk::under_site("state", &top("street", 1));
    let (bakery, roof) = (site.agent("bakery", 1_000), site.agent("roof", -100));
    let is_in_the_journal =
        |agent: &Process| books::check_told(&agent.json_lines(), &disk.path, "street");
    trades(&bakery, &[1]);

    // The journal's last block has room for a few more periods.
    disk.fill_until(&site.server, "(trade goes on, and the journal keeps every record)");
    disk.fill_until(&site.server, "nothing is announced until the journal can be written");
    disk.fill_until(&site.server, "paused: the journal's disk is not keeping up");
    assert!(site.server.log().contains(&format!("0000000001.journal: {FULL}")));
    assert!(failure(site.command(["status"])).contains("paused: the journal's disk"));
    assert_eq!(site.metric("dezent_trading"), Some(0.0));
    is_in_the_journal(&bakery);
    println!("{}", site.server.log());

    disk.free();
    site.server.logs("the journal can be written again");
    trades(&bakery, &[1]);
    site.server.logs("takes records again");

    // It dies with half a record written, and is started while the disk is still full.
    let log = site.server.log();
    eventually("a second outage", || {
        disk.fill();
        site.server.log()[log.len()..].contains("nothing is announced").then_some(())
    });
    site.server.kill();
    disk.fill();
    assert!(failure(site.command(["serve"])).contains(FULL));
    disk.free();
    site.restart();
    trades(&bakery, &[1]);

    let audit = books::audit([&mut site], None);
    assert_eq!(audit["contracts"], audit["ledger"]["contracts"]);
    [bakery, roof].iter().for_each(is_in_the_journal);
}

#[test]
fn on_a_full_disk_no_member_is_half_added_and_no_token_is_lost() {
    // Without periods to write, nothing frees a block between two commands.
    let config = top("street", 1).replace("250ms", "1h");
    let (disk, mut site) = Disk::under_site("state", &config);
    let token = site.token(["member", "add", "flat"]).reveal();
    let join = |site: &Site| site.command(["agent", "--state", "flat", "--join", &token]);
    eventually("the ledger to have the member", || {
        site.command(["member", "export", "flat"]).output().unwrap().status.success().then_some(())
    });

    disk.fill();
    assert!(failure(site.command(["member", "add", "roof"])).contains("its log has the cause"));
    site.server.logs(&format!("members.json: {FULL}"));
    assert!(failure(join(&site)).contains("its log has the cause"));
    site.server.logs(&format!("grants.json: {FULL}"));

    site.server.kill();
    disk.free();
    site.restart();
    join(&site).exits(0);
    site.command(["member", "add", "roof"]).exits(0);
}

#[test]
fn an_agent_on_a_full_disk_keeps_its_token_its_files_and_its_trade() {
    let (disk, mut site) = Disk::under_site("home", &top("street", 1));
    let token = site.token(["member", "add", "bakery"]).reveal();
    let agent = || site.command(["agent", "--json", "--state", "home"]);
    let join = || {
        let mut join = agent();
        join.args(["--join", &token, "--watts", "300"]);
        join
    };
    disk.fill();
    assert!(failure(join()).contains(&format!("credentials.json: {FULL}")));
    disk.free();

    let (mut first, _roof) = (Process::start(&mut join()), site.agent("roof", -100));
    trades(&first, &[1]);
    first.stop();
    let learnt = fs::read(disk.path.join("learner.json")).unwrap();

    disk.fill();
    let mut second = Process::start(&mut agent());
    trades(&second, &[1]);
    second.stop();
    second.logs(&format!("will not remember this run: cannot write home/learner.json: {FULL}"));
    assert_eq!(fs::read(disk.path.join("learner.json")).unwrap(), learnt);

    books::audit([&mut site], None);
    books::check_told(&[first.json_lines(), second.json_lines()].concat(), &site.state(), "street");
}

#[test]
fn a_log_that_cannot_be_written_stops_no_trade() {
    let mut site = Site::start(&top("street", 1));
    site.server.stop();
    let serve = || {
        let mut shell = Command::new("sh");
        shell.args(["-c", "exec \"$0\" serve 2>/dev/full", env!("CARGO_BIN_EXE_dezent")]);
        Process::start(shell.current_dir(&site.dir))
    };
    let (server, bakery, _roof) = (serve(), site.agent("bakery", 300), site.agent("roof", -100));
    trades(&bakery, &[1]);
    assert_eq!(serve().wait(), Some(2), "a refusal keeps its exit code");
    site.server = server;
    books::audit([&mut site], None);
}
