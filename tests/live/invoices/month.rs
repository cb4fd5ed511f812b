//! Two rehearsed months, whose statements, documents, SEPA files and bookings agree to the cent.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::process::Command;

use dezent_ledger::testing::Postgres;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{IBAN, ISSUER, files, numbers, validate};
use crate::common::{Expect, dezent};

const ROOF: &str = "Müller & <Söhne>";
const PLANT: &str = "=Elektrownia Łódź 山田";
const SCENARIO: &str = r#"
timezone = "Europe/Berlin"
rules = { period = "15m" }
billing = { surcharges = "return" }
fee = [
    { name = "Netz & <Umlage>", price_ct = 7.77 },
    { name = "Metering", price_ct = 0.33, direction = "export" },
    { name = "Bonus", price_ct = -0.5, direction = "export" },
]
group = [
    { name = "town", level = 2 },
    { name = "north", level = 1, parent = "town" },
    { name = "Süd & Ost", level = 1, parent = "town" },
]
member = [
    { name = "Müller & <Söhne>", group = "north", meter = "roof.csv" },
    { name = "old", group = "north", load_kw = 1.3 },
    { name = "bakery", group = "north", load_kw = 9.1 },
    { name = "=Elektrownia Łódź 山田", group = "Süd & Ost", generation_kw = 7.7 },
]
"#;

struct Rehearsal {
    home: TempDir,
    database: Option<String>,
}

/// Quarter hours of the days `from` to `to`, counted from 30 May 2025. `cells` gets the hour.
fn export(from: i64, to: i64, cells: impl Fn(i64) -> &'static str) -> String {
    let first: jiff::Timestamp = "2025-05-30T00:00+02:00".parse().unwrap();
    let mut text = "start,end,import_kwh,export_kwh\n".to_owned();
    for quarter in from * 96..to * 96 {
        let at = |quarter: i64| first + jiff::SignedDuration::from_mins(15 * quarter);
        writeln!(text, "{},{},{}", at(quarter), at(quarter + 1), cells(quarter % 96 / 4)).unwrap();
    }
    text
}

fn cents(amount: &str) -> i64 {
    assert_eq!(amount.split_once('.').unwrap().1.len(), 2, "{amount}");
    amount.replace('.', "").parse().unwrap()
}

/// The texts of the elements `name`.
fn texts<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let (open, plain) = (format!("<{name} "), format!("<{name}>"));
    let tags = xml.match_indices('<').map(|(at, _)| &xml[at..]);
    let own = tags.filter(|rest| rest.starts_with(&open) || rest.starts_with(&plain));
    own.map(|rest| rest.split(['>', '<']).nth(2).unwrap()).collect()
}

