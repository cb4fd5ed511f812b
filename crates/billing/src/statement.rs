//! A statement as a value. These names are the keys of its JSON, which closed months are kept in:
//! add fields with a default, and never change one.
//!
//! A positive amount is paid by the member. Amounts in `_ct` are whole hundredths of the currency.
//! Floats are for display, and nothing is computed from them.

use dezent_base::MeterId;
use dezent_market::{GroupName, MemberName};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Exact, Month};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Statement {
    pub group: GroupName,
    /// None on a group's statement.
    pub account: Option<u32>,
    /// None on a group's statement, and once the member is erased.
    pub member: Option<MemberName>,
    pub meters: Vec<MeterId>,
    /// Set on a member's statement for a closed month.
    pub number: Option<u64>,
    /// When the month was closed. Without it, the statement may still change.
    pub closed: Option<Timestamp>,
    pub from: Timestamp,
    /// Exclusive.
    pub to: Timestamp,
    pub time_zone: String,
    pub currency: String,
    /// Their `amount_ct` add up to `net_ct`.
    pub lines: Vec<Line>,
    pub net_exact: Exact,
    /// `net_exact`, rounded. On a group's statement, the sum over its members.
    pub net_ct: i64,
    pub vat_percent: Option<f64>,
    pub vat_ct: i64,
    pub total_ct: i64,
    /// The part of the lines that went to the groups which made the contracts.
    pub surcharges_ct: i64,
    /// Against the same flows at the reserve alone, before the fee and VAT.
    pub savings_ct: i64,
    pub savings_exact: Exact,
    /// Periods that a late answer from the parent may still change.
    pub provisional_periods: u64,
    /// Where meter readings are missing, so that only the orders are billed.
    pub unsettled: Vec<Stretch>,
    /// Set on a group's statement.
    pub books: Option<GroupBooks>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stretch {
    pub from: Timestamp,
    /// Exclusive.
    pub to: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub item: Item,
    /// Where [`Item::Bought`] and [`Item::Sold`] were traded.
    pub level: Option<u8>,
    /// The month that an [`Item::Correction`] is for.
    pub month: Option<Month>,
    /// The rate of an [`Item::Correction`] whose month had another than this statement.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vat_percent: Option<f64>,
    pub kwh: Option<f64>,
    /// The all-in mean, per kWh.
    pub price_ct: Option<f64>,
    /// The part of the amount that is surcharge.
    pub surcharge_ct: Option<i64>,
    pub amount_ct: i64,
    pub amount_exact: Exact,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    Bought,
    ReserveBought,
    Sold,
    ReserveSold,
    ImportAboveOrders,
    ImportBelowOrders,
    ExportAboveOrders,
    ExportBelowOrders,
    /// Takes back what was bought after an end of the membership that was entered late.
    BoughtAfterEnd,
    SoldAfterEnd,
    /// What is owed to the reserve, meter differences included. This and the next six are a
    /// group's accounts.
    Reserve,
    /// What is owed to the other groups of the tree.
    OtherGroups,
    /// What is owed to other groups for Winzent deals.
    Deals,
    /// The surcharges on the contracts that the group made.
    Surcharges,
    /// The gain on flexible fills that came too late for their members.
    LateFills,
    /// The gain on fills that only the group or only its parent has on record.
    Unmatched,
    /// The bridge's margins, less its forecast errors and line losses.
    Bridge,
    Correction,
    Fee,
    /// Its exact amount is zero.
    Rounding,
}

/// Who pays a group's net amount, and who gets it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct GroupBooks {
    pub members: Vec<MemberTotal>,
    /// They add up to the statement's net amount, both exact and rounded.
    pub accounts: Vec<Line>,
    /// What the members' rounded amounts come to more than their exact ones.
    pub rounding_exact: Exact,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MemberTotal {
    pub account: u32,
    /// None for erased members.
    pub member: Option<MemberName>,
    pub number: Option<u64>,
    /// As ordered.
    pub bought_kwh: f64,
    pub sold_kwh: f64,
    /// As billed: metered where that is settled, and ordered where not. Older statements lack it.
    #[serde(default)]
    pub import_kwh: Option<f64>,
    #[serde(default)]
    pub export_kwh: Option<f64>,
    pub net_exact: Exact,
    pub net_ct: i64,
    pub vat_ct: i64,
    pub total_ct: i64,
    pub savings_ct: i64,
    pub unsettled_minutes: i64,
}
