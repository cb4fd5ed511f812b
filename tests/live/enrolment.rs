//! A client in Python that knows only the API's reference, from its token to a trade.

use std::process::Command;

use dezent_net::Target;
use dezent_proto::v1::EnrolRequest;
use dezent_proto::v1::enrolment_service_client::EnrolmentServiceClient;
use dezent_trust::Token;

use crate::common::Expect;
use crate::process::Process;
use crate::site::{Site, block_on};

fn python(example: &str, site: &Site) -> Command {
    let mut python = Command::new("python3");
    let script = format!("{}/examples/{example}", env!("CARGO_MANIFEST_DIR"));
    python.args(["-B", &script]).current_dir(&site.dir);
    python
}

fn refusal(site: &Site, token: &str) -> String {
    String::from_utf8(python("enrol.py", site).args([token, "no"]).exits(1).stderr).unwrap()
}

#[test]
fn a_python_client_decodes_a_token_enrols_and_trades() {
    let site = Site::secured("street", 1, "");
    let token = site.token(["member", "add", "flat"]).reveal();
    let folded = format!("{}\r\n {}", &token[..70], &token[70..]);
    let joined = python("enrol.py", &site).args([&folded, "pem"]).json();
    let wanted =
        serde_json::json!({ "server": site.address, "group": "street", "members": ["flat"] });
    assert_eq!(joined, wanted);

    let roof = site.token(["member", "add", "roof"]).reveal();
    let mut agent = site.command(["agent", "--state", "roof", "--watts", "-500", "--join", &roof]);
    let _roof = Process::start(&mut agent);
    let mut flat = python("agent.py", &site);
    let flat = Process::start(flat.args([&site.address, "pem", "street", "flat", "300"]));
    flat.prints("a purchase", |told| told["traded_watts"] == 300);
    assert!(refusal(&site, &token).contains("has been used"));
}

#[test]
fn the_python_client_tells_its_secret_to_no_other_authoritys_server() {
    let (site, other) = (Site::secured("street", 1, ""), Site::secured("street", 1, ""));
    let token = site.token(["member", "add", "flat"]);
    // The server would take this secret, so only the check of its key can stop the client.
    let authority = other.token(["member", "add", "flat"]).authority;
    let said = refusal(&site, &Token { authority, ..token.clone() }.reveal());
    assert!(said.contains("certificate signature failure"), "{said}");

    let text = token.reveal();
    assert!(refusal(&site, &text[..text.len() - 4]).contains("not a whole join token"));
    python("enrol.py", &site).args([&text, "pem"]).exits(0);
}

#[test]
fn a_key_that_is_not_on_the_curve_leaves_the_token_unused() {
    let site = Site::secured("street", 1, "");
    let token = site.token(["member", "add", "flat"]);
    block_on(async {
        let channel = Target::for_joining(&token).dial().await.unwrap();
        let request = EnrolRequest { secret: token.secret.into(), public_key: vec![4; 65] };
        let refusal = EnrolmentServiceClient::new(channel).enrol(request).await.unwrap_err();
        assert!(refusal.message().contains("not a point on P-256"), "{refusal}");
        site.join(&token, "flat").await;
    });
}