impl Rehearsal {
    fn run(&self, args: &str) -> Command {
        let mut command = dezent(args.split(' ').chain(["--state", "books"]));
        command.args(self.database.iter().flat_map(|url| ["--database", url]));
        command.current_dir(&self.home);
        command
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.home.path().join(name), text).unwrap();
    }

    /// The tenant `old` hands over to `new` on the second of four days.
    fn new() -> Self {
        let it = Self { home: TempDir::new().unwrap(), database: None };
        let roof = |hour| if (9..17).contains(&hour) { "0,2.103" } else { "0.211,0" };
        it.write("roof.csv", &export(0, 4, roof));
        it.write("coop.toml", &format!("{SCENARIO}{ISSUER}"));
        it.run("simulate coop.toml --from 2025-05-30 --to 2025-06-03").exits(0);

        let listed = it.run("member list --group north --json").json();
        let old = listed["members"].as_array().unwrap().iter().find(|it| it["name"] == "old");
        let meter = old.unwrap()["meters"][0].as_str().unwrap();
        it.run("member end old --group north --at 2025-05-31").exits(0);
        let address = "--street Weg --postcode 10119 --city Berlin --language en";
        let add =
            format!("member add new --group north --since 2025-05-31 --meter {meter} {address}");
        it.run(&add).exits(0);
        it.run("member end new --group north --at 2025-06-03").exits(0);
        it.write("new.csv", &export(1, 4, |_| "0.325,0"));
        it.run("readings import new.csv --member new").exits(0);
        it
    }

    /// Issues a closed month's documents, holds all files against its statements, and returns each
    /// member's documents with their e-invoices.
    fn invoice(&self, month: &str) -> BTreeMap<String, Vec<(Value, String)>> {
        let invoice = format!("invoice --issuer coop.toml --json --month {month} --out {month}");
        let issued = self.run(&invoice).json();
        let written = files(&self.home.path().join(month));
        validate(&self.home.path().join(month));
        let one = |start: &str| {
            let mut found = written.iter().filter(|(name, _)| name.starts_with(start));
            found.next().filter(|_| found.next().is_none()).unwrap().1
        };
        let mut bookings = csv::Reader::from_reader(one("bookings").as_bytes());
        let bookings: Vec<BTreeMap<String, String>> =
            bookings.deserialize().map(Result::unwrap).collect();
        assert!(bookings.iter().map(|row| &row["number"]).eq(numbers(&issued)));
        assert!(bookings.iter().all(|row| !row["name"].starts_with('=')));

        let (mut by_member, mut payments) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        let statements =
            self.run(&format!("statement --each-member --json --month {month}")).json();
        for statement in statements["statements"].as_array().unwrap() {
            let (name, total_ct) = (&statement["member"], statement["total_ct"].as_i64().unwrap());
            let all = issued["documents"].as_array().unwrap().iter().zip(&bookings);
            let (mut own, mut booked, mut e_invoiced) = (Vec::new(), [0; 3], 0);
            for (document, row) in all.filter(|(it, _)| it["member"] == *name) {
                let file = |end| &written[&format!("{}.{end}", document["file"].as_str().unwrap())];
                assert!(!file("html").contains("<Söhne>") && !file("html").contains("<Umlage>"));
                let is_owed = matches!(row["type_code"].as_str(), "381" | "389");
                let gross_ct = cents(texts(file("xml"), "cbc:TaxInclusiveAmount")[0]);
                e_invoiced += if is_owed { -gross_ct } else { gross_ct };
                booked
                    .iter_mut()
                    .zip(["net", "vat", "gross"])
                    .for_each(|(sum, it)| *sum += cents(&row[it]));
                own.push((document.clone(), file("xml").clone()));
            }
            assert_eq!(
                json!(booked),
                json!(["net_ct", "vat_ct", "total_ct"].map(|it| &statement[it]))
            );
            assert_eq!(e_invoiced, total_ct, "{name}");
            if let Some((first, _)) = own.first() {
                payments.entry(first["payment"].to_string()).or_default().push(total_ct.abs());
            }
            by_member.insert(name.as_str().unwrap().to_owned(), own);
        }
        for (file, payment) in [("sepa-debits", "direct_debit"), ("sepa-transfers", "payout")] {
            let mut amounts: Vec<_> = texts(one(file), "InstdAmt").into_iter().map(cents).collect();
            let expected = payments.get_mut(&json!(payment).to_string()).unwrap();
            amounts.sort_unstable();
            expected.sort_unstable();
            assert_eq!(amounts, *expected, "{file}");
            assert!(one(file).is_ascii());
        }
        by_member
    }

    fn bill_two_months(&self) {
        let members = format!(
            "name,street,postcode,city,iban,mandate,mandate_date,vat_id,vat_percent\n\
             {ROOF},Hang 1,10115,Berlin,,,,,\n\
             {PLANT},Piotrkowska 2,10115,Berlin,{IBAN},,,DE111111111,7\n\
             old,Weg 3,10119,Berlin,{IBAN},T-1,2025-01-01,,\n\
             bakery,Markt 4,10115,Berlin,{IBAN},B-1,,DE222222222,\n"
        );
        self.write("members.csv", &members);
        self.run("member set --csv members.csv").exits(0);
        let preview =
            self.run("statement --json --month 2025-05 --vat-percent 19 --fee-ct 499").json();
        let closed = self
            .run("statement --json --month 2025-05 --vat-percent 19 --fee-ct 499 --close")
            .json();
        for key in ["parts", "total_ct"] {
            assert_eq!(preview["statements"][1][key], closed["statements"][1][key]);
        }
        let lacks = [
            &format!("\"{ROOF}\" in group \"north\": iban"),
            "\"bakery\" in group \"north\": mandate_date",
        ];
        self.run("invoice --issuer coop.toml --month 2025-05 --out 2025-05").is_refused(&lacks);
        self.run("member set bakery --mandate-date 2025-02-01").exits(0);
        // The VAT id comes too late for May.
        self.run(&format!("member set --iban {IBAN} --vat-id DE333333333")).arg(ROOF).exits(0);

        let taxes = |documents: &[(Value, String)]| {
            let tax = |(document, xml): &(Value, String)| {
                let rate = texts(xml, "cbc:Percent").first().copied().unwrap_or("none");
                let rate = rate.trim_end_matches(".00");
                let corrects = document["corrects"].as_str().unwrap_or("-");
                format!("{} {rate} {corrects}", document["kind"].as_str().unwrap())
            };
            documents.iter().map(tax).collect::<Vec<_>>()
        };
        let may = self.invoice("2025-05");
        assert_eq!(taxes(&may[ROOF]), ["invoice 19 -", "self_billed none -"]);
        assert_eq!(taxes(&may[PLANT]), ["invoice 19 -", "self_billed 7 -"]);
        assert!(!may[ROOF][1].1.contains("DE333333333"));
        assert!(may[ROOF][0].1.contains("Müller &amp; &lt;Söhne"));
        for (tenant, day) in [("old", "2025-05-30"), ("new", "2025-05-31")] {
            let days = ["cbc:StartDate", "cbc:EndDate"].map(|it| texts(&may[tenant][0].1, it)[0]);
            assert_eq!(days, [day; 2]);
        }

        let less = |hour| if (9..17).contains(&hour) { "0,1.5" } else { "0.3,0" };
        self.write("corrected.csv", &export(0, 1, less));
        self.run("readings import corrected.csv").args(["--member", ROOF]).exits(0);
        self.run("member credit old --amount-ct 1250").args(["--reason", "=1 & <b>"]).exits(0);
        let closed = self.run("statement --json --month 2025-06 --vat-percent 16 --close").json();
        let accounts = closed["statements"][1]["books"]["accounts"].as_array().unwrap();
        assert_eq!(
            accounts.iter().find(|it| it["item"] == "adjustment").unwrap()["amount_ct"],
            -1_250
        );

        let june = self.invoice("2025-06");
        let [bought, sold] = [0, 1].map(|it| may[ROOF][it].0["number"].as_str().unwrap());
        let corrections = [format!("invoice 19 {bought}"), format!("self_billed none {sold}")];
        assert_eq!(taxes(&june[ROOF])[..2], ["invoice 16 -", "self_billed 16 -"]);
        assert_eq!(taxes(&june[ROOF])[2..], corrections);
        assert!(texts(&june[ROOF][3].1, "cbc:ID").contains(&sold));
        assert_eq!(june["old"][0].0["total_ct"], -1_450);
        assert!(june["old"][0].1.contains("=1 &amp; &lt;b"));

        let all = may.values().chain(june.values()).flatten();
        let mut counters = BTreeMap::<_, Vec<usize>>::new();
        for (series, counter) in all.filter_map(|it| it.0["number"].as_str()?.rsplit_once('-')) {
            counters.entry(series).or_default().push(counter.parse().unwrap());
        }
        assert_eq!(counters.len(), 2);
        for mut counters in counters.into_values() {
            counters.sort_unstable();
            assert_eq!(counters, Vec::from_iter(1..=counters.len()));
        }
        self.run("audit").exits(0);
    }
}

#[test]
fn rehearsed_months_agree_to_the_cent_on_sqlite() {
    Rehearsal::new().bill_two_months();
}

#[test]
fn rehearsed_months_agree_to_the_cent_on_postgres() {
    let (postgres, mut rehearsal) = (Postgres::start(), Rehearsal::new());
    rehearsal.run(&format!("ledger move --to {}", postgres.url())).exits(0);
    rehearsal.database = Some(postgres.url());
    rehearsal.bill_two_months();
}
