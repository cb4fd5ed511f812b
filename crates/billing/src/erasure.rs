//! A member's right to be forgotten, once it owes nothing and is owed nothing.

use dezent_ledger::{Accounts, Ledger, Member, Transaction, values};
use dezent_market::{Account, GroupName};
use dezent_sharing::FeeRates;
use jiff::{SignedDuration, Timestamp};

use crate::account::OpenAccount;
use crate::books::{Rule, pool_flows};
use crate::closing::{begin, end};
use crate::tally::AccountTally;
use crate::times::membership;
use crate::tree::Tree;
use crate::{BillingError, Charges, Month, Result};

const PERSONAL_TABLES: [&str; 8] = [
    "members",
    "reading_runs",
    "reading_entries",
    "statements",
    "member_details",
    "sellers",
    "adjustments",
    "documents",
];

/// [`erase_member`] at the operator's wish. An erased member gets no further statement, so this
/// fails while anything of its is still to be billed or invoiced.
pub async fn erase_billed_member(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    now: Timestamp,
) -> Result<()> {
    let mut transaction = begin(ledger, group, false).await?;
    let erased = async {
        let (tree, place) = Tree::around(&mut transaction, group).await?;
        if let Ok(member) = tree.groups[place].member(account)
            && let Some(month) = tree.last_to_bill(&mut transaction, place, member, now).await?
        {
            return Err(BillingError::Unbilled(month));
        }
        if let Some(month) = tree.groups[place].last_to_invoice(&mut transaction, account).await? {
            return Err(BillingError::Uninvoiced(month));
        }
        tree.erase(&mut transaction, place, account).await
    };
    let erased = erased.await;
    end(transaction, erased).await?;
    Ok(ledger.wipe_deleted(&PERSONAL_TABLES).await?)
}

/// Removes a member's name, details, meter ids, readings and documents from the ledger for good, and merges its
/// quarter hours with those of the group's other erased members. Its money stays in the books, and
/// its closed statements keep their numbers and amounts. Erasing twice changes nothing.
///
/// Call this before the name is taken out of the roster. Once that has reached the ledger, the
/// member's meter differences can no longer be worked out, and would drop out of the books.
pub async fn erase_member(ledger: &mut Ledger, group: &GroupName, account: Account) -> Result<()> {
    let mut transaction = begin(ledger, group, false).await?;
    let (tree, place) = Tree::around(&mut transaction, group).await?;
    let erased = tree.erase(&mut transaction, place, account).await;
    end(transaction, erased).await?;
    Ok(ledger.wipe_deleted(&PERSONAL_TABLES).await?)
}

impl Tree {
    /// The month that must be closed before the member has been billed in full, if any.
    async fn last_to_bill(
        &self,
        transaction: &mut Transaction<'_>,
        place: usize,
        member: &Member,
        now: Timestamp,
    ) -> Result<Option<Month>> {
        let books = &self.groups[place];
        let (accounts, dates) = (Accounts::One(member.account), membership(member));
        let last_day = dates.end.min(now).saturating_sub(SignedDuration::from_nanos(1));
        let last = Month::containing(last_day.unwrap_or(now), &books.calendar.zone);
        let next = books.closed.last().map(|closed| closed.month.next());

        let open_from = next.map_or(Timestamp::MIN, |next| books.range_of(next).start);
        let has_fee = books.charged(last, Charges::default()).1 > 0 && !dates.is_empty();
        let tally = books.tally_alone(transaction, open_from..dates.end, accounts, now).await?;
        let is_open = |own: &AccountTally| {
            !own.sums.is_empty() || books.missing_readings(member, &own.unsettled).is_some()
        };
        if tally.members.values().any(is_open) || (has_fee && open_from < dates.end) {
            return Ok(Some(last));
        }
        if books.adjustments_due(next.unwrap_or(last), accounts).next().is_some() {
            return Ok(next.or(Some(last)));
        }
        let reviews = self.reviews(transaction, &[place], accounts, now).await?;
        if reviews.values().flatten().any(|review| !review.differences.is_empty()) {
            return Ok(next);
        }
        books.first_unbilled(transaction, accounts, Timestamp::MIN..dates.end).await
    }

    async fn erase(
        &self,
        transaction: &mut Transaction<'_>,
        place: usize,
        account: Account,
    ) -> Result<()> {
        let books = &self.groups[place];
        let group = &books.group.name;
        if books.member(account).is_ok() {
            self.pool(transaction, place, account).await?;
        }
        for change in [
            "DELETE FROM reading_runs",
            "UPDATE reading_entries
             SET meter = '', added = 0, checksum = 0, replaced = 0, imports = 0, exports = 0",
        ] {
            let sql = format!("{change} WHERE group_name = $1 AND account = $2");
            transaction.execute(&sql, values![group, account]).await?;
        }
        Ok(transaction.erase_member(group, account).await?)
    }

    /// Keeps the member's meter differences by month, and its flows by quarter hour, because the
    /// others' shares depend on those.
    async fn pool(
        &self,
        transaction: &mut Transaction<'_>,
        place: usize,
        account: Account,
    ) -> Result<()> {
        let books = &self.groups[place];
        for (month, range) in books.months(&books.calendar.booked) {
            let billing = self.terms_in(place, month).billing;
            let (mut own, mut flows) = (OpenAccount::new(billing), Vec::new());
            let accounts = Accounts::One(account);
            let in_use = books.directions_in_use(transaction, &range, accounts).await?;
            let page = books.page(transaction, range.clone(), accounts, in_use).await?;
            let settlement = page.settle(books, account);
            own.add_meters(&settlement, &range);
            if books.rule_at(range.start) != Rule::WhileTrading {
                settlement.flows(billing.supplier, |flow| flows.push(flow));
            }
            pool_flows(transaction, &books.group.name, &flows).await?;

            let sums = own.finish(&FeeRates::default()).sums;
            let sums: Vec<_> = sums.into_iter().map(|((item, _), sum)| (item, sum)).collect();
            if let Some(start) = settlement.first_difference().filter(|_| !sums.is_empty()) {
                let sql = "INSERT INTO erased_differences VALUES ($1, $2, $3)";
                let row = values![&books.group.name, start, serde_json::to_string(&sums)?];
                transaction.execute(sql, row).await?;
            }
        }
        Ok(())
    }
}
