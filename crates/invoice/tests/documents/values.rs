use std::fmt::Display;
use std::str::FromStr;

use dezent_invoice::{
    Country, CreditorId, Currency, Email, Iban, Language, MandateId, Text, ValueError, VatId,
    VatRate,
};

use crate::month::document;

#[track_caller]
fn reads<T: FromStr<Err = ValueError> + Display>(spellings: &[&str], expected: &str) {
    for typed in spellings.iter().chain([&expected]) {
        assert_eq!(typed.parse::<T>().map(|it| it.to_string()).as_deref(), Ok(expected), "{typed}");
    }
}

#[track_caller]
fn refuses<T: FromStr<Err = ValueError>>(texts: &[&str], cause: &str) {
    for text in texts {
        let error = text.parse::<T>().err().unwrap_or_else(|| panic!("{text} is taken"));
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
}

#[test]
fn an_iban_is_read_as_typed_and_checked() {
    let typed = [
        " de89 3704 0044 0532 0130 00",
        "IBAN: DE89-3704-0044-0532-0130-00",
        "DE89\u{a0}3704\u{200b}00440532013000\n",
    ];
    reads::<Iban>(&typed, "DE89370400440532013000");
    refuses::<Iban>(&["DE89370400440532013001", "DE8937040044053201300"], "check digits");
    refuses::<Iban>(&["DE5137040044053201300"], "length");
    refuses::<Iban>(&["", "532013000", "DÉ89370400440532013000", &"DE89".repeat(99)], "expected");
}

#[test]
fn creditor_ids_and_mandates_are_those_that_a_bank_takes() {
    reads::<CreditorId>(&["de98 zzz 0999 9999 999"], "DE98ZZZ09999999999");
    reads::<CreditorId>(&[], "DE98A1B09999999999");
    reads::<CreditorId>(&[], "AT61ZZZ01234567890");
    refuses::<CreditorId>(&["DE98ZZZ09999999998", "DE89370400440532013000"], "check digits");
    refuses::<CreditorId>(&["", "DE98ZZZ", "Dä98ZZZ09999999999"], "expected");
    reads::<MandateId>(&[" m-17/A "], "m-17/A");
    refuses::<MandateId>(&["", "Müller", "a_b", "/a", "a//b", &"7".repeat(36)], "at most 35");
}

#[test]
fn vat_ids_and_rates_are_read_as_typed() {
    reads::<VatId>(&["atu 1234 5678", "ATU-12345678"], "ATU12345678");
    reads::<VatId>(&["BE 0123.456.749"], "BE0123456749");
    reads::<VatId>(&["CHE-123.456.788 MWST"], "CHE123456788MWST");
    reads::<VatId>(&[], "EL123456789");
    refuses::<VatId>(&["123456789", "12/345/67890", "none", "keine", "Ü1234"], "its country");
    refuses::<VatId>(&["DE12345678"], "too short");
    reads::<VatRate>(&["8,1", " 8.10 %", "8.1%"], "8.1");
    reads::<VatRate>(&["20.00"], "20");
    refuses::<VatRate>(&["", "-1", "100.01", "7.125", "x", &"9".repeat(28)], "from 0 to 100");
}

#[test]
fn half_a_cent_of_vat_is_rounded_away_from_zero() {
    let rate: VatRate = "19".parse().unwrap();
    let nets = [50, -50, 49, 2, 3, 1_000_050, -1_000_050];
    assert_eq!(nets.map(|net| rate.on(net)), [10, -10, 9, 0, 1, 190_010, -190_010]);
}

#[test]
fn countries_currencies_and_languages_go_by_their_common_names() {
    reads::<Country>(&["at", "AUT", "Austria", " Österreich", "OESTERREICH", "A"], "AT");
    reads::<Country>(&["Deutschland", "germany", "D", "deu"], "DE");
    reads::<Country>(&["U.K.", "Grossbritannien"], "GB");
    reads::<Country>(&["ae"], "AE");
    refuses::<Country>(&["", "XX", "Atlantis"], "two letters");
    reads::<Currency>(&["chf"], "CHF");
    refuses::<Currency>(&["KR", "€", "Taler", "BGN", "DEM", "FRS", "XYZ"], "code");
    reads::<Language>(&["Deutsch", "German", "de-AT", "DE"], "de");
    refuses::<Language>(&["fr", ""], "en or de");
}

#[test]
fn names_and_mail_addresses_are_one_clean_line() {
    reads::<Text>(&[" Jo\u{308}rg\r\n\tWeiß\u{feff} "], "Jörg Weiß");
    refuses::<Text>(&[" \u{200b}", &"x".repeat(201)], "1 to 200");
    reads::<Email>(&[" mailto:ada@example.org", "Ada Lang <ada@example.org>"], "ada@example.org");
    let wrong = ["ada", "ada@home", "a@example.org, b@example.org", "<>", "a <", "ä <ö", " <@>"];
    refuses::<Email>(&wrong, "one e-mail address");
}

#[test]
fn debug_output_has_nothing_personal() {
    let document = document("debit", Language::German);
    let (stored, logged) = (serde_json::to_string(&document).unwrap(), format!("{document:?}"));
    for personal in ["Jörg", "Straße", "50667", "Köln", "AT61", "M-17", "1EMH"] {
        assert!(stored.contains(personal) && !logged.contains(personal), "{personal}");
    }
}
