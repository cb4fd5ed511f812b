//! A statement as a value. These names are the keys of its JSON, which closed months are kept in:
//! add fields with a default, and never change one.
//!
//! A positive amount is paid by the member. Amounts in `_ct` are whole hundredths of the currency.
//! Floats are for display, and nothing is computed from them.

use dezent_base::MeterId;
use dezent_market::{GroupName, MemberName};
use dezent_sharing::Supplier;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Exact, Month, Part};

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
    /// The month's rate on purchases.
    pub vat_percent: Option<f64>,
    pub vat_ct: i64,
    pub total_ct: i64,
    /// What is taxed apart. They add up to the three amounts. A month that was closed under one
    /// rate for all has none.
    #[serde(default)]
    pub parts: Vec<Part>,
    /// The part of the lines that went to the groups which made the contracts.
    pub surcharges_ct: i64,
    /// What flowed: metered where that is settled, and ordered where not. Older statements lack it.
    #[serde(default)]
    pub import_kwh: Option<f64>,
    #[serde(default)]
    pub export_kwh: Option<f64>,
    /// What the meter call, or the official allocation, has matched of that.
    #[serde(default)]
    pub shared_bought_kwh: f64,
    #[serde(default)]
    pub shared_sold_kwh: f64,
    /// With `own`, only shared energy is billed.
    #[serde(default)]
    pub supplier: Supplier,
    /// Against the same flows at the reserve alone, with the fees per kWh of each, and before the
    /// fixed fee and VAT.
    pub savings_ct: i64,
    pub savings_exact: Exact,
    /// Whether a late reading of any member in the tree may still change its shares.
    #[serde(default)]
    pub provisional: bool,
    /// Periods that a late answer from the parent may still change.
    pub provisional_periods: u64,
    /// Where meter readings are missing, so that only orders are billed.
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
    /// That of an [`Item::ImportFee`] or an [`Item::ExportFee`], or an [`Item::Adjustment`]'s reason.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Whether it counts among the member's sales, and not its purchases.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_sale: bool,
    /// The number of an [`Item::Adjustment`] in its group.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entry: Option<u64>,
    /// Where energy was traded or shared.
    pub level: Option<u8>,
    /// The month that an [`Item::Correction`] is for.
    pub month: Option<Month>,
    /// The rate of an [`Item::Correction`] of purchases whose month had another than this statement.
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
    /// Matched by the meter call, or by the official allocation.
    SharedBought,
    ReserveBought,
    /// Takes back the part of that which was shared.
    BoughtReplaced,
    /// From the reserve, on days without an order. Shared energy is not in it.
    Supplied,
    Sold,
    SharedSold,
    ReserveSold,
    SoldReplaced,
    FedIn,
    ImportAboveOrders,
    ImportBelowOrders,
    ExportAboveOrders,
    ExportBelowOrders,
    /// Takes back what was bought after an end of the membership that was entered late.
    BoughtAfterEnd,
    SoldAfterEnd,
    SurchargesReturned,
    /// A `[[fee]]` per kWh.
    ImportFee,
    ExportFee,
    /// What is owed to the reserve, meter differences included. This and the next eight are a
    /// group's accounts.
    Reserve,
    /// What is owed to the other groups of the tree.
    OtherGroups,
    /// What is owed to other groups for Winzent deals.
    Deals,
    /// The surcharges on the matches that the group made, less those that went back.
    Surcharges,
    /// The gain on flexible fills that came too late for their members.
    LateFills,
    /// The gain on fills that only the group or only its parent has on record.
    Unmatched,
    /// The bridge's margins, less its forecast errors and line losses.
    Bridge,
    /// The gain on import and export that were billed at the reserve, and cancel before the tree's
    /// connection.
    Netting,
    /// What buyers pay more than sellers get, by the official allocation.
    Imbalance,
    Correction,
    /// A manual credit or charge.
    Adjustment,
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
    /// The sum of the accounts that the group passes on to nobody. Older statements lack it.
    #[serde(default)]
    pub kept_ct: Option<i64>,
    /// None without readings, and if a group below is billed apart from this one.
    #[serde(default)]
    pub connection: Option<Connection>,
}

/// What crossed the connection above a group: the net flow of each quarter hour, by direction.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Connection {
    pub import_kwh: f64,
    pub export_kwh: f64,
    /// At the top of a tree: that energy at the reserve's prices, as [`Item::Supplied`] and
    /// [`Item::FedIn`]. These two are the supplier's invoice.
    pub invoice: Vec<Line>,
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
    #[serde(default)]
    pub shared_bought_kwh: f64,
    #[serde(default)]
    pub shared_sold_kwh: f64,
    pub net_exact: Exact,
    pub net_ct: i64,
    pub vat_ct: i64,
    pub total_ct: i64,
    pub savings_ct: i64,
    pub unsettled_minutes: i64,
    /// It has a meter, and no reading of it has ever been imported.
    #[serde(default)]
    pub never_read: bool,
}
