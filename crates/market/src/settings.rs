//! The `[rules]` table as people write it, in scenarios and in a server's config.

use serde::Deserialize;

use crate::{PeriodLength, Price, Rules, Watts};

/// Rules that differ from the defaults. Prices are in ct/kWh.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RuleSettings {
    pub period: Option<PeriodLength>,
    #[serde(default, deserialize_with = "Price::deserialize_some")]
    pub floor_ct: Option<Price>,
    #[serde(default, deserialize_with = "Price::deserialize_some")]
    pub ceiling_ct: Option<Price>,
    #[serde(default, deserialize_with = "Price::deserialize_some")]
    pub reserve_refund_ct: Option<Price>,
    #[serde(default, deserialize_with = "Price::deserialize_some")]
    pub reserve_price_ct: Option<Price>,
    #[serde(default, deserialize_with = "Price::deserialize_some")]
    pub similarity_ct: Option<Price>,
    pub allowance_w: Option<u64>,
    pub shrink_percent: Option<u32>,
    pub closing_call: Option<bool>,
}

impl RuleSettings {
    /// `base` with these settings on top. [`Rules::check`] is still due.
    pub fn apply(&self, base: Rules) -> Rules {
        Rules {
            period: self.period.unwrap_or(base.period),
            floor: self.floor_ct.unwrap_or(base.floor),
            ceiling: self.ceiling_ct.unwrap_or(base.ceiling),
            reserve_refund: self.reserve_refund_ct.unwrap_or(base.reserve_refund),
            reserve_price: self.reserve_price_ct.unwrap_or(base.reserve_price),
            similarity: self.similarity_ct.unwrap_or(base.similarity),
            allowance: self.allowance_w.map_or(base.allowance, Watts),
            shrink_percent: self.shrink_percent.unwrap_or(base.shrink_percent),
            closing_call: self.closing_call.unwrap_or(base.closing_call),
        }
    }
}
