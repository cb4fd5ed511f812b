use dezent_invoice::{
    Content, Details, Field, IssueError, Issuer, Item, Kind, Language, Missing, Vat,
};

use crate::month::{content, flat, issue, issuer, person, purchase, rate, sale, with_mandate};

fn refusal(issuer: &Issuer, details: &Details, content: Content) -> Option<IssueError> {
    issue(issuer, details, "EUR", vec![("1", content)]).err()
}

fn missing(issuer: &[Field], member: &[Field]) -> Option<IssueError> {
    Some(IssueError::Missing(Missing { issuer: issuer.to_vec(), member: member.to_vec() }))
}

#[test]
fn all_that_is_missing_is_listed_at_once() {
    use Field::*;
    let nobody = Details { mandate: "1".parse().ok(), ..Details::default() };
    assert_eq!(
        refusal(&Issuer::default(), &nobody, purchase(rate("19"))),
        missing(
            &[Name, Street, Postcode, City, Country, VatId, Iban, CreditorId],
            &[Street, Postcode, City, Iban, MandateDate]
        )
    );
}

#[test]
fn only_what_this_payment_and_this_vat_need_is_missed() {
    let no_account = Details { iban: None, ..person("Ada") };
    let no_creditor = Issuer { creditor_id: None, ..issuer() };
    assert_eq!(refusal(&no_creditor, &no_account, purchase(rate("19"))), None);
    assert_eq!(refusal(&no_creditor, &with_mandate(person("Ada")), sale(1, Vat::Outside)), None);
    assert_eq!(refusal(&issuer(), &no_account, sale(0, Vat::Outside)), None);
    assert_eq!(
        refusal(&issuer(), &no_account, sale(1, Vat::Outside)),
        missing(&[], &[Field::Iban])
    );
    let taxed = sale(1, rate("0"));
    assert_eq!(refusal(&issuer(), &person("Ada"), taxed), missing(&[], &[Field::VatId]));
    assert_eq!(issue(&Issuer::default(), &Details::default(), "EUR", vec![]), Ok(vec![]));
}

#[test]
fn what_no_valid_file_could_hold_is_refused() {
    let refusal = |lines| refusal(&issuer(), &person("Ada"), content(Kind::Invoice, lines));
    let fee = |cents, vat| flat(Item::FixedFee, cents, vat);
    assert_eq!(refusal(vec![]), Some(IssueError::Empty));
    assert_eq!(refusal(vec![fee(1, Vat::Outside), fee(1, rate("0"))]), Some(IssueError::MixedVat));
    assert_eq!(refusal(vec![fee(99_999_999_999, Vat::Outside)]), None);
    assert_eq!(refusal(vec![fee(100_000_000_000, Vat::Outside)]), Some(IssueError::TooLarge));
    assert_eq!(refusal(vec![fee(i64::MIN, rate("100")); 2]), Some(IssueError::TooLarge));
}

#[test]
fn vat_is_rounded_once_for_each_rate() {
    let lines =
        [(2, "19"), (2, "19"), (50, "7")].map(|(ct, vat)| flat(Item::FixedFee, ct, rate(vat)));
    let totals = content(Kind::Invoice, lines.into()).totals();
    assert_eq!((totals.net_ct, totals.vat_ct, totals.gross_ct), (54, 5, 59));
}

#[test]
fn a_member_without_a_name_a_country_or_a_language_gets_the_defaults() {
    let issued = |issuer, details| {
        issue(&issuer, &details, "EUR", vec![("1", purchase(rate("19")))]).unwrap().remove(0)
    };
    let plain = issued(issuer(), Details { full_name: None, ..person("Ada") });
    assert_eq!((plain.member.name.as_str(), plain.member.country.as_str()), ("flat 7", "DE"));
    assert_eq!(plain.language, Language::German);
    let english = Details { language: Some(Language::English), ..person("Ada") };
    assert_eq!(issued(issuer(), english).language, Language::English);
    let dutch = Issuer { country: "NL".parse().ok(), ..issuer() };
    assert_eq!(issued(dutch, person("Ada")).language, Language::English);
}

#[test]
fn however_documents_are_set_off_one_of_them_carries_the_balance() {
    let amounts = [-300, -100, 0, 100, 200];
    let triples = amounts.map(|a| amounts.map(|b| amounts.map(|c| [a, b, c])));
    for &[a, b, c] in triples.as_flattened().as_flattened() {
        let bought =
            |cents| content(Kind::Invoice, vec![flat(Item::FixedFee, cents, Vat::Outside)]);
        let numbered = vec![("a", bought(a)), ("b", sale(b, Vat::Outside)), ("c", bought(c))];
        let documents = issue(&issuer(), &person("Ada"), "EUR", numbered).unwrap();
        let balance = a - b + c;
        assert_eq!(documents.iter().map(|it| it.remainder_ct()).sum::<i64>(), balance);
        let carriers = documents.iter().filter(|it| it.carries_payment()).count();
        assert_eq!(carriers, usize::from(balance != 0));
        for document in &documents {
            let (own, left) = (document.content.member_pays_ct(), document.remainder_ct());
            assert!((own.min(0)..=own.max(0)).contains(&left) && left * balance >= 0);
        }
    }
}
