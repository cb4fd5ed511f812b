//! Who may see what in the web console, and what it keeps.

use std::io::{Read, Write};
use std::process::Command;
use std::sync::Arc;

use rcgen::CertifiedKey;
use tempfile::TempDir;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::common::Expect;
use crate::http::{Answer, connect, get, get_over};
use crate::process::{Process, eventually};
use crate::site::{Site, block_on, seat};

pub const HTTP: &str = "http_listen = \"127.0.0.1:0\"\n";
const STREET: &str = "[[group]]\nname = \"street\"\nlevel = 1\n";

pub fn api(site: &Site, call: &str, headers: &[&str]) -> Answer {
    let metrics = site.server.logs("metrics at ");
    get(&metrics.replace("metrics", &format!("api/{call}")), headers)
}

pub fn open_link(site: &Site, link: &str) -> Answer {
    let (_, code) = link.trim().split_once("#login=").unwrap();
    api(site, "login", &[&format!("Authorization: Bearer {code}")])
}

/// The header with which a browser goes on after it has opened `link`.
pub fn log_in(site: &Site, link: &str) -> String {
    format!("Authorization: Bearer {}", open_link(site, link).json()["pass"].as_str().unwrap())
}

fn over_tls(url: &str, trusted_pem: &str, headers: &[&str]) -> std::io::Result<Answer> {
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(trusted_pem.as_bytes()).unwrap()).unwrap();
    #[expect(deprecated, reason = "ring is the only provider here")]
    let config = ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
    let client = ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap()).unwrap();
    get_over(StreamOwned::new(client, connect(url)), url, headers)
}

#[test]
fn a_member_sees_only_itself_and_only_until_it_is_revoked() {
    let mut site = Site::secured("street", 1, HTTP);
    let [flat, _] = ["flat", "neighbour"].map(|name| block_on(site.member(name)));
    let flat = seat(flat.target(), "flat");
    let link_for = |name: &str| block_on(flat.console_link(&name.parse().unwrap()));
    assert!(link_for("neighbour").unwrap_err().to_string().contains("not for this member"));

    let link = link_for("flat").unwrap().url;
    let pass = log_in(&site, &link);
    assert_eq!(api(&site, "market", &[&pass]).status, 403);
    assert_eq!(api(&site, "member?group=street&member=neighbour", &[&pass]).json()["name"], "flat");
    let statement = eventually("the ledger", || {
        let answer = api(&site, "statement?group=street&member=neighbour", &[&pass]);
        Some(answer.json()).filter(|it| !it["statement"].is_null())
    });
    assert_eq!(statement["statement"]["member"], "flat");
    assert_eq!(api(&site, "group-history", &[&pass]).status, 403);
    let ledgers = ["statement", "history", "invoice", "group-history"];
    for call in ["session", "market", "member?group=street&member=flat"].into_iter().chain(ledgers)
    {
        assert_eq!(api(&site, call, &[]).status, 401, "{call}");
    }

    site.server.stop();
    site.restart();
    let link = link_for("flat").unwrap().url;
    assert_eq!(api(&site, "member", &[&pass]).status, 200, "a login outlasts a restart");
    site.command(["member", "revoke", "flat"]).exits(0);
    block_on(site.join(&site.token(["member", "token", "flat"]), "new device"));
    assert_eq!(["member", "statement"].map(|call| api(&site, call, &[&pass]).status), [401; 2]);
    assert_eq!(open_link(&site, &link).status, 401);
    assert!(!site.server.log().contains("login="));
}

#[test]
fn only_the_operators_token_opens_the_metrics() {
    let site = Site::secured("street", 1, HTTP);
    let flat = seat(block_on(site.member("flat")).target(), "flat");
    let pass = log_in(&site, &block_on(flat.console_link(&"flat".parse().unwrap())).unwrap().url);
    let scrape = |headers: &[&str]| get(&site.server.logs("metrics at "), headers);
    for headers in [&[][..], &[pass.as_str()], &["Authorization: Bearer "]] {
        let refused = scrape(headers);
        assert!(refused.status == 401 && !refused.body.contains("dezent_"), "{refused:?}");
    }
    let first = site.metrics_login();
    assert!(scrape(&[&first, "Host: north.example"]).body.contains("dezent_trading"));

    let file = site.state().join("keys/metrics-token");
    for (token, status) in [("the token of the whole grid", 200), ("", 401)] {
        std::fs::write(&file, token).unwrap();
        let headers = [&first, &format!("Authorization: Bearer {token}")];
        assert_eq!(headers.map(|header| scrape(&[header]).status), [401, status]);
    }
}

