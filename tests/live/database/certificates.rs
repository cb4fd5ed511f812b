//! Certificates as OpenSSL makes them, and what brokers and devices with an old one are told.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::documented;
use crate::common::{Expect, dezent};
use crate::process::Process;
use crate::prosumer_broker::Broker;

/// Beside the documented `root.crt` and `server.crt`. All but `other.crt` are for `server.key`.
const OTHERS: &str = "
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=other -keyout other.key -out other.crt
    openssl req -x509 -key server.key -subj /CN=localhost -out self-signed.crt
    version_1() {
        openssl req -new -x509v1 -config /dev/null -key server.key -subj /CN=$1 -CA root.crt -CAkey root.key ||
            openssl req -new -key server.key -subj /CN=$1 | openssl x509 -req -CA root.crt -CAkey root.key
    }
    version_1 localhost >v1.crt
    version_1 certified >client.crt
    cp server.key open.key
    chmod 644 open.key
    printf '[ca]\\ndefault_ca=a\\n[a]\\ndatabase=index\\ncrlnumber=number\\ndefault_md=sha256\\n' >ca.cnf
    : >index
    echo 01 >number
    ca='openssl ca -config ca.cnf -cert root.crt -keyfile root.key -crldays 1'
    $ca -gencrl -out empty.crl
    $ca -revoke server.crt
    $ca -gencrl -out revoked.crl";

pub fn certificates() -> TempDir {
    let dir = TempDir::new().unwrap();
    let script = [documented("sh")[0], OTHERS].concat();
    Command::new("sh").args(["-ec", &script]).env("HOST", "localhost").current_dir(&dir).exits(0);
    dir
}

fn is_told_how_to_sign_again(url: &str, dir: &Path) {
    let mut agent = dezent(["agent", "--test-meter", "--meter", url]);
    let agent = Process::start(agent.env("SSL_CERT_FILE", dir.join("root.crt")));
    agent.logs("X.509 version 1");
    agent.logs("-extfile san.cnf -out server.crt");
}

#[test]
fn a_broker_or_a_device_with_a_version_1_certificate_is_told_how_to_make_a_new_one() {
    let dir = certificates();
    let path = dir.path().display();
    let broker = Broker::start(&format!("certfile {path}/v1.crt\nkeyfile {path}/server.key\n"));
    is_told_how_to_sign_again(&broker.url("m").replace("mqtt:", "mqtts:"), dir.path());
    // The handshake fails before either side speaks its protocol.
    is_told_how_to_sign_again(&format!("https://127.0.0.1:{}/power", broker.port), dir.path());
}
