//! Auditing ledgers: their records as a journal's are, and their sums against those records.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use dezent_audit::{Auditor, Fault, Report};
use dezent_group::{Numbered, Record, RecordNumber};
use dezent_market::{Account, GroupName, Money, Period};
use dezent_winzent::Deal;
use jiff::Timestamp;

use crate::records::Stored;
use crate::settings::StoredSetting;
use crate::sums::payees::Payees;
use crate::sums::tally::{Quarter, Tally};
use crate::sums::unsummed::{PAGE_MS, book_period};
use crate::sums::{QUARTER_HOUR_MS, quarter_start_ms};
use crate::{Accounts, Ledger, LedgerError, Result, Seal, Transaction, values};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LedgerReport {
    pub records: Report,
    /// One for each group and quarter hour whose sums were checked.
    pub quarter_hours: u64,
}

/// Audits ledgers together, as one tree's, each as it is at one moment.
///
/// Sums must equal their records for as long as those are kept, and must balance after that.
/// Those of a rehearsal have no records, and must fit their seal.
pub async fn audit_ledgers(ledgers: &mut [Ledger]) -> Result<LedgerReport> {
    let mut auditor = Auditor::default();
    let mut books = Vec::new();
    for ledger in ledgers {
        let mut transaction = ledger.read().await?;
        let groups = Audited::all(&mut transaction, &mut auditor).await?;
        books.push((transaction, groups));
    }
    let mut names = BTreeSet::new();
    for (_, groups) in &mut books {
        for twin in groups.extract_if(.., |group| !names.insert(group.name.clone())) {
            auditor.fault(Fault::in_group(&twin.name, "it is in two ledgers; audit each apart"));
        }
    }

    while !auditor.is_full() {
        let all = books.iter().flat_map(|(_, groups)| groups);
        let Some(start_ms) = all.filter_map(|group| group.next_ms).min() else { break };
        let end_ms = start_ms.saturating_add(PAGE_MS);
        for (transaction, groups) in &mut books {
            for group in groups {
                group.read_until(end_ms, transaction, &mut auditor).await?;
            }
        }
    }
    let mut quarter_hours = 0;
    for (transaction, groups) in &mut books {
        for group in groups {
            group.read_deals(i64::MAX, transaction, &mut auditor).await?;
            group.take_deals_before(i64::MAX, &mut auditor);
            group.check_sums_before(i64::MAX, transaction, &mut auditor).await?;
            quarter_hours += group.checked;
            if group.seal.is_some_and(|seal| seal != group.found_seal) && !auditor.is_full() {
                let cause = "its sums are not those that the simulation wrote";
                auditor.fault(Fault::in_group(&group.name, cause));
            }
        }
    }
    Ok(LedgerReport { records: auditor.finish(), quarter_hours })
}

/// How far the audit of one group has come.
struct Audited {
    name: GroupName,
    payees: Payees,
    kept_from_ms: i64,
    summed_serial: i64,
    unsummed_from_ms: Option<i64>,
    /// The time of the next record to read.
    next_ms: Option<i64>,
    /// Deals wait here, each with the last period that the group had cleared before it.
    deals: VecDeque<(i64, Deal)>,
    deals_read_until_ms: i64,
    settings: VecDeque<StoredSetting>,
    number: RecordNumber,
    /// What the records add up to, for the quarter hours that are not checked yet.
    tally: Tally,
    /// Quarter hours with a record that cannot be read.
    spoiled: BTreeSet<i64>,
    checked_until_ms: i64,
    checked: u64,
    /// A rehearsal's, and that of the sums which were checked.
    seal: Option<Seal>,
    found_seal: Seal,
}

impl Audited {
    async fn all(transaction: &mut Transaction<'_>, auditor: &mut Auditor) -> Result<Vec<Self>> {
        let sql = "SELECT group_name, kept_from_ms, summed_serial, unsummed_from_ms,
                       (SELECT max(until_period) FROM gaps WHERE gaps.group_name = groups.group_name),
                       identity
                   FROM groups WHERE is_arriving = 0 ORDER BY group_name";
        let mut groups = Vec::new();
        for row in transaction.rows(sql, &[]).await? {
            let name: GroupName = row.get(0)?;
            let record = Record::Gap { until: Period(row.get::<Option<u64>>(4)?.unwrap_or(0)) };
            auditor.take(&name, Numbered { number: RecordNumber(0), record }, false);
            groups.push(Self {
                payees: transaction.payees(&name).await?,
                next_ms: transaction.next_record_ms(&name, 0).await?,
                settings: transaction.settings(&name).await?,
                name,
                kept_from_ms: row.get(1)?,
                summed_serial: row.get(2)?,
                unsummed_from_ms: row.get(3)?,
                deals: VecDeque::new(),
                deals_read_until_ms: i64::MIN,
                number: RecordNumber(0),
                tally: Tally::new(),
                spoiled: BTreeSet::new(),
                checked_until_ms: i64::MIN,
                checked: 0,
                seal: Seal::in_identity(row.get::<Option<String>>(5)?.as_deref()),
                found_seal: Seal::default(),
            });
        }
        Ok(groups)
    }