#[test]
fn logging_out_voids_one_pass_and_its_link_for_good() {
    let mut site = Site::secured("street", 1, HTTP);
    let link = site.command(["console"]).text();
    let (own, other) = (log_in(&site, &link), log_in(&site, &link));
    let (mut http, mut answer) = (connect(&site.server.logs("console at ")), String::new());
    write!(http, "POST /api/logout HTTP/1.0\r\n{own}\r\n\r\n").unwrap();
    http.read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.0 204"), "{answer}");
    assert_eq!(open_link(&site, &link).status, 401);
    let new = log_in(&site, &site.command(["console"]).text());
    let statuses = |site: &Site| [&own, &other, &new].map(|it| api(site, "market", &[it]).status);
    assert_eq!(statuses(&site), [401, 200, 200]);

    site.server.kill();
    site.restart();
    assert_eq!(statuses(&site), [401, 200, 200]);
    site.server.stop();
    std::fs::write(site.state().join("RESTORED"), "").unwrap();
    site.restart();
    assert_eq!(statuses(&site), [401; 3], "a backup does not know who has logged out");
}

#[test]
fn without_a_login_it_is_open_only_to_this_machine_and_only_until_somebody_has_a_token() {
    let site = Site::start(&format!("{HTTP}{STREET}"));
    assert_eq!(api(&site, "market", &[]).json()["groups"][0]["name"], "street");
    for (header, status) in [
        ("Host: rebound.example", 401),
        ("X-Forwarded-For: 192.0.2.1", 401),
        ("Sec-Fetch-Site: cross-site", 403),
        ("Origin: http://127.0.0.1:1", 403),
    ] {
        assert_eq!(api(&site, "market", &[header]).status, status, "{header}");
    }
    assert_eq!(get(&site.server.logs("metrics at "), &["Host: rebound.example"]).status, 401);
    let page = get(&site.server.logs("console at "), &[]);
    assert!(page.head.contains("default-src 'none'") && !page.head.contains("unsafe"), "{page:?}");

    let flat = site.agent("flat", 300);
    flat.logs("`dezent agent console` prints a link");
    assert!(!flat.log().contains("login="), "a log is no terminal");
    let dezent = env!("CARGO_BIN_EXE_dezent");
    let agent = format!("'{dezent}' agent --server {} --member flat --watts 1", site.address);
    let terminal = Process::start(Command::new("script").args(["-qc", &agent, "/dev/null"]));
    let link = eventually("a link in the terminal", || {
        let words = terminal.stdout().join(" ");
        words.split(' ').find(|word| word.contains("#login=")).map(str::to_owned)
    });
    let pass = log_in(&site, &link);
    assert_eq!(api(&site, "member", &[&pass]).json()["name"], "flat");
    site.command(["member", "revoke", "flat"]).exits(0);
    assert_eq!([api(&site, "member", &[&pass]).status, api(&site, "market", &[]).status], [401; 2]);
}

#[test]
fn a_console_behind_a_proxy_needs_a_login_and_the_operator_can_end_the_others() {
    let site =
        Site::start(&format!("{HTTP}console.url = \"https://grid.example/north\"\n{STREET}"));
    assert_eq!(api(&site, "market", &[]).status, 401);
    let link = site.command(["console"]).text();
    assert!(link.starts_with("https://grid.example/north/#login="), "{link}");
    let old = log_in(&site, &link);
    assert_eq!(api(&site, "market", &[&old, "Host: grid.example"]).status, 200);

    let renewed = site.command(["console", "--log-out-others", "--json"]).json();
    let new = log_in(&site, renewed["url"].as_str().unwrap());
    assert_eq!([old, new].map(|pass| api(&site, "market", &[&pass]).status), [401, 200]);
    assert_eq!(open_link(&site, &link).status, 401);
}

