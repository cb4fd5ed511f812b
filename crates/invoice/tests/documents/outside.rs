//! The files in other people's programs, which the scripts in `tests/invoices` run.

use std::fs;
use std::path::Path;
use std::process::Command;

use dezent_invoice::Language::{English, German};
use dezent_invoice::{direct_debits, html, transfers, ubl};
use serde_json::Value;
use tempfile::TempDir;

use crate::month::{document, month};

/// Whether the script passes these files, and what it prints.
fn run(script: &str, files: impl IntoIterator<Item = (String, String)>) -> (bool, String) {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/invoices").join(script);
    let output = Command::new("python3").arg("-B").arg(script).arg(folder.path()).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn every_e_invoice_and_sepa_file_is_valid() {
    let documents = [month(English), month(German)].concat();
    let e_invoices =
        documents.iter().map(|it| (format!("{}-{}.xml", it.language, it.number), ubl(it)));
    let payments = [
        ("debits.xml".to_owned(), direct_debits("run", &month(German)).unwrap()),
        ("transfers.xml".to_owned(), transfers("run", &month(German)).unwrap()),
    ];
    let (passes, report) = run("validate.py", e_invoices.chain(payments));
    assert!(passes && report.contains("46 files, 0 faults"), "{report}");
}

#[test]
fn each_validator_refuses_a_broken_file() {
    let [invoice, sale, credit] =
        ["debit", "roof-sells", "refund"].map(|it| ubl(&document(it, German)));
    let (debits, payouts) =
        (direct_debits("run", &month(German)).unwrap(), transfers("run", &month(German)).unwrap());
    let broken = [
        ("schema", invoice.replace("cbc:DueDate", "cbc:Due"), "not expected"),
        ("sum", invoice.replace(">19.00<", ">19.01<"), "BR-CO-15"),
        ("category", sale.replace(">O<", ">S<"), "BR-S-02"),
        ("credit", credit.replace(">381<", ">380<"), "BR-CL-01"),
        ("debits", debits.replace(">RCUR<", ">OFTEN<"), "SeqTp"),
        ("transfers", payouts.replace(">23.80<", ">-23.80<"), "InstdAmt"),
        ("cut", invoice[..100].to_owned(), "line"),
    ];
    let files = broken.iter().map(|(name, xml, _)| (format!("{name}.xml"), xml.clone()));
    let (passes, report) = run("validate.py", files);
    assert!(!passes);
    for (name, _, fault) in broken {
        assert!(
            report.lines().any(|it| it.starts_with(name) && it.contains(fault)),
            "{name}: {report}"
        );
    }
}

#[test]
fn pages_fit_a_phone_and_a_sheet_and_a_scanner_reads_the_code_of_each_transfer() {
    let mut documents = month(German);
    let english = ["debit", "firm-sells", "odd-credit-note", "roof-buys"];
    documents.extend(english.map(|number| document(number, English)));
    let files =
        documents.iter().map(|it| (format!("{}-{}.html", it.language, it.number), html(it)));
    let (passes, report) = run("scan.py", files);
    assert!(passes, "{report}");
    let pages: Value = serde_json::from_str(report.lines().next().unwrap()).unwrap();
    assert_eq!(pages.as_object().unwrap().len(), documents.len());

    let issuer = "Buergerenergie Sued + Ost eG";
    for (name, page) in pages.as_object().unwrap() {
        let transfer = match &name[3..] {
            "transfer" => Some((issuer, "119.00", "transfer")),
            "roof-buys" => Some((issuer, "79.00", "roof-buys, roof-sells")),
            "negative-price" => Some((issuer, "24.69", "negative-price")),
            "club" => Some(("1+1 b Mueller + 'Soehne' /b ? :sunny: Zhuk Omega", "100.00", "club")),
            _ => None,
        };
        let code = transfer.map(|(payee, amount, text)| {
            format!("BCD\n002\n1\nSCT\n\n{payee}\nDE89370400440532013000\nEUR{amount}\n\n\n{text}")
        });
        assert_eq!(page["codes"], Value::from_iter(code), "{name}");
        // These two have five documents to set off, and the longest address that there can be.
        let is_long = name == "de-odd-buys" || name.starts_with("de-long");
        assert!(page["sheets"] == 1 || is_long, "{name}");
    }

    let said = [
        ("de-debit", "119,00 EUR am 16.12.2026"),
        ("de-debit", "Mandatsreferenz M-17/a und der Gläubiger-ID DE98ZZZ09999999999"),
        (
            "en-debit",
            "collect 119.00 EUR from your account by SEPA direct debit on 16 December 2026",
        ),
        ("de-firm-sells", "Gutschrift"),
        ("de-firm-sells", "Umsatzsteuer, 19 % auf 1.234,56 EUR 234,57 EUR"),
        ("de-firm-sells", "USt-IdNr. Lieferant ATU12345678"),
        ("en-firm-sells", "Self-billing"),
        ("en-firm-sells", "We will transfer 1,350.13 EUR"),
        ("de-roof-sells", "keine Umsatzsteuer"),
        ("de-roof-sells", "mit roof-buys verrechnet"),
        ("en-roof-buys", "Please transfer 79.00 EUR by 16 December 2026"),
        ("en-odd-credit-note", "Corrects OLD-7 of 3 November 2026"),
        ("de-odd-buys", "=1+1 <b>\"Müller\" & 'Söhne'</b>\u{fffd} ☀ Жук Ωμέγα ]]>"),
        ("de-credited", "Goodwill: <late> meter & \"co\""),
        ("de-even-buys", "nichts zu zahlen"),
        ("de-francs", "Bitte überweisen Sie 108,10 CHF"),
    ];
    for (name, words) in said {
        let text: Vec<_> = pages[name]["text"].as_str().unwrap().split_whitespace().collect();
        assert!(text.join(" ").contains(words), "{name} lacks {words}: {}", text.join(" "));
    }
}
