//! The operator's month in the console: its guards over HTTP, and its pages in a browser.

use serde_json::{Value, json};

use crate::browser::{one_at_a_time, script};
use crate::common::Expect;
use crate::console::{HTTP, api, log_in, open_link};
use crate::http::{Answer, post};
use crate::invoices::ISSUER;
use crate::process::eventually;
use crate::site::Site;
use crate::statements::office::{BERLIN, Office, days, export};

const WRITES: &str = "upload members/add members/preview members/take members/token members/link \
    members/meters members/limit members/bus members/end members/revoke members/details \
    members/adjust readings/preview readings/book readings/missing closing/preview closing/close \
    closing/draft closing/issue closing/zip";
const READS: &str = "office members members/one members/books closing changes job job/file";
const KEY: &str = "Idempotency-Key: one";

/// A browser in which the operator is logged in.
struct Clerk<'a> {
    site: &'a Site,
    pass: String,
}

fn send(site: &Site, call: &str, headers: &[&str], body: &str) -> Answer {
    post(&format!("{}api/{call}", site.server.logs("console at ")), headers, body)
}

fn office() -> Office {
    Office::with_anna(&format!("{BERLIN}\n{HTTP}"))
}

fn credit(amount: &str, before: usize) -> Value {
    json!({"group": "north", "member": "anna", "is_credit": true, "is_sale": false,
        "amount": amount, "reason": "Anna's fence", "before": before})
}

impl<'a> Clerk<'a> {
    fn new(site: &'a Site, name: &str) -> Self {
        Self { site, pass: log_in(site, &site.command(["console", "--name", name]).text()) }
    }

    fn get(&self, call: &str) -> Value {
        api(self.site, call, &[&self.pass]).json()
    }

    /// Returns the job's end, which has a `result` or a `cause`.
    fn perform(&self, call: &str, key: &str, form: &Value) -> Value {
        let header = format!("Idempotency-Key: {key}");
        let started = send(self.site, call, &[&self.pass, &header], &form.to_string());
        assert_eq!(started.status, 204, "{started:?}");
        let ended =
            || Some(self.get(&format!("job?key={key}"))).filter(|it| it["progress"].is_null());
        eventually("the job's end", ended)
    }

    fn upload(&self, name: &str, text: &str) -> u16 {
        send(self.site, &format!("upload?upload=u&name={name}"), &[&self.pass], text).status
    }
}

#[track_caller]
fn is_refused(end: &Value, cause: &str) {
    assert!(end["cause"].as_str().is_some_and(|it| it.contains(cause)), "{end}");
}

#[test]
fn every_call_needs_the_operators_login_and_its_own_page_also_on_loopback() {
    let site = Site::start(&format!("{HTTP}[[group]]\nname = \"north\"\nlevel = 1\n"));
    let statuses = |headers: &[&str]| {
        let writes =
            WRITES.split(' ').map(|call| send(&site, call, &[headers, &[KEY]].concat(), ""));
        let reads = READS.split(' ').map(|call| api(&site, call, headers));
        let mut statuses = Vec::from_iter(writes.chain(reads).map(|answer| answer.status));
        statuses.dedup();
        statuses
    };
    assert_eq!(api(&site, "market", &[]).status, 200, "the live view is open");
    assert_eq!(statuses(&[]), [401]);

    site.command(["member", "add", "anna", "--agent", "no"]).exits(0);
    assert_eq!(
        statuses(&[&log_in(&site, &site.command(["member", "link", "anna"]).text())]),
        [403]
    );
    let Clerk { pass, .. } = Clerk::new(&site, "Tess");
    for foreign in ["Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: null"] {
        assert_eq!(statuses(&[&pass, foreign]), [403], "{foreign}");
    }
    for call in WRITES.split(' ') {
        assert_eq!(api(&site, call, &[&pass, KEY]).status, 405, "a link must not start {call}");
    }
    assert!(send(&site, "members/revoke", &[&pass], "").body.contains("Idempotency-Key"));
    assert_eq!(send(&site, "members/revoke", &[&pass, KEY], "{").status, 400);
    site.command(["console", "--log-out-others"]).exits(0);
    assert_eq!(statuses(&[&pass]), [401]);
}

