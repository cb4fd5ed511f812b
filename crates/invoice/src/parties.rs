//! Who issues and who is billed: first as it is entered, and then as a document holds it.

use std::fmt;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Country, CreditorId, Email, Iban, Language, MandateId, Text, VatId, VatRate};

/// The `[issuer]` of a config.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Issuer {
    pub name: Option<Text>,
    pub street: Option<Text>,
    pub postcode: Option<Text>,
    pub city: Option<Text>,
    pub country: Option<Country>,
    pub email: Option<Email>,
    pub vat_id: Option<VatId>,
    pub iban: Option<Iban>,
    pub creditor_id: Option<CreditorId>,
    /// For members who have none. The default is that of the issuer's country.
    pub language: Option<Language>,
}

/// A member's personal data.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    /// Printed in place of the member's name.
    pub full_name: Option<Text>,
    pub street: Option<Text>,
    pub postcode: Option<Text>,
    pub city: Option<Text>,
    /// The default is the issuer's.
    pub country: Option<Country>,
    pub email: Option<Email>,
    pub iban: Option<Iban>,
    pub mandate: Option<MandateId>,
    pub mandate_date: Option<Date>,
    pub vat_id: Option<VatId>,
    /// On what the member sells.
    pub vat_percent: Option<VatRate>,
    pub language: Option<Language>,
}

impl fmt::Debug for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Details(..)")
    }
}

/// What may be missing. Its text is the config's key, or the column of the members' file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Name,
    Street,
    Postcode,
    City,
    Country,
    VatId,
    Iban,
    CreditorId,
    MandateDate,
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Name => "name",
            Self::Street => "street",
            Self::Postcode => "postcode",
            Self::City => "city",
            Self::Country => "country",
            Self::VatId => "vat_id",
            Self::Iban => "iban",
            Self::CreditorId => "creditor_id",
            Self::MandateDate => "mandate_date",
        })
    }
}

/// A party as it was when the document was issued.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Party {
    /// What identifies a seller who has no VAT id, and a member's account in the bookings.
    pub id: Text,
    pub name: Text,
    pub street: Text,
    pub postcode: Text,
    pub city: Text,
    pub country: Country,
    pub email: Option<Email>,
    pub vat_id: Option<VatId>,
}