    async fn read_until(
        &mut self,
        end_ms: i64,
        transaction: &mut Transaction<'_>,
        auditor: &mut Auditor,
    ) -> Result<()> {
        if self.next_ms.take_if(|next_ms| Timestamp::from_millisecond(*next_ms).is_err()).is_some()
        {
            auditor.fault(Fault::in_group(&self.name, "a record's time is out of range"));
        }
        let Some(start_ms) = self.next_ms.filter(|&next_ms| next_ms < end_ms) else {
            return Ok(());
        };
        self.check_sums_before(quarter_start_ms(start_ms), transaction, auditor).await?;
        let page = transaction.stored(&self.name, start_ms..end_ms).await?;
        self.read_deals(end_ms, transaction, auditor).await?;
        for rows in page.chunk_by(|a, b| a.time_ms == b.time_ms) {
            self.take_deals_before(rows[0].time_ms, auditor);
            self.take_settings_before(rows[0].time_ms, auditor);
            match self.take_period(rows, auditor) {
                Ok(()) => {}
                Err(LedgerError::BadRecord { group, period, cause }) => {
                    self.spoiled.insert(quarter_start_ms(rows[0].time_ms));
                    auditor.fault(Fault::in_period(&group, period, cause));
                }
                Err(error) => return Err(error),
            }
        }
        self.next_ms = transaction.next_record_ms(&self.name, end_ms).await?;
        Ok(())
    }

    async fn read_deals(
        &mut self,
        end_ms: i64,
        transaction: &mut Transaction<'_>,
        auditor: &mut Auditor,
    ) -> Result<()> {
        let start_ms = std::mem::replace(&mut self.deals_read_until_ms, end_ms);
        for stored in transaction.deals(&self.name, start_ms..end_ms).await? {
            match stored {
                Ok(deal) => self.deals.push_back(deal),
                Err(cause) => auditor.fault(Fault::in_group(&self.name, cause)),
            }
        }
        Ok(())
    }

    fn take_deals_before(&mut self, time_ms: i64, auditor: &mut Auditor) {
        while let Some((_, deal)) = self.deals.pop_front_if(|(after_ms, _)| *after_ms < time_ms) {
            self.take(Record::Deal(Arc::new(deal)), false, auditor);
        }
    }

    fn take_settings_before(&mut self, time_ms: i64, auditor: &mut Auditor) {
        while let Some((_, setting)) =
            self.settings.pop_front_if(|(after_ms, _)| *after_ms < time_ms)
        {
            match setting {
                Ok(record) => self.take(record, false, auditor),
                Err(cause) => auditor.fault(Fault::in_group(&self.name, cause)),
            }
        }
    }

    fn take(&mut self, record: Record, is_carried: bool, auditor: &mut Auditor) {
        self.number = self.number.next();
        auditor.take(&self.name, Numbered { number: self.number, record }, is_carried);
    }

    fn take_period(&mut self, rows: &[Stored], auditor: &mut Auditor) -> Result<()> {
        let records = rows.iter().map(|row| row.decode(&self.name)).collect::<Result<Vec<_>>>()?;
        let time_ms = rows[0].time_ms;
        // Sums and the records after them must together leave out nothing.
        let is_read_later = self.unsummed_from_ms.is_some_and(|from_ms| from_ms <= time_ms);
        let is_summed = |serial| serial <= self.summed_serial || !is_read_later;
        book_period(&mut self.tally, &self.name, &self.payees, rows, &records, is_summed)?;
        for record in records {
            self.take(record, time_ms < self.kept_from_ms, auditor);
        }
        Ok(())
    }

