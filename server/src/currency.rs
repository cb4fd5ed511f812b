//! Groups link only if they count in one currency, because nothing converts between two.

use dezent_base::excerpt;
use dezent_market::GroupName;
use dezent_tariff::Currency;
use tonic::Status;

/// Either end shows it, so it names the groups and says neither "ours" nor "theirs".
#[derive(Debug, thiserror::Error)]
pub enum CurrencyError {
    #[error(
        "\"{own}\" counts in {ours} and \"{other}\" in {theirs}, and nothing converts between \
         currencies; correct `currency` at one end, or remove the link"
    )]
    Differs { own: GroupName, ours: String, other: GroupName, theirs: String },
    #[error(
        "\"{own}\" counts in {ours}, and \"{other}\" does not name its currency; upgrade it, \
         because a tie needs this version at both ends"
    )]
    Unnamed { own: GroupName, ours: String, other: GroupName },
}

impl From<CurrencyError> for Status {
    fn from(error: CurrencyError) -> Self {
        Self::failed_precondition(error.to_string())
    }
}

/// Compares two groups' labels for their currencies. The other's is empty if it has named none.
pub fn check_currencies(
    (own, ours): (&GroupName, &str),
    (other, theirs): (&GroupName, &str),
) -> Result<(), CurrencyError> {
    let [ours, theirs] = [ours, theirs].map(|label| Currency::labelled(&excerpt(label)).code());
    let (own, other) = (own.clone(), other.clone());
    if theirs.is_empty() {
        Err(CurrencyError::Unnamed { own, ours, other })
    } else if ours != theirs {
        Err(CurrencyError::Differs { own, ours, other, theirs })
    } else {
        Ok(())
    }
}