#[test]
fn a_request_that_comes_again_is_done_once_even_over_a_restart() {
    let mut office = office();
    let (tess, tom) = (Clerk::new(&office.0, "Tess"), Clerk::new(&office.0, "Tom"));
    let ends = std::thread::scope(|scope| {
        let click = || tess.perform("members/adjust", "one", &credit("12,50", 0));
        [scope.spawn(click), scope.spawn(click)].map(|thread| thread.join().unwrap())
    });
    assert_eq!(ends.map(|end| end["result"]["entry"].clone()), [1, 1]);
    assert_eq!(api(&office.0, "job?key=one", &[&tom.pass]).status, 404);
    is_refused(&tom.perform("members/adjust", "one", &credit("12,50", 0)), "changed meanwhile");

    let pass = tess.pass;
    office.0.server.kill();
    office.0.restart();
    let tess = Clerk { site: &office.0, pass };
    is_refused(&tess.perform("members/adjust", "one", &credit("12,50", 0)), "changed meanwhile");
    let entered = tess.get("members/books?group=north&member=anna")["adjustments"].take();
    assert!(entered[0]["amount_ct"] == -1_250 && entered[1].is_null(), "{entered}");
}

#[test]
fn uploads_are_bounded_and_only_what_was_previewed_is_booked_or_closed() {
    let office = office();
    let (tess, october) = (Clerk::new(&office.0, "Tess"), || days("2025-10-01", "2025-11-01"));
    let too_long = format!("Content-Length: {}", (64 << 20) + 1);
    for call in ["upload?name=a.csv", "members/add"] {
        assert_eq!(send(&office.0, call, &[&tess.pass, KEY, &too_long], "").status, 413);
    }
    assert_eq!(["", "..", "a%2Fb.csv"].map(|name| tess.upload(name, "")), [400; 3]);
    let file = export(october(), 60, |_| "1");
    assert_eq!([&*file, &file, "other"].map(|text| tess.upload("M1.csv", text)), [204, 204, 400]);

    let files = json!({"upload": "u", "group": "", "member": "", "answers": {}});
    let preview = |key| tess.perform("readings/preview", key, &files)["result"]["meters"][0].take();
    assert_eq!(preview("p1")["import_kwh"], 745.0);
    office.read_hourly(days("2025-10-01", "2025-10-02"), "2");
    is_refused(&tess.perform("readings/book", "b1", &json!({"preview": "p1"})), "have changed");
    let previewed = preview("p2");
    assert_eq!(previewed["corrected"], 24);
    let booked = tess.perform("readings/book", "b2", &json!({"preview": "p2"}));
    assert_eq!(booked["result"]["meters"], json!([previewed]));

    let terms = json!({"month": "2025-10", "vat_percent": "", "fee": ""});
    let preview = tess.perform("closing/preview", "p3", &terms);
    assert_eq!(preview["result"]["statements"][0]["total_ct"], 745 * 21, "{preview}");
    office.run("member charge anna --amount-ct 1 --reason late").exits(0);
    is_refused(&tess.perform("closing/close", "c", &json!({"preview": "p3"})), "have changed");
    assert!(office.of_anna("2025-10")["closed"].is_null());
}

#[test]
fn the_operators_link_needs_no_agent_and_lasts_until_the_member_is_revoked() {
    let mut site = Site::secured("north", 1, HTTP);
    for name in ["anna", "ben"] {
        site.command(["member", "add", name, "--agent", "no"]).exits(0);
    }
    let printed = site.command(["member", "link", "anna", "--qr"]).text();
    let (link, code) = printed.split_once('\n').unwrap();
    assert!(code.contains("█▀▀▀▀▀█"), "{code}");
    site.command(["member", "link", "carl"]).is_refused(&["carl"]);
    site.server.kill();
    site.restart();
    let pass = log_in(&site, link);
    assert_eq!(api(&site, "member?group=north&member=ben", &[&pass]).json()["name"], "anna");
    assert_eq!(api(&site, "market", &[&pass]).status, 403);

    site.command(["member", "revoke", "anna"]).exits(0);
    assert_eq!([api(&site, "member", &[&pass]).status, open_link(&site, link).status], [401; 2]);
    assert_eq!(open_link(&site, &site.command(["member", "link", "anna"]).text()).status, 200);
}

