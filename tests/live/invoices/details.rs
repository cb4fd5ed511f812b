//! Members' addresses and bank accounts, from their entry to their erasure.

use std::fs;
use std::path::Path;

use dezent_ledger::testing::Postgres;
use serde_json::json;

use super::{IBAN, ISSUER, STREET, change, numbers, office_on};
use crate::common::Expect;
use crate::statements::office::{BERLIN, Office, line_ct};

const MISTYPED: &str = "DE89370400440532013001";

fn mentions(path: &Path, text: &str) -> bool {
    match path.read_dir() {
        Ok(entries) => entries.flatten().any(|entry| mentions(&entry.path(), text)),
        Err(_) => {
            fs::read(path).is_ok_and(|it| it.windows(text.len()).any(|it| it == text.as_bytes()))
        }
    }
}

#[test]
fn a_german_sheet_gives_the_details_of_new_members_and_of_old_ones() {
    let mut office = Office::open(BERLIN);
    let file = office.0.dir.path().join("members.csv");
    let sheet = |iban: &str| {
        format!(
            "Name;Straße;Hausnummer;PLZ;Ort;Land;E-Mail-Adresse;IBAN;Mandatsreferenz;Mandatsdatum;\
             USt-IdNr.;MwSt;Sprache\n\
             Eva;Am Bach;7a;01067;Dresden;Deutschland;eva@example.org;{iban};M-1;13.02.2025;\
             DE 123 456 789;0,07;Deutsch\nUdo;;;;;;;-;nein;;keine;;\n"
        )
    };
    fs::write(&file, sheet(MISTYPED)).unwrap();
    let refusal = office.run("member add --csv members.csv").exits(2).stderr;
    let refusal = String::from_utf8(refusal).unwrap();
    assert!(refusal.contains("iban: the IBAN's check digits") && !refusal.contains(MISTYPED));
    assert_eq!(office.run("member list --json").json()["members"], json!([]));

    fs::write(&file, sheet("de89 3704 0044 0532 0130 00")).unwrap();
    office.run("member add --csv members.csv").exits(0);
    office.0.server.stop();
    let show = |name| office.run(&format!("member show {name} --json")).json()["members"][0].take();
    let mut eva = json!({
        "group": "north", "account": 16, "name": "Eva", "full_name": null, "street": "Am Bach 7a",
        "postcode": "01067", "city": "Dresden", "country": "DE", "email": "eva@example.org",
        "iban": IBAN, "mandate": "M-1", "mandate_date": "2025-02-13", "vat_id": "DE123456789",
        "vat_percent": "7", "language": "de",
    });
    assert_eq!(show("Eva"), eva);
    assert_eq!([&show("Udo")["mandate"], &show("Udo")["vat_id"]], [&json!(null); 2]);

    let update = "name,full_name,city,vat_id,mandate\nEva,Eva Huber,,,M-2\n";
    fs::write(&file, format!("{update}Nobody,,Ulm,,\n")).unwrap();
    office.run("member set --csv members.csv").is_refused(&["no member \"Nobody\""]);
    office
        .run(&format!("member set Eva --iban {MISTYPED}"))
        .is_refused(&["--iban", "check digits"]);
    office.run("member set Eva --mandate-date 2090-01-01").is_refused(&["future"]);
    assert_eq!(show("Eva"), eva);

    fs::write(&file, update).unwrap();
    office.run("member set --csv members.csv").exits(0);
    office.run("member set Eva --email=").exits(0);
    for (key, value) in [("full_name", json!("Eva Huber")), ("mandate", json!("M-2"))] {
        eva[key] = value;
    }
    (eva["email"], eva["mandate_date"]) = (json!(null), json!(null));
    assert_eq!(show("Eva"), eva);
}

#[test]
fn a_yes_is_no_mandate_and_a_misplaced_iban_is_not_repeated() {
    let office = office_on(None);
    let set = |sheet: &str| {
        fs::write(office.0.dir.path().join("members.csv"), sheet).unwrap();
        office.run("member set --csv members.csv")
    };
    set("Name;SEPA-Mandat\nanna;Ja\n").is_refused(&["the mandate's reference"]);
    for header in ["name", "name,since", "name,mandate_date"] {
        let refusal = set(&format!("city,{header}\nUlm,anna,{IBAN}\n")).exits(2).stderr;
        let refusal = String::from_utf8(refusal).unwrap();
        assert!(refusal.contains("an IBAN") && !refusal.contains(IBAN), "{refusal}");
    }
    set("Nr.;Name;Straße;Nr.;SEPA-Mandat;Mandatsreferenz\n1;anna;Weg;7;ja;M-7\n").exits(0);
    let anna = office.run("member show --json").json()["members"][0].take();
    assert_eq!([&anna["street"], &anna["mandate"]], ["Weg 7", "M-7"]);
}

