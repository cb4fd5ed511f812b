//! Each kind of source, through `--test-meter`, against a stand-in on loopback.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::prosumer_broker::{Broker, PASSWORD};

/// From DSMR 3, which has no checksum.
const TELEGRAM: &str = "/XMX5TEST\r\n\r\n1-0:1.7.0(0000.00*kW)\r\n1-0:2.7.0(0001.25*kW)\r\n!\r\n";

fn test_meter(source: &str) -> Command {
    dezent(["agent", "--test-meter", "--json", "--meter", source])
}

fn reads(meter: &Process, watts: f64) {
    eventually("a reading", || meter.json_lines().into_iter().find(|line| line["watts"] == watts));
}

/// Runs `serve` for each connection, and returns the address.
fn device(serve: impl Fn(TcpStream) + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || listener.incoming().map_while(Result::ok).for_each(serve));
    address
}

/// `answer` turns a request's head into a status and a body.
fn web_device(answer: impl Fn(&str) -> (u16, String) + Send + 'static) -> String {
    device(move |mut socket| {
        let lines = BufReader::new(&socket).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let (status, body) = answer(&head.join("\n"));
        write!(socket, "HTTP/1.0 {status} X\r\n\r\n{body}").ok();
    })
}

/// Writes `cert.pem` and `key.pem` for 127.0.0.1.
fn certify(dir: &Path) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    fs::write(dir.join("cert.pem"), made.cert.pem()).unwrap();
    fs::write(dir.join("key.pem"), made.signing_key.serialize_pem()).unwrap();
}

#[test]
fn mqtt_passes_over_a_retained_value_and_subscribes_again_after_a_restart() {
    let mut broker = Broker::start("");
    broker.retain("evcc/site/gridPower", "4000");
    // Larger than the MQTT library takes by default.
    broker.retain("evcc/site/forecast", &"9".repeat(50_000));
    let mut command = test_meter(&format!("mqtt://ann@127.0.0.1:{}/evcc", broker.port));
    let meter = Process::start(command.arg("--meter-password-file").arg(broker.password_file()));
    meter.logs("retained");
    for watts in [-12.5, 80.0] {
        let device = broker.device("evcc/site/gridPower", &watts.to_string());
        reads(&meter, watts);
        drop(device);
        broker.restart();
    }
    assert!(meter.json_lines().iter().all(|line| line["watts"] != 4000.0));
}

#[test]
fn a_wrong_password_is_named_but_not_shown() {
    let broker = Broker::start("");
    let mut meter = Process::start(&mut test_meter(&broker.url("m").replace(PASSWORD, "hunter2")));
    meter.logs("refuses the login");
    meter.signal(crate::process::Signal::TERM);
    assert_eq!(meter.wait(), Some(1), "it has read nothing");
    assert!(!meter.log().contains("hunter2"));
}

#[test]
fn mqtt_over_tls_needs_a_trusted_broker() {
    let dir = TempDir::new().unwrap();
    certify(dir.path());
    let (cert, key) = (dir.path().join("cert.pem"), dir.path().join("key.pem"));
    let broker =
        Broker::start(&format!("certfile {}\nkeyfile {}\n", cert.display(), key.display()));
    let url = broker.url("m").replace("mqtt:", "mqtts:");
    Process::start(&mut test_meter(&url)).logs("certificate");
    Process::start(test_meter(&url).env("SSL_CERT_FILE", cert)).logs("subscribed to");
}

#[test]
fn https_needs_a_trusted_device() {
    let dir = TempDir::new().unwrap();
    certify(dir.path());
    fs::write(dir.path().join("power"), "42").unwrap();
    let script = "import http.server as h, ssl, sys\n\
        server = h.HTTPServer(('127.0.0.1', 0), h.SimpleHTTPRequestHandler)\n\
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)\n\
        tls.load_cert_chain('cert.pem', 'key.pem')\n\
        server.socket = tls.wrap_socket(server.socket, server_side=True)\n\
        print('port', server.server_port, file=sys.stderr)\n\
        server.serve_forever()";
    let server = Process::start(Command::new("python3").args(["-c", script]).current_dir(&dir));
    let url = format!("https://127.0.0.1:{}/power", server.logs("port "));
    Process::start(&mut test_meter(&url)).logs("certificate");
    reads(
        &Process::start(test_meter(&url).env("SSL_CERT_FILE", dir.path().join("cert.pem"))),
        42.0,
    );
}