    async fn check_sums_before(
        &mut self,
        end_ms: i64,
        transaction: &mut Transaction<'_>,
        auditor: &mut Auditor,
    ) -> Result<()> {
        while self.checked_until_ms < end_ms && !auditor.is_full() {
            let stored = transaction.next_quarter_ms(&self.name, self.checked_until_ms).await?;
            let next = stored.into_iter().chain(self.tally.keys().next().copied()).min();
            let Some(start_ms) = next.filter(|&start_ms| start_ms < end_ms) else { break };
            let only = start_ms..start_ms + 1;
            let found = transaction.stored_sums(&self.name, only, Accounts::All).await;
            let due = self.tally.remove(&start_ms).unwrap_or_default();
            let cause = match found {
                Ok(mut found) => {
                    self.judge(start_ms, found.remove(&start_ms).unwrap_or_default(), due)
                }
                Err(error @ LedgerError::BadValue(_)) => Some(error.to_string()),
                Err(error) => return Err(error),
            };
            if let Some(cause) = cause {
                let start = Timestamp::from_millisecond(start_ms).unwrap_or_default();
                auditor.fault(Fault::in_quarter_hour(&self.name, start, cause));
            }
            self.checked_until_ms = start_ms + 1;
            self.checked += 1;
        }
        self.checked_until_ms = self.checked_until_ms.max(end_ms);
        Ok(())
    }

    fn judge(&mut self, start_ms: i64, mut found: Quarter, mut due: Quarter) -> Option<String> {
        found.tidy();
        due.tidy();
        if self.seal.is_some() {
            self.found_seal.add(found.fingerprint(start_ms));
        }
        let has_records = start_ms >= self.kept_from_ms && !self.spoiled.remove(&start_ms);
        if start_ms % QUARTER_HOUR_MS != 0 {
            Some("its sums do not begin on a quarter hour".into())
        } else if has_records && found != due {
            Some(format!("{} are not what its periods add up to", difference(&found, &due)))
        } else {
            (!balances(&found)).then(|| "its energy and money do not sum to zero".into())
        }
    }
}

fn difference(found: &Quarter, due: &Quarter) -> String {
    let mut keys = found.lines.keys().chain(due.lines.keys());
    match keys.find(|key| found.lines.get(key) != due.lines.get(key)) {
        Some(key) => format!("the sums of account {}", key.account),
        None if found.head != due.head => "its counts, prices or surcharge income".into(),
        None if found.deals != due.deals => "the sums of its deals".into(),
        None => "its exchanges with its parent and children".into(),
    }
}

/// Whether what members and children bought, less what they sold, is what came from above and
/// what the group kept.
fn balances(quarter: &Quarter) -> bool {
    let traded = quarter.lines.iter().filter(|(key, _)| key.level.is_some());
    let traded = traded.map(|(key, line)| (key.sells, line.energy_wms, line.money));
    let exchanged = quarter.exchanges.iter().map(|(to, x)| (to.is_parent, x.energy_wms, x.money));
    let (mut energy, mut money) = (0, Money::ZERO);
    for (is_negative, energy_wms, amount) in traded.chain(exchanged) {
        let sign = if is_negative { -1 } else { 1 };
        energy += sign * i128::from(energy_wms);
        money += Money(sign * amount.0);
    }
    energy == 0 && money == quarter.head.income && bridge_keeps_no_energy(quarter)
}

fn bridge_keeps_no_energy(quarter: &Quarter) -> bool {
    let traded = quarter.lines.iter().filter(|(key, _)| key.account == Account::BRIDGE);
    let traded = traded.map(|(key, line)| (key.sells, line.energy_wms));
    let dealt = quarter.deals.iter().map(|((_, sells), sum)| (*sells, sum.energy_wms));
    let signed = |(sells, energy_wms)| if sells { -1 } else { 1 } * i128::from(energy_wms);
    traded.chain(dealt).map(signed).sum::<i128>() == 0
}

impl Transaction<'_> {
    async fn next_quarter_ms(&mut self, group: &GroupName, from_ms: i64) -> Result<Option<i64>> {
        let first_in = |table| {
            format!(
                "SELECT min(start_ms) AS ms FROM {table} WHERE group_name = $1 AND start_ms >= $2"
            )
        };
        let firsts =
            ["quarter_hours", "sums", "exchanges", "deal_sums"].map(first_in).join(" UNION ALL ");
        self.cell(&format!("SELECT min(ms) FROM ({firsts}) firsts"), values![group, from_ms]).await
    }
}
