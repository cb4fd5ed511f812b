//! What the files say, against figures that were worked out apart from the code.

use dezent_invoice::Language::{English, German};
use dezent_invoice::{Document, bookings, direct_debits, html, transfers, ubl};
use rust_decimal::Decimal;

use crate::month::{document, month};

/// The text of each element of that name.
fn texts<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let end = format!("</{name}>");
    let found = xml.lines().filter_map(|line| line.strip_suffix(&end)?.split_once('>'));
    found.map(|(_, text)| text).filter(|text| !text.is_empty()).collect()
}

fn figures(xml: &str, name: &str) -> Vec<Decimal> {
    texts(xml, name).into_iter().map(|text| text.parse().unwrap()).collect()
}

#[test]
fn an_e_invoice_has_its_type_its_total_and_what_is_left_to_pay() {
    let expected = [
        ("debit", "380", "S", "119.00", "119.00", "59"),
        ("transfer", "380", "S", "119.00", "119.00", "58"),
        ("roof-buys", "380", "S", "119.00", "79.00", "58"),
        ("roof-sells", "389", "O", "40.00", "0.00", "97"),
        ("firm-buys", "380", "S", "119.00", "0.00", "97"),
        ("firm-sells", "389", "S", "1469.13", "1350.13", "58"),
        ("zero-rated", "389", "Z", "5.00", "5.00", "58"),
        ("odd-credit-note", "381", "S", "12.18", "0.00", "97"),
        ("odd-sold-less", "261", "O", "3.00", "0.00", "97"),
        ("reclaimed", "261", "O", "0.41", "0.41", "59"),
        ("refund", "381", "S", "11.90", "11.90", "58"),
        ("credited", "380", "S", "-23.80", "-23.80", "58"),
        ("negative-price", "389", "O", "-24.69", "-24.69", "58"),
        ("francs", "380", "S", "108.10", "108.10", "30"),
    ];
    for (number, code, category, total, payable, means) in expected {
        let document = document(number, English);
        let xml = ubl(&document);
        assert!(xml.contains(&format!("TypeCode>{code}<")), "{xml}");
        assert!(texts(&xml, "cbc:ID").contains(&category), "{xml}");
        let names = ["cbc:TaxInclusiveAmount", "cbc:PayableAmount", "cbc:PaymentMeansCode"];
        assert_eq!(names.map(|name| texts(&xml, name)[0]), [total, payable, means], "{number}");
        assert_eq!(texts(&xml, "cbc:ID").contains(&"OLD-7"), ["381", "261"].contains(&code));
    }
}

#[test]
fn the_member_is_the_seller_of_a_self_billed_invoice() {
    let names = |number| texts(&ubl(&document(number, German)), "cbc:RegistrationName").join("|");
    assert_eq!(names("roof-buys"), "Bürgerenergie Süd &amp; Ost eG|Eva Roth");
    assert_eq!(names("roof-sells"), "Eva Roth|Bürgerenergie Süd &amp; Ost eG");
}

#[test]
fn quantity_times_price_is_each_lines_amount() {
    let mut documents = month(English);
    // A mean price of three decimals is too coarse for this much energy.
    documents[0].content.lines[0].energy_wh = Some(987_654_321);
    for xml in documents.iter().map(ubl) {
        let quantities =
            ["cbc:InvoicedQuantity", "cbc:CreditedQuantity"].map(|it| figures(&xml, it));
        let factors = quantities.concat().into_iter().zip(figures(&xml, "cbc:PriceAmount"));
        let products: Vec<_> = factors.map(|(kwh, price)| (kwh * price).round_dp(2)).collect();
        assert_eq!(products, figures(&xml, "cbc:LineExtensionAmount")[1..]);
    }
}

