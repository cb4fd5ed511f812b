//! Members' addresses, bank accounts and VAT status. The ledger keeps each version until the member
//! is erased, and the latest holds.

use std::collections::{BTreeMap, BTreeSet};

use dezent_invoice::Details;
use dezent_ledger::{Accounts, Ledger, Transaction, values};
use dezent_market::{Account, GroupName, MemberName};
use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use serde_json::{Value, json};

use crate::books::Books;
use crate::closing::end;
use crate::sellers::bounds;
use crate::{BillingError, Result};

/// The earliest zone is this far ahead of UTC.
const LONGEST_LEAD: SignedDuration = SignedDuration::from_hours(14);

/// New values for some keys of [`Details`]. Each is checked as it is put in.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct DetailsChange(BTreeMap<&'static str, Option<String>>);

impl std::fmt::Debug for DetailsChange {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl DetailsChange {
    /// An empty text removes the value. The error does not repeat the text.
    pub fn put(&mut self, key: &'static str, text: &str) -> Result<(), String> {
        let value = Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        serde_json::from_value::<Details>(json!({ key: value })).map_err(|it| it.to_string())?;
        self.0.insert(key, value);
        Ok(())
    }

    /// Banks reject a debit whose mandate is signed in the future.
    pub fn put_mandate_date(&mut self, signed: Date, now: Timestamp) -> Result<(), String> {
        if signed > jiff::tz::Offset::UTC.to_datetime(now + LONGEST_LEAD).date() {
            return Err("a mandate cannot be signed in the future".into());
        }
        self.put("mandate_date", &signed.to_string())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// With the values of `defaults` where this has none.
    #[must_use]
    pub fn or(mut self, defaults: &Self) -> Self {
        for (key, value) in &defaults.0 {
            self.0.entry(key).or_insert_with(|| value.clone());
        }
        self
    }

    pub fn applied_to(&self, old: &Details) -> serde_json::Result<Details> {
        let mut values = serde_json::to_value(old)?;
        self.0.iter().for_each(|(key, value)| values[key] = json!(value));
        let mut new: Details = serde_json::from_value(values)?;
        // The date is that of the old mandate's signature.
        let is_replaced = old.mandate.is_some() && new.mandate != old.mandate;
        if is_replaced && !self.0.contains_key("mandate_date") {
            new.mandate_date = None;
        }
        Ok(new)
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct MemberDetails {
    pub group: GroupName,
    pub account: u32,
    pub name: MemberName,
    #[serde(flatten)]
    pub details: Details,
    /// The keys whose values [`set_details`] has just changed.
    #[serde(skip)]
    pub changed_keys: Vec<&'static str>,
}

/// Of those among `accounts` who are not erased, in the order of their accounts.
pub async fn member_details(
    ledger: &mut Ledger,
    group: &GroupName,
    accounts: Accounts,
) -> Result<Vec<MemberDetails>> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    let mut present = present_details(&mut transaction, group, accounts).await?;
    transaction.commit().await?;
    let listed = books.members_among(accounts).iter().filter_map(|member| {
        let (account, details) = (member.account.0, present.remove(&member.account));
        let (group, name) = (group.clone(), member.name.clone()?);
        Some(MemberDetails {
            group,
            account,
            name,
            details: details.unwrap_or_default(),
            changed_keys: Vec::new(),
        })
    });
    Ok(listed.collect())
}

/// Makes all of `changes` or none, and returns the members for whom that has changed anything.
pub async fn set_details(
    ledger: &mut Ledger,
    changes: &BTreeMap<GroupName, BTreeMap<Account, DetailsChange>>,
    now: Timestamp,
) -> Result<Vec<MemberDetails>> {
    let mut transaction = ledger.write().await?;
    let set = async {
        let mut changed = Vec::new();
        for (group, changes) in changes {
            transaction.lock_group(group).await?;
            changed.extend(set_in_group(&mut transaction, group, changes, now).await?);
        }
        Ok(changed)
    };
    let set = set.await;
    end(transaction, set).await
}

async fn set_in_group(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    changes: &BTreeMap<Account, DetailsChange>,
    now: Timestamp,
) -> Result<Vec<MemberDetails>> {
    let books = Books::open(transaction, group).await?;
    let mut present = present_details(transaction, group, Accounts::All).await?;
    // Later than the last, even if the clock has been set back.
    let sql = "SELECT max(entered_ms) + 1 FROM member_details WHERE group_name = $1";
    let entered = transaction.cell::<Option<Timestamp>>(sql, values![group]).await?.max(Some(now));
    let (mut rows, mut changed) = (Vec::new(), Vec::new());
    for (&account, change) in changes {
        let name = books.member(account)?.name.clone();
        let name = name.ok_or_else(|| BillingError::NoSuchMember(group.clone(), account))?;
        let old = present.remove(&account).unwrap_or_default();
        let details = change.applied_to(&old)?;
        if details != old {
            rows.push(values![group, account, entered, serde_json::to_string(&details)?].clone());
            let (before, after) = (json!(old), json!(details));
            let changed_keys =
                change.0.keys().copied().filter(|&key| before[key] != after[key]).collect();
            let (group, account) = (group.clone(), account.0);
            changed.push(MemberDetails { group, account, name, details, changed_keys });
        }
    }
    transaction.insert("member_details", &rows, "").await?;
    Ok(changed)
}

pub(crate) async fn present_details(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    accounts: Accounts,
) -> Result<BTreeMap<Account, Details>> {
    let mut present = BTreeMap::new();
    let mut seen = BTreeSet::new();
    for (account, _, body) in versions(transaction, group, accounts).await?.into_iter().rev() {
        if seen.insert(account) {
            present.insert(account, serde_json::from_str(&body)?);
        }
    }
    Ok(present)
}

/// Every version of a member's details, the earliest first, each with the key `entered`.
pub(crate) async fn details_history(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
) -> Result<Vec<Value>> {
    let dated = |(_, entered, body): (_, _, String)| {
        let mut details = serde_json::to_value(serde_json::from_str::<Details>(&body)?)?;
        details["entered"] = json!(entered);
        Ok(details)
    };
    versions(transaction, group, Accounts::One(account)).await?.into_iter().map(dated).collect()
}

async fn versions(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    accounts: Accounts,
) -> Result<Vec<(Account, Timestamp, String)>> {
    let sql = "SELECT account, entered_ms, body FROM member_details
               WHERE group_name = $1 AND account BETWEEN $2 AND $3 AND body IS NOT NULL
               ORDER BY account, entered_ms";
    let [first, last] = bounds(accounts);
    let rows = transaction.rows(sql, values![group, first, last]).await?;
    rows.iter().map(|row| Ok((row.get(0)?, row.get(1)?, row.get(2)?))).collect()
}
