//! Accounts, creditors and mandates.

use std::str::FromStr;

use iban::{IbanLike, ParseBaseIbanError, ParseIbanError};

use super::text::one_line;
use super::{Country, ValueError, compact};

/// The countries whose IBANs SEPA reaches.
const SEPA_COUNTRIES: &str = "AD AL AT BE BG CH CY CZ DE DK EE ES FI FR GB GI GR HR HU IE IS IT LI \
                              LT LU LV MC MD ME MK MT NL NO PL PT RO RS SE SI SK SM VA";

checked_text! {
    /// Without spaces.
    Iban
}

impl Iban {
    /// In groups of four, as on paper.
    pub fn grouped(&self) -> String {
        let groups: Vec<_> = self.0.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
        groups.join(" ")
    }

    pub fn is_in_sepa(&self) -> bool {
        SEPA_COUNTRIES.split(' ').any(|country| self.0.starts_with(country))
    }
}

impl FromStr for Iban {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let text = compact(text);
        let parsed = text.trim_start_matches("IBAN").trim_start_matches(':').parse::<iban::Iban>();
        parsed.map(|iban| Self(iban.electronic_str().to_owned())).map_err(|error| {
            ValueError(match error {
                ParseIbanError::InvalidBaseIban { source: ParseBaseIbanError::InvalidChecksum } => {
                    "the IBAN's check digits do not fit: a character is wrong, missing or swapped"
                }
                ParseIbanError::InvalidBaseIban { .. } => {
                    "expected an IBAN: two letters, two check digits and the account"
                }
                ParseIbanError::InvalidBban(_) => "the IBAN's length or form is not its country's",
                ParseIbanError::UnknownCountry(_) => "the IBAN does not begin with a known country",
            })
        })
    }
}

checked_text! {
    /// Who may collect SEPA direct debits.
    CreditorId
}

impl FromStr for CreditorId {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let id = compact(text);
        let has_form = (8..=35).contains(&id.len())
            && id.bytes().all(|it| it.is_ascii_alphanumeric())
            && Country::is_code(&id[..2])
            && id[2..4].bytes().all(|it| it.is_ascii_digit());
        if !has_form {
            return Err(ValueError("expected a SEPA creditor id, such as DE98ZZZ09999999999"));
        }
        // ISO 7064's MOD 97-10, which leaves out the three characters that the creditor chooses.
        let digits = id[7..].chars().chain(id[..4].chars()).filter_map(|it| it.to_digit(36));
        let rest = digits.fold(0, |rest, it| (rest * if it < 10 { 10 } else { 100 } + it) % 97);
        if rest != 1 {
            return Err(ValueError(
                "the creditor id's check digits do not fit: a character is wrong, missing or swapped",
            ));
        }
        Ok(Self(id))
    }
}

checked_text! {
    /// The reference on a member's signed mandate. Banks compare it, so it is never transliterated.
    MandateId
}

impl FromStr for MandateId {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let id = one_line(text);
        if !is_sepa_id(&id) {
            return Err(ValueError(
                "expected a mandate's reference: at most 35 of A-Z, a-z, 0-9, spaces and \
                 + ? / - : ( ) . , ' without a slash at either end or two in a row",
            ));
        }
        Ok(Self(id))
    }
}

pub(crate) fn is_sepa_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "+?/-:().,' ".contains(letter)
}

pub(crate) fn is_sepa_id(id: &str) -> bool {
    (1..=35).contains(&id.len())
        && id.chars().all(is_sepa_letter)
        && !id.split('/').any(str::is_empty)
}
