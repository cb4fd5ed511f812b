//! A real Mosquitto on a private loopback port.

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::common::Expect;
use crate::process::Process;

pub const PASSWORD: &str = "open-sesame";

#[derive(Debug)]
pub struct Broker {
    pub process: Process,
    pub port: u16,
    dir: TempDir,
}

impl Broker {
    /// It lets in only `ann`, with [`PASSWORD`]. `keys` go at the end of its config.
    pub fn start(keys: &str) -> Self {
        let dir = TempDir::new().unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut add_user = Command::new("mosquitto_passwd");
        add_user.args(["-b", "-c", "users", "ann", PASSWORD]).current_dir(&dir).exits(0);
        // Started as root, it would become a user who cannot read these files.
        let config = format!("user root\npassword_file users\nlistener {port} 127.0.0.1\n{keys}");
        std::fs::write(dir.path().join("mosquitto.conf"), config).unwrap();
        std::fs::write(dir.path().join("password"), format!("{PASSWORD}\n")).unwrap();
        Self { process: launch(&dir), port, dir }
    }

    pub fn restart(&mut self) {
        self.process.stop();
        self.revive();
    }

    /// After the process has ended.
    pub fn revive(&mut self) {
        self.process = launch(&self.dir);
    }

    pub fn password_file(&self) -> PathBuf {
        self.dir.path().join("password")
    }

    /// With the password in it.
    pub fn url(&self, topic: &str) -> String {
        format!("mqtt://ann:{PASSWORD}@127.0.0.1:{}/{topic}", self.port)
    }

    pub fn retain(&self, topic: &str, payload: &str) {
        Command::new("mosquitto_pub")
            .args(["-L", &self.url(topic), "-r", "-q", "1", "-m", payload])
            .exits(0);
    }

    pub fn send(&self, topic: &str, payload: &str) {
        Command::new("mosquitto_pub")
            .args(["-L", &self.url(topic), "-q", "1", "-m", payload])
            .exits(0);
    }

    /// A device that sends `payload` until it is dropped.
    pub fn device(&self, topic: &str, payload: &str) -> Process {
        let mut device = Command::new("mosquitto_pub");
        device.args(["-L", &self.url(topic), "-m", payload]);
        Process::start(device.args(["--repeat", "100000", "--repeat-delay", "0.2"]))
    }

    /// Prints a topic and its payload on each line.
    pub fn listener(&self, filter: &str) -> Process {
        Process::start(Command::new("mosquitto_sub").args(["-v", "-L", &self.url(filter)]))
    }
}

fn launch(dir: &TempDir) -> Process {
    let broker =
        Process::start(Command::new("mosquitto").args(["-c", "mosquitto.conf"]).current_dir(dir));
    broker.logs(" running");
    broker
}