#[test]
fn erasure_waits_for_the_last_document_and_then_leaves_nothing_personal() {
    let postgres = Postgres::start();
    for database in [None, Some(&postgres)] {
        let mut office = office_on(database);
        office.run("member set anna --vat-id DE999999999").exits(0);
        office.run("member end anna --at 2025-11-01").exits(0);
        office.close("2025-10 --vat-percent 19").exits(0);
        office.run("member erase anna").is_refused(&["dezent invoice --month 2025-10"]);
        office.invoice("2025-10", "october").exits(0);

        office.run("member credit anna --amount-ct 1000 --reason Hospital").exits(0);
        office.run("member erase anna").is_refused(&["close 2025-11"]);
        assert_eq!(line_ct(&office.of_anna("2025-11"), "adjustment"), -1_000);
        office.close("2025-11").exits(0);
        office.run("member erase anna").is_refused(&["dezent invoice --month 2025-11"]);
        let issued = office.invoice("2025-11", "november").json();
        assert_eq!(numbers(&issued), ["north-000002"]);
        assert_eq!(issued["documents"][0]["total_ct"], -1_190);

        let exported = office.run("member export anna").json();
        assert_eq!(exported["details"][1]["iban"], IBAN);
        assert_eq!(exported["adjustments"][0]["reason"], "Hospital");
        assert_eq!(exported["documents"].as_array().unwrap().len(), 2);

        let personal = [IBAN, STREET, "DE999999999", "Hospital"];
        let state = office.0.state();
        for text in personal {
            assert!(mentions(&state, text) && !mentions(&state.join("journal"), text), "{text}");
        }
        office.run("member erase anna").exits(0);
        assert!(numbers(&office.invoice("2025-11", "again").json()).is_empty());
        assert_eq!(office.books("audit --json").json()["ledger"]["documents"], 2);
        office.0.server.stop();
        let dump = database.map(|it| it.client("pg_dump").text()).unwrap_or_default();
        for text in personal {
            let is_kept = mentions(&state, text) || dump.contains(text);
            assert!(!is_kept && !office.0.server.log().contains(text), "{text}");
        }
    }
}

#[test]
fn check_names_what_the_issuer_lacks() {
    let office = Office::open(BERLIN);
    let check = |issuer: &str| {
        let keys = format!("plain_text = false\n{BERLIN}\n{issuer}");
        office.0.reconfigure(&format!("{keys}[[group]]\nname = \"north\"\nlevel = 1\n"));
        office.run("check")
    };
    let passed = check(ISSUER).text();
    assert!(passed.contains("issuer: can issue") && !passed.contains("WAITS"), "{passed}");
    let failed = check("[issuer]\nname = \"Works\"\ncity = \"Ulm\"\n").exits(1).stdout;
    assert!(String::from_utf8(failed).unwrap().contains("its street, postcode, country, iban"));
    check(&ISSUER.replace("202051", "202052")).is_refused(&["check digits"]);
}

#[test]
fn a_role_that_reads_all_tables_sees_no_address_and_no_account_but_the_same_bills() {
    let postgres = Postgres::start();
    let mut office = office_on(Some(&postgres));
    office.0.server.stop();
    office.run("member set anna --vat-id DE999999999 --vat-percent 7").exits(0);
    office.close("2025-10 --vat-percent 19").exits(0);
    office.invoice("2025-10", "out").exits(0);
    office.run("member credit anna --amount-ct 1000 --sales --reason Roof").exits(0);
    let grants = format!(
        "CREATE ROLE reports LOGIN PASSWORD '{}';
         GRANT SELECT ON ALL TABLES IN SCHEMA public TO reports",
        Postgres::PASSWORD
    );
    change(&postgres.location(), &grants);
    let url = postgres.url().replace("//dezent:", "//reports:");

    let all_rows = |url: &str| {
        let sql = "SELECT query_to_xml('TABLE ' || relname, true, true, '') FROM pg_class
                   WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v')";
        postgres.client_for("psql", url).args(["-Atc", sql]).text()
    };
    let (owners, readers) = (all_rows(&postgres.url()), all_rows(&url));
    assert!([IBAN, STREET].iter().all(|it| owners.contains(it) && !readers.contains(it)));

    let as_reader = |args: &str| office.run(&format!("{args} --database {url}"));
    let preview = as_reader("statement --json --member anna --month 2025-11").json();
    assert_eq!(preview["statements"][0]["parts"][1]["vat_ct"], -70);
    assert_eq!(as_reader("audit --json").json()["ledger"]["documents"], 1);
    for args in ["member show", "member export anna", "invoice --month 2025-10 --dry-run"] {
        let refusal = as_reader(args).output().unwrap();
        assert!(String::from_utf8(refusal.stderr).unwrap().contains("owns the ledger"), "{args}");
    }
}

#[test]
fn a_run_after_an_erasure_keeps_the_first_files_and_gives_the_bank_no_new_id() {
    let office = office_on(None);
    let bank = format!("--iban {IBAN} --mandate B-1 --mandate-date 1.9.2025");
    let address = "--street Weg --postcode 1067 --city Dresden";
    office.run(&format!("member add ben --since 2025-10-01 {address} {bank}")).exits(0);
    office.run("member end anna --at 2025-11-01").exits(0);
    office.close("2025-10 --fee-ct 500").exits(0);
    office.invoice("2025-10", "out").exits(0);
    let first = office.files("out");
    // As a spreadsheet gives it, without its zero.
    assert!(first["north-000002_ben.xml"].contains(">01067<"));

    office.run("member erase anna").exits(0);
    office.invoice("2025-10", "out").exits(0);
    assert_eq!(office.files("out"), first);
    office.invoice("2025-10", "anew").exits(0);
    let [old, new] =
        [first, office.files("anew")].map(|it| it["sepa-debits_2025-10-north.xml"].clone());
    let id = |xml: &str| xml.lines().find(|it| it.contains("MsgId")).unwrap().to_owned();
    assert!(old.contains("A-1") && !new.contains("A-1") && id(&old) == id(&new));
}
