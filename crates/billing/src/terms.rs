//! What a config says about bills, as the ledger keeps it.

use dezent_ledger::{Transaction, values};
use dezent_market::{GroupName, Price, Rules};
use dezent_sharing::{BillingSettings, Fees};
use dezent_tariff::ct;
use serde::{Deserialize, Serialize};

use crate::Result;

/// They hold for every open month, and a close freezes them. Their JSON's keys never change.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct BillingTerms {
    pub(crate) billing: BillingSettings,
    pub(crate) fees: Fees,
    pub(crate) is_of_a_top: bool,
    /// Only the config of a tree's top knows it.
    pub(crate) frame: Option<FrameRules>,
    /// Whether the config has an `[issuer]`, so that members are due their invoices.
    #[serde(default)]
    pub(crate) has_issuer: bool,
}

/// The part of the rules that says where the frame lies between the reserve's prices.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FrameRules {
    #[serde(with = "ct")]
    reserve_refund_ct: Price,
    #[serde(with = "ct")]
    floor_ct: Price,
    #[serde(with = "ct")]
    ceiling_ct: Price,
    #[serde(with = "ct")]
    reserve_price_ct: Price,
    shrink_percent: u32,
}

impl BillingTerms {
    /// `top_rules` is set for a group that has no parent.
    pub fn new(billing: BillingSettings, fees: Fees, top_rules: Option<Rules>) -> Self {
        Self {
            billing,
            fees,
            is_of_a_top: top_rules.is_some(),
            frame: top_rules.map(FrameRules::from),
            has_issuer: false,
        }
    }

    #[must_use]
    pub fn with_issuer(self, has_issuer: bool) -> Self {
        Self { has_issuer, ..self }
    }

    /// Those of a month that was closed before there were any.
    pub(crate) fn without_call() -> Self {
        let billing = BillingSettings { meter_call: false, ..BillingSettings::default() };
        Self { billing, ..Self::default() }
    }

    pub async fn store(&self, transaction: &mut Transaction<'_>, group: &GroupName) -> Result<()> {
        let sql = "UPDATE groups SET billing_terms = $2 WHERE group_name = $1";
        transaction.execute(sql, values![group, serde_json::to_string(self)?]).await?;
        Ok(())
    }

    pub(crate) async fn of(transaction: &mut Transaction<'_>, group: &GroupName) -> Result<Self> {
        let sql = "SELECT billing_terms FROM groups WHERE group_name = $1";
        let json: Option<String> = transaction.cell(sql, values![group]).await?;
        Ok(json.as_deref().map(serde_json::from_str).transpose()?.unwrap_or_default())
    }

    pub(crate) fn rules(&self) -> Rules {
        self.frame.map_or_else(Rules::default, |frame| Rules {
            reserve_refund: frame.reserve_refund_ct,
            floor: frame.floor_ct,
            ceiling: frame.ceiling_ct,
            reserve_price: frame.reserve_price_ct,
            shrink_percent: frame.shrink_percent,
            ..Rules::default()
        })
    }

    /// Whether these say anything, and something else than `other`.
    pub(crate) fn contradict(&self, other: &Self) -> bool {
        (self.billing != BillingSettings::default() && self.billing != other.billing)
            || (!self.fees.is_empty() && self.fees != other.fees)
    }
}

impl From<Rules> for FrameRules {
    fn from(rules: Rules) -> Self {
        Self {
            reserve_refund_ct: rules.reserve_refund,
            floor_ct: rules.floor,
            ceiling_ct: rules.ceiling,
            reserve_price_ct: rules.reserve_price,
            shrink_percent: rules.shrink_percent,
        }
    }
}