#[test]
fn http_sends_a_token_or_a_login_and_bounds_the_body() {
    let sensor =
        r#"{"entity_id":"sensor.grid","state":"1.5","attributes":{"unit_of_measurement":"kW"}}"#;
    let address = web_device(move |head| match head {
        _ if head.contains("Authorization: Bearer hunter2") => (200, sensor.to_owned()),
        _ if head.contains("Authorization: Basic YTpi") => (200, r#"{"x":[{"w":7}]}"#.to_owned()),
        _ if head.starts_with("GET /endless ") => (200, " ".repeat(2 << 20)),
        _ => (401, String::new()),
    });
    reads(&Process::start(&mut test_meter(&format!("http://:hunter2@{address}/"))), 1500.0);
    reads(
        &Process::start(test_meter(&format!("http://a:b@{address}/")).args(["--path", "x[0].w"])),
        7.0,
    );
    Process::start(&mut test_meter(&format!("http://{address}/endless"))).logs("limit");
    let refused = Process::start(&mut test_meter(&format!("http://{address}/cm?password=hunter2")));
    refused.logs("401");
    assert!(!refused.log().contains("hunter2"));
}

#[test]
fn tasmota_gets_its_own_address_as_the_referer() {
    let address = web_device(|head| {
        let host = head.lines().find_map(|line| line.strip_prefix("Host: ")).unwrap();
        let is_own = head.lines().any(|line| line == format!("Referer: http://{host}/"));
        (if is_own { 200 } else { 403 }, "310".to_owned())
    });
    reads(&Process::start(&mut test_meter(&format!("http://a:b@{address}/cm?password=c"))), 310.0);
}

#[test]
fn a_shelly_gets_a_digest_that_reuses_its_nonce_and_never_the_password() {
    // It answers with the count of the nonce's uses, and forgets a nonce after three.
    let script = r#"
import hashlib, http.server as h, re, sys
sha = lambda *parts: hashlib.sha256(":".join(parts).encode()).hexdigest()
nonce, uses = 0, 0
class Shelly(h.BaseHTTPRequestHandler):
    def do_GET(self):
        global nonce, uses
        login = self.headers.get("Authorization", "")
        if login.startswith("Basic"): print("a password in the clear", file=sys.stderr)
        cnonce = "".join(re.findall('cnonce="([^"]*)', login))
        secret, target = sha("admin", "em", "hunter2"), sha("GET", self.path)
        is_right = uses < 3 and sha(secret, f"n={nonce}", f"{uses + 1:08x}", cnonce, "auth", target) in login
        nonce, uses = (nonce, uses + 1) if is_right else (nonce + 1, 0)
        self.send_response(200 if is_right else 401)
        self.send_header("WWW-Authenticate", f'Digest qop="auth", realm="em", nonce="n={nonce}", algorithm=SHA-256')
        self.end_headers()
        self.wfile.write(b"%d" % (10 * nonce + uses))
server = h.HTTPServer(("127.0.0.1", 0), Shelly)
print("port", server.server_port, file=sys.stderr)
server.serve_forever()"#;
    let shelly = Process::start(Command::new("python3").args(["-c", script]));
    let port = shelly.logs("port ");
    let meter = |password: &str| {
        let url = format!("http://admin:{password}@127.0.0.1:{port}/rpc/EM.GetStatus?id=0");
        Process::start(test_meter(&url).args(["--poll", "100ms"]))
    };
    reads(&meter("hunter2"), 23.0);
    meter("wrong").logs("check the password");
    assert!(!shelly.log().contains("in the clear"));
}

#[test]
fn a_password_follows_neither_a_redirect_nor_a_proxy() {
    let other = format!("http://{}/", web_device(|_| (200, "7".to_owned())));
    let answer = format!("HTTP/1.0 302 X\r\nLocation: {other}\r\n\r\n");
    let address = device(move |mut socket| {
        BufReader::new(&socket).lines().map_while(Result::ok).find(String::is_empty);
        socket.write_all(answer.as_bytes()).ok();
    });
    let mut meter = test_meter(&format!("http://:hunter2@{address}/"));
    meter.env("HTTP_PROXY", other).env_remove("NO_PROXY").env_remove("no_proxy");
    Process::start(&mut meter).logs("give the address that it redirects to");
}

#[test]
fn a_broken_request_is_logged_without_its_query() {
    let meter = Process::start(&mut test_meter(&format!("http://{}/?pw=hunter2", device(drop))));
    meter.logs("cannot read");
    assert!(!meter.log().contains("hunter2"));
}

#[test]
fn a_device_that_never_answers_is_given_up_on() {
    let address = device(std::mem::forget);
    Process::start(&mut test_meter(&format!("http://{address}/"))).logs("no answer within");
}

#[test]
fn p1_comes_over_tcp_across_broken_connections() {
    let address = device(|mut socket| drop(write!(socket, "0)\r\n77\r\n{TELEGRAM}/XMX5")));
    let meter = Process::start(&mut test_meter(&format!("tcp://{address}")));
    eventually("two connections' readings", || (meter.stdout().len() >= 2).then_some(()));
    assert!(meter.json_lines().iter().all(|line| line["watts"] == -1250.0));
}

#[test]
fn p1_comes_over_a_serial_port() {
    let script = "import os, sys, time, tty\n\
        meter, port = os.openpty()\n\
        tty.setraw(port)\n\
        print('device', os.ttyname(port), file=sys.stderr)\n\
        while True: os.write(meter, sys.argv[1].encode()); time.sleep(0.2)";
    let cable = Process::start(Command::new("python3").args(["-c", script, TELEGRAM]));
    reads(&Process::start(&mut test_meter(&format!("serial:{}", cable.logs("device ")))), -1250.0);
}

#[test]
fn an_export_is_replayed_from_a_given_time() {
    let dir = TempDir::new().unwrap();
    let export = "start,end,import_kwh,export_kwh\n\
        2026-01-13T08:00:00Z,2026-01-13T09:00:00Z,0.25,0\n\
        2026-01-13T09:00:00Z,2026-01-13T10:00:00Z,0,1.5\n";
    fs::write(dir.path().join("export.csv"), export).unwrap();
    let replay = |flags: &[&str]| {
        let mut command = test_meter("replay:export.csv");
        command.args(flags).current_dir(&dir);
        command
    };
    reads(&Process::start(&mut replay(&[])), 250.0);
    let in_berlin = ["--at", "2026-01-13T10:00", "--timezone", "Europe/Berlin"];
    reads(&Process::start(&mut replay(&in_berlin)), -1500.0);
    replay(&["--at", "2027-01-01"]).is_refused(&["--at", "export.csv"]);
}

#[test]
fn a_source_must_be_named_in_full() {
    for (source, cause) in [
        ("tasmota", "mqtt://HOST/TOPIC"),
        ("mqtt:///a", "HOST"),
        ("mqtt://broker.test", "topic"),
        ("tcp://bridge.test", "port"),
        ("serial:", "serial:DEVICE"),
    ] {
        test_meter(source).is_refused(&["--meter", cause]);
    }
}
