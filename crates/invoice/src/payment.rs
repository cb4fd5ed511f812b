//! The one payment that settles all documents which were issued together for a member.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{CreditorId, Document, Iban, MandateId};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Payment {
    /// One for each document.
    pub parts: Vec<Part>,
    pub means: Means,
    pub due: Date,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub number: String,
    pub member_pays_ct: i64,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Means {
    /// The parts add up to zero.
    Nothing,
    /// The issuer collects the balance from the member's account.
    DirectDebit { from: Iban, to: Iban, mandate: MandateId, signed: Date, creditor_id: CreditorId },
    /// The member transfers the balance.
    Transfer { to: Iban },
    /// The issuer transfers the balance.
    Payout { from: Iban, to: Iban },
}

impl Payment {
    /// Negative if the member gets money.
    pub fn member_pays_ct(&self) -> i64 {
        self.parts.iter().map(|part| part.member_pays_ct).sum()
    }

    /// What remains of each part once the opposite ones are set off, in their order. These add up
    /// to the balance, and none goes against it.
    fn remainders(&self) -> impl Iterator<Item = (&str, i64)> {
        let sign = self.member_pays_ct().signum();
        let mut open_ct = self.member_pays_ct().abs();
        self.parts.iter().map(move |part| {
            let own_ct = (sign * part.member_pays_ct).clamp(0, open_ct);
            open_ct -= own_ct;
            (part.number.as_str(), sign * own_ct)
        })
    }

    /// The number of the one document that asks for the balance or announces it.
    pub fn reference(&self) -> Option<&str> {
        self.remainders().find(|(_, ct)| *ct != 0).map(|(number, _)| number)
    }
}

impl Document {
    /// This document's share of the payment. The rest of its total is set off.
    pub fn remainder_ct(&self) -> i64 {
        self.payment.remainders().find(|(number, _)| *number == self.number).map_or(0, |it| it.1)
    }

    pub fn carries_payment(&self) -> bool {
        self.payment.reference() == Some(&self.number)
    }

    /// Whether SEPA can make the payment: it is in euros, between accounts that SEPA reaches.
    pub fn is_paid_by_sepa(&self) -> bool {
        self.currency.is_euro()
            && match &self.payment.means {
                Means::Nothing => false,
                Means::Transfer { to } => to.is_in_sepa(),
                Means::DirectDebit { from, to, .. } | Means::Payout { from, to } => {
                    from.is_in_sepa() && to.is_in_sepa()
                }
            }
    }
}
