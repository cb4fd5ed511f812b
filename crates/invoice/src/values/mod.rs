//! What people type about a party, checked. Neither `Debug` nor an error repeats a personal value,
//! so that none reaches a log.

/// A checked string that serde reads with its `FromStr`.
macro_rules! checked_text {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = $crate::ValueError;

            fn try_from(text: String) -> Result<Self, Self::Error> {
                text.parse()
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(&self.0)
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
    };
}

mod bank;
mod locale;
mod tax;
mod text;

pub use bank::{CreditorId, Iban, MandateId};
pub(crate) use bank::{is_sepa_id, is_sepa_letter};
pub use locale::{Country, Currency, Language};
pub use tax::{VatId, VatRate, vat_ct};
pub(crate) use text::one_line;
pub use text::{Email, Text};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ValueError(&'static str);

/// In capitals, and without the marks that people group a number with.
fn compact(text: &str) -> String {
    let is_grouping = |it: char| it.is_whitespace() || text::is_invisible(it) || ".-".contains(it);
    text.chars().filter(|it| !is_grouping(*it)).collect::<String>().to_ascii_uppercase()
}