#[test]
fn a_file_of_readings_adds_no_members() {
    let office = office();
    let tess = Clerk::new(&office.0, "Tess");
    let report = "Name;Mitglied 1\nUnit;kWh\n2023-08-01 00:00;0.1\n2023-08-01 00:15;0.2\n";
    assert_eq!(tess.upload("report.csv", report), 204);
    let form = json!({"upload": "u", "group": "", "since": "", "has_agent": false, "sheet": "",
        "date_order": ""});
    is_refused(&tess.perform("members/preview", "p", &form), "meter readings");
}

#[test]
fn logging_out_leaves_another_persons_link_open() {
    let site = Site::secured("north", 1, HTTP);
    let [toms, tess] = ["Tom", "Tess"].map(|it| site.command(["console", "--name", it]).text());
    assert_eq!(send(&site, "logout", &[&log_in(&site, &tess)], "").status, 204);
    assert_eq!([&toms, &tess].map(|link| open_link(&site, link).status), [200, 401]);
    site.command(["console", "--log-out-others"]).exits(0);
    assert_eq!(open_link(&site, &toms).status, 401);
}

#[test]
fn the_record_says_who_did_what_and_keeps_no_name() {
    let office = office();
    let tess = Clerk::new(&office.0, "Tess");
    office.run("member set anna --city Annaberg").env("SUDO_USER", "tom").exits(0);
    tess.perform("members/adjust", "a", &credit("1", 0));
    is_refused(&tess.perform("members/adjust", "b", &credit("1.500", 1)), "two decimals");
    office.run("member end anna --at 2025-10-02").exits(0);
    let changes = || tess.get("changes")["changes"].as_array().unwrap().clone();
    let told = changes().into_iter().map(|it| json!([it["what"]["kind"], it["by"]["through"]]));
    let expected = json!([
        ["ended", "api"],
        ["adjusted", "console"],
        ["details_set", "command"],
        ["token_given", "api"],
        ["added", "api"]
    ]);
    assert_eq!(Value::from_iter(told), expected);
    assert!(changes()[1]["by"]["name"] == "Tess" && changes()[2]["by"]["user"] == "tom");
    assert_eq!(changes()[2]["what"]["keys"], json!(["city"]));
    assert!(changes().iter().all(|change| change["names"] == json!(["anna"])));

    office.run("member add berta --meter B1 --agent no --since 2025-12-01").exits(0);
    office.run("member end berta --at 2025-12-01").exits(0);
    office.run("member erase berta").exits(0);
    assert!(changes()[..3].iter().all(|change| change["names"] == json!([null])));
    let stored = std::fs::read_to_string(office.0.state().join("changes.jsonl")).unwrap();
    assert!(!["nna", "erta", "M1", "B1"].iter().any(|word| stored.contains(word)), "{stored}");
}

/// The script runs commands in the site's folder.
fn in_a_browser(name: &str, keys: &str) {
    let _turn = one_at_a_time();
    let office = Office::open(&format!("{BERLIN}\n{HTTP}{keys}"));
    script(name).arg(env!("CARGO_BIN_EXE_dezent")).current_dir(&office.0.dir).exits(0);
}

#[test]
fn members_are_kept_in_a_browser() {
    in_a_browser("office_members.py", "[[group]]\nname = \"south\"\nlevel = 1\n");
}

#[test]
fn a_month_goes_from_readings_to_invoices_in_a_browser() {
    in_a_browser("office_month.py", ISSUER);
}
