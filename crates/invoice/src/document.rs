//! An issued document as a value. It is stored as JSON and rendered from that alone: add fields
//! with a default, and never change one.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Currency, Language, Party, Payment, Text, VatRate};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Document {
    pub number: String,
    pub issued: Date,
    pub language: Language,
    pub currency: Currency,
    pub issuer: Party,
    pub member: Party,
    pub content: Content,
    /// The same on all documents that were issued together for the member.
    pub payment: Payment,
}

/// What is billed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Content {
    pub kind: Kind,
    pub first_day: Date,
    pub last_day: Date,
    pub meters: Vec<Text>,
    pub lines: Vec<Line>,
    /// Empty unless the whole document is a correction.
    pub corrects: Vec<Reference>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// The issuer sells, and the member buys.
    Invoice,
    /// The member sells, and the issuer buys.
    SelfBilled,
}

/// An earlier document.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reference {
    pub number: String,
    pub issued: Date,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    pub item: Item,
    /// Negative where energy is taken back.
    pub energy_wh: Option<i64>,
    /// The mean price, in thousandths of a cent per kWh.
    pub price_millict: Option<i64>,
    /// Before VAT. The buyer pays a positive amount to the seller, on either kind of document.
    pub amount_ct: i64,
    pub vat: Vat,
}

/// What a line is for. The document's kind says whether the member has bought or sold it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    /// On the local market.
    Traded {
        level: u8,
    },
    Shared {
        level: u8,
    },
    /// From or to the reserve, with or without an order.
    Reserve,
    /// Takes back the part of the reserve's energy that was shared.
    Replaced,
    AboveOrders,
    BelowOrders,
    /// Takes back what was traded after the membership's end.
    AfterEnd,
    SurchargesReturned,
    /// A fee per kWh.
    EnergyFee {
        name: Text,
    },
    FixedFee,
    /// For the month that contains this day.
    Correction {
        month: Date,
    },
    /// A credit or a charge that the operator has entered.
    Manual {
        reason: Text,
    },
    Rounding,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Vat {
    /// The seller is outside VAT. No line of the same document may have a rate.
    Outside,
    Rate(VatRate),
}

impl Vat {
    pub fn rate(self) -> Option<VatRate> {
        match self {
            Self::Outside => None,
            Self::Rate(rate) => Some(rate),
        }
    }

    pub fn on(self, net_ct: i64) -> i64 {
        self.rate().map_or(0, |rate| rate.on(net_ct))
    }

    /// As EN 16931 has it.
    pub fn category(self) -> &'static str {
        match self {
            Self::Outside => "O",
            Self::Rate(rate) if rate.basis_points() == 0 => "Z",
            Self::Rate(_) => "S",
        }
    }
}

/// With the sign of the lines.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Totals {
    pub by_rate: Vec<VatTotal>,
    pub net_ct: i64,
    pub vat_ct: i64,
    pub gross_ct: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct VatTotal {
    pub vat: Vat,
    pub net_ct: i64,
    pub vat_ct: i64,
}

impl Kind {
    /// Turns what the buyer pays into what the member pays, and back.
    pub fn sign(self) -> i64 {
        match self {
            Self::Invoice => 1,
            Self::SelfBilled => -1,
        }
    }
}

impl Content {
    /// VAT is rounded once for each rate.
    pub fn totals(&self) -> Totals {
        let mut nets = BTreeMap::new();
        for line in &self.lines {
            *nets.entry(line.vat).or_insert(0) += line.amount_ct;
        }
        let total = |(vat, net_ct): (Vat, i64)| VatTotal { vat, net_ct, vat_ct: vat.on(net_ct) };
        let by_rate: Vec<VatTotal> = nets.into_iter().map(total).collect();
        let net_ct = by_rate.iter().map(|it| it.net_ct).sum();
        let vat_ct = by_rate.iter().map(|it| it.vat_ct).sum();
        Totals { by_rate, net_ct, vat_ct, gross_ct: net_ct + vat_ct }
    }

    /// With VAT. It is negative if the member gets money.
    pub fn member_pays_ct(&self) -> i64 {
        self.kind.sign() * self.totals().gross_ct
    }

    pub(crate) fn is_outside_vat(&self) -> bool {
        self.lines.iter().any(|line| line.vat == Vat::Outside)
    }

    /// A correction in the buyer's favour.
    pub fn is_credit_note(&self) -> bool {
        !self.corrects.is_empty() && self.totals().gross_ct < 0
    }

    /// From UNTDID 1001.
    pub fn type_code(&self) -> &'static str {
        match (self.kind, self.is_credit_note()) {
            (Kind::Invoice, false) => "380",
            (Kind::Invoice, true) => "381",
            (Kind::SelfBilled, false) => "389",
            (Kind::SelfBilled, true) => "261",
        }
    }
}

impl Document {
    pub fn seller_and_buyer(&self) -> [&Party; 2] {
        match self.content.kind {
            Kind::Invoice => [&self.issuer, &self.member],
            Kind::SelfBilled => [&self.member, &self.issuer],
        }
    }
}