#[test]
fn each_member_is_debited_or_paid_its_balance_once() {
    let documents = month(German);
    let debits = direct_debits("run", &documents).unwrap();
    assert_eq!(texts(&debits, "EndToEndId"), ["debit", "odd-buys", "reclaimed"]);
    assert_eq!(texts(&debits, "InstdAmt"), ["119.00", "109.59", "0.41"]);
    assert_eq!(texts(&debits, "CtrlSum"), ["229.00"; 2]);
    assert_eq!(texts(&debits, "IBAN")[..2], ["DE89370400440532013000", "AT611904300234573201"]);
    assert_eq!(texts(&debits, "Nm")[1..3], ["Buergerenergie Sued + Ost eG", "Joerg Weiss"]);

    let payouts = transfers("run", &documents).unwrap();
    assert_eq!(texts(&payouts, "InstdAmt"), ["23.80", "1350.13", "8.00", "11.90", "5.00"]);
    assert_eq!(texts(&payouts, "CtrlSum"), ["1398.83"; 2]);
    assert_eq!(texts(&payouts, "IBAN")[..2], ["DE89370400440532013000", "AT611904300234573201"]);
    assert_eq!(texts(&payouts, "Ustrd")[1], "firm-sells, firm-buys");

    // The schemas take any letter, but banks do not.
    for name in ["Nm", "StrtNm", "TwnNm", "EndToEndId", "Ustrd"] {
        let text = [texts(&debits, name), texts(&payouts, name)].concat().concat();
        let plain = text.replace("&apos;", "'");
        assert!(plain.chars().all(|it| it.is_ascii_alphanumeric() || "+?/-:().,' ".contains(it)));
    }
}

#[test]
fn a_sepa_file_is_never_empty_and_keeps_its_id_when_a_payment_is_erased() {
    let unpaid = ["transfer", "even-buys", "francs", "beyond-sepa"].map(|it| document(it, German));
    assert_eq!((direct_debits("run", &unpaid), transfers("run", &unpaid)), (None, None));
    let id = |run, documents: &[Document]| {
        texts(&direct_debits(run, documents).unwrap(), "MsgId").concat()
    };
    let mut documents = month(German);
    assert_eq!(id("run", &documents), id("run", &documents[1..]));
    assert_ne!(id("run", &documents), id("other", &documents));
    let before = transfers("run", &documents);
    documents.reverse();
    assert_eq!(transfers("run", &documents), before);
}

#[test]
fn the_bookings_have_a_row_for_each_rate_and_add_up_to_the_payment() {
    let table = bookings(&month(German));
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let odd: Vec<_> = rows.iter().filter(|row| &row[18] == "odd-buys").collect();
    let shown = odd.iter().map(|row| [1, 3, 4, 10, 11, 12, 13, 14].map(|it| &row[it]).join(" "));
    let expected = [
        "odd-credit-note 381 OLD-7 S 16 -10.50 -1.68 -12.18",
        "odd-buys 380  Z 0 0.00 0.00 0.00",
        "odd-buys 380  S 7 -1.50 -0.11 -1.61",
        "odd-buys 380  S 19 100.00 19.00 119.00",
        "odd-supplement 380 OLD-7 S 19 2.00 0.38 2.38",
        "odd-sold-less 261 OLD-7 O  3.00 0.00 3.00",
        "odd-sold-more 389 OLD-7 O  -1.00 0.00 -1.00",
    ];
    assert_eq!(shown.collect::<Vec<_>>(), expected);
    let gross: Decimal = odd.iter().map(|row| row[14].parse::<Decimal>().unwrap()).sum();
    assert_eq!(gross.to_string(), "109.59");
    assert!(odd[0][6].starts_with("'=1+1 <b>\"Müller\""));
}

#[test]
fn a_stored_document_gives_the_same_bytes() {
    for document in month(German) {
        let stored = serde_json::to_string(&document).unwrap();
        let read: Document = serde_json::from_str(&stored).unwrap();
        assert_eq!(read, document);
        assert_eq!((html(&read), ubl(&read)), (html(&document), ubl(&document)));
    }
}

/// Issued documents are rendered anew, so other bytes here would change invoices that members hold.
/// A new look needs a new field of `Document`, whose default keeps the old one.
#[test]
fn the_files_of_issued_documents_never_change() {
    let checksums = [English, German].map(month).map(|documents| {
        let sepa = [direct_debits("run", &documents), transfers("run", &documents)];
        let files: [String; 4] = [
            documents.iter().map(html).collect(),
            documents.iter().map(ubl).collect(),
            sepa.into_iter().flatten().collect(),
            bookings(&documents),
        ];
        files.map(|text| format!("{:08x}", crc32fast::hash(text.as_bytes()))).join(" ")
    });
    assert_eq!(
        checksums,
        ["5e0b6b1e 7ed76372 8c9ad8a4 faf33b92", "554f1e38 60867e77 8c9ad8a4 faf33b92"]
    );
}
