//! From what is billed and who is billed to documents, or to a list of what is missing.

use std::cmp::Ordering;

use jiff::civil::Date;

use crate::{
    Content, Currency, Details, Document, Field, Iban, Issuer, Kind, Means, Part, Party, Payment,
    Text, Vat,
};

/// The most that SEPA and its QR code can carry.
const MAX_CT: i128 = 99_999_999_999;

/// Everything about one member's documents but their contents and numbers.
#[derive(Debug, Clone, Copy)]
pub struct Issuing<'a> {
    pub issuer: &'a Issuer,
    /// Identifies an issuer who has no VAT id.
    pub issuer_id: &'a Text,
    pub details: &'a Details,
    pub member_id: &'a Text,
    /// Printed unless the details have a full name.
    pub member_name: &'a Text,
    pub currency: &'a Currency,
    pub issued: Date,
    pub due: Date,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Missing {
    pub issuer: Vec<Field>,
    pub member: Vec<Field>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum IssueError {
    #[error("the issuer or the member lacks what a document needs")]
    Missing(Missing),
    #[error("a document has no lines")]
    Empty,
    #[error("a document has lines outside VAT and lines with a rate")]
    MixedVat,
    #[error("an amount is above 999,999,999.99")]
    TooLarge,
}

impl Issuing<'_> {
    /// Takes all of a member's numbered documents at once, because one payment settles them.
    pub fn issue(&self, numbered: Vec<(String, Content)>) -> Result<Vec<Document>, IssueError> {
        let contents: Vec<&Content> = numbered.iter().map(|(_, content)| content).collect();
        let Some((issuer, member, means)) = self.prepare(&contents)? else { return Ok(Vec::new()) };
        let part = |(number, content): &(String, Content)| Part {
            number: number.clone(),
            member_pays_ct: content.member_pays_ct(),
        };
        let payment = Payment { parts: numbered.iter().map(part).collect(), means, due: self.due };
        let language = self.details.language.or(self.issuer.language);
        let document = |(number, content)| Document {
            number,
            issued: self.issued,
            language: language.unwrap_or(issuer.country.language()),
            currency: self.currency.clone(),
            issuer: issuer.clone(),
            member: member.clone(),
            content,
            payment: payment.clone(),
        };
        Ok(numbered.into_iter().map(document).collect())
    }

    /// None without contents.
    fn prepare(&self, contents: &[&Content]) -> Result<Option<(Party, Party, Means)>, IssueError> {
        if contents.is_empty() {
            return Ok(None);
        }
        check_lines(contents)?;
        let mut missing = Missing::default();
        let issuer = self.issuer_party(&mut missing.issuer);
        let member = self.member_party(&mut missing.member);
        let is_taxed = |kind| contents.iter().any(|it| it.kind == kind && !it.is_outside_vat());
        if is_taxed(Kind::Invoice) {
            needed(&self.issuer.vat_id, Field::VatId, &mut missing.issuer);
        }
        if is_taxed(Kind::SelfBilled) {
            needed(&self.details.vat_id, Field::VatId, &mut missing.member);
        }
        let means = self.means(contents.iter().map(|it| it.member_pays_ct()).sum(), &mut missing);
        match (issuer, member, means) {
            (Some(issuer), Some(member), Some(means)) if missing == Missing::default() => {
                Ok(Some((issuer, member, means)))
            }
            _ => Err(IssueError::Missing(missing)),
        }
    }

    fn issuer_party(&self, missing: &mut Vec<Field>) -> Option<Party> {
        let Issuer { name, street, postcode, city, country, email, vat_id, .. } = self.issuer;
        let name = needed(name, Field::Name, missing);
        let street = needed(street, Field::Street, missing);
        let postcode = needed(postcode, Field::Postcode, missing);
        let city = needed(city, Field::City, missing);
        let country = needed(country, Field::Country, missing);
        Some(Party {
            id: self.issuer_id.clone(),
            name: name?,
            street: street?,
            postcode: postcode?,
            city: city?,
            country: country?,
            email: email.clone(),
            vat_id: vat_id.clone(),
        })
    }

    fn member_party(&self, missing: &mut Vec<Field>) -> Option<Party> {
        let Details { full_name, street, postcode, city, country, email, vat_id, .. } =
            self.details;
        let street = needed(street, Field::Street, missing);
        let postcode = needed(postcode, Field::Postcode, missing);
        let city = needed(city, Field::City, missing);
        let country = country.as_ref().or(self.issuer.country.as_ref())?;
        Some(Party {
            id: self.member_id.clone(),
            name: full_name.as_ref().unwrap_or(self.member_name).clone(),
            street: street?,
            postcode: country.postcode(postcode?.as_str()).parse().ok()?,
            city: city?,
            country: country.clone(),
            email: email.clone(),
            vat_id: vat_id.clone(),
        })
    }

    fn means(&self, member_pays_ct: i64, missing: &mut Missing) -> Option<Means> {
        let Self { issuer, details, .. } = self;
        let mut issuers_iban = || needed(&issuer.iban, Field::Iban, &mut missing.issuer);
        let mut members_iban = || needed(&details.iban, Field::Iban, &mut missing.member);
        let can_debit = self.currency.is_euro()
            && [&issuer.iban, &details.iban].into_iter().flatten().all(Iban::is_in_sepa);
        match (member_pays_ct.cmp(&0), &details.mandate) {
            (Ordering::Equal, _) => Some(Means::Nothing),
            (Ordering::Less, _) => {
                let (from, to) = (issuers_iban(), members_iban());
                Some(Means::Payout { from: from?, to: to? })
            }
            (Ordering::Greater, Some(mandate)) if can_debit => {
                let (from, to) = (members_iban(), issuers_iban());
                let signed = needed(&details.mandate_date, Field::MandateDate, &mut missing.member);
                let creditor = needed(&issuer.creditor_id, Field::CreditorId, &mut missing.issuer);
                Some(Means::DirectDebit {
                    from: from?,
                    to: to?,
                    mandate: mandate.clone(),
                    signed: signed?,
                    creditor_id: creditor?,
                })
            }
            (Ordering::Greater, _) => Some(Means::Transfer { to: issuers_iban()? }),
        }
    }
}

fn needed<T: Clone>(value: &Option<T>, field: Field, missing: &mut Vec<Field>) -> Option<T> {
    if value.is_none() {
        missing.push(field);
    }
    value.clone()
}

fn check_lines(contents: &[&Content]) -> Result<(), IssueError> {
    let mut volume_ct = 0;
    for content in contents {
        if content.lines.is_empty() {
            return Err(IssueError::Empty);
        }
        if content.is_outside_vat() && content.lines.iter().any(|line| line.vat != Vat::Outside) {
            return Err(IssueError::MixedVat);
        }
        for line in &content.lines {
            volume_ct +=
                (i128::from(line.amount_ct) + i128::from(line.vat.on(line.amount_ct))).abs();
        }
    }
    if volume_ct > MAX_CT { Err(IssueError::TooLarge) } else { Ok(()) }
}