#[test]
fn a_server_without_a_console_says_what_it_lacks() {
    let site = Site::top("street", 1);
    site.command(["console"]).is_refused(&["http_listen"]);
    site.agent("flat", 300).prints("an outcome", |_| true);
    let mut asked =
        site.command(["agent", "console", "--member", "flat", "--server", &site.address]);
    asked.is_refused(&["no console"]);
}

#[test]
fn tls_comes_from_the_servers_own_authority_unless_files_are_named() {
    let site = Site::secured("street", 1, HTTP);
    let keys = std::fs::read(site.state().join("keys/authority.json")).unwrap();
    let keys: serde_json::Value = serde_json::from_slice(&keys).unwrap();
    let authority = keys["authority"]["certificate"].as_str().unwrap();
    let url = site.server.logs("console at ") + "api/market";
    let pass = log_in(&site, &site.command(["console"]).text());
    assert_eq!(over_tls(&url, authority, &[&pass]).unwrap().status, 200);
    assert_eq!(over_tls(&url, authority, &[]).unwrap().status, 401);
}

#[test]
fn a_renewed_certificate_is_taken_up_and_a_bad_one_is_named() {
    let dir = TempDir::new().unwrap();
    let [chain, key] = ["chain.pem", "key.pem"].map(|name| dir.path().join(name));
    let renew = || {
        let CertifiedKey { cert, signing_key } =
            rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
        std::fs::write(&chain, format!("\u{feff}{}", cert.pem().replace('\n', "\r\n"))).unwrap();
        std::fs::write(&key, signing_key.serialize_pem()).unwrap();
        cert.pem()
    };
    let first = renew();
    let console = "[console]\ncertificate = \"chain.pem\"\nkey = \"key.pem\"\n";
    let mut site = Site::start_in(dir, &format!("{HTTP}{console}{STREET}"));
    let url = site.server.logs("console at ");
    assert!(
        url.starts_with("https://")
            && over_tls(&url, &first, &[]).unwrap().body.contains("<title>")
    );

    let second = renew();
    eventually("the new certificate", || over_tls(&url, &second, &[]).ok());
    std::fs::write(&chain, first).unwrap();
    site.server.logs("the last good certificate stays in use");
    assert_eq!(over_tls(&url, &second, &[]).unwrap().status, 200);

    site.server.stop();
    site.command(["serve"]).is_refused(&["key.pem", "must be the key of", "chain.pem"]);
    std::fs::write(&chain, "not a certificate").unwrap();
    let checked = String::from_utf8(site.command(["check"]).exits(1).stdout).unwrap();
    assert!(checked.contains("chain.pem: it holds no certificate"), "{checked}");
}

#[test]
fn periods_are_kept_only_while_somebody_looks() {
    let site = Site::start(&format!("{HTTP}{STREET}"));
    let flat = site.agent("flat", 300);
    let metrics = site.server.logs("metrics at ");
    let watched = || get(&metrics, &[]).metric("dezent_console_watched_groups");
    let kept = || {
        api(&site, "member?group=street&member=flat", &[]).json()["periods"]
            .as_array()
            .unwrap()
            .len()
    };
    for _ in 0..3 {
        flat.prints("an outcome", |_| true);
    }
    assert_eq!(watched(), Some(0.0));
    assert!(kept() <= 1);

    eventually("a few periods", || (kept() >= 3 && watched() == Some(1.0)).then_some(()));
    eventually("the end of the watch", || watched().filter(|&groups| groups == 0.0));
    assert!(kept() <= 1);
}

#[test]
fn with_long_periods_the_first_look_shows_the_last_one() {
    let site = Site::start(&format!("{HTTP}[rules]\nperiod = \"4s\"\n{STREET}"));
    let told = site.agent("flat", 300).prints("an outcome", |_| true);
    let shown = api(&site, "member?group=street&member=flat", &[]).json();
    assert!(shown["periods"][0]["time"]["period"].as_u64() >= told["period"].as_u64(), "{shown}");
    assert_eq!(shown["periods"][0]["summary"]["price"], 21.0);
}
