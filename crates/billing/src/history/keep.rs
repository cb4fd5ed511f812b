//! Bringing the history tables up to date.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dezent_ledger::{Accounts, Ledger, Transaction, Value, values};
use dezent_market::GroupName;
use dezent_sharing::Supplier;
use jiff::Timestamp;

use super::Figures;
use super::span::days_of;
use super::tables::{Day, digest, stamp, store_day};
use crate::books::Books;
use crate::times::{hull, overlap, quarter_start};
use crate::tree::{Circle, Tree};
use crate::{Month, Result};

/// Works out each day of the trees of `groups` whose inputs have changed, the latest month first,
/// and returns how many those were. It holds one day in memory, and locks no group.
pub async fn keep_history(
    ledger: &mut Ledger,
    groups: &[GroupName],
    now: Timestamp,
) -> Result<usize> {
    let mut transaction = ledger.read().await?;
    let trees = Tree::names_around(&mut transaction, groups).await?;
    transaction.commit().await?;
    let mut days = 0;
    for names in trees {
        // The stamp is read with the tree, so that a change from now on outdates this pass.
        let mut transaction = ledger.read().await?;
        let stamp = stamp(&mut transaction, &names).await?;
        let mut tree = Tree::open(&mut transaction, &names).await?;
        transaction.commit().await?;

        let Some(booked) = hull(tree.groups.iter().map(|it| it.calendar.booked.clone())) else {
            continue;
        };
        let mut calls = BTreeSet::new();
        for (place, books) in tree.groups.iter().enumerate() {
            calls.extend(books.months(&booked).iter().map(|it| (it.0, tree.root_in(place, it.0))));
        }
        // The running quarter hour has no sums yet, and reading its periods would take long.
        for calendar in tree.groups.iter_mut().map(|books| &mut books.calendar) {
            calendar.recorded = overlap(&calendar.recorded, &(Timestamp::MIN..quarter_start(now)));
        }
        for (month, root) in calls.into_iter().rev() {
            days += tree.keep_month(ledger, root, month, &stamp, now).await?;
        }
    }
    Ok(days)
}

impl Tree {
    async fn keep_month(
        &self,
        ledger: &mut Ledger,
        root: usize,
        month: Month,
        stamp: &str,
        now: Timestamp,
    ) -> Result<usize> {
        let circle = self.circle(root, month, self.groups[root].range_of(month));
        let mut transaction = ledger.read().await?;
        let checked = self.digests(&mut transaction, month, &[root]).await?.remove(&root).flatten();
        let terms = circle.terms_digest(&mut transaction, now).await?;
        let inputs = checked.as_ref().map(|checked| digest(&(checked, terms)));
        let kept = "history_months WHERE month = $1";
        let is_kept = circle.is_kept(&mut transaction, kept, month.into(), &inputs).await?;
        transaction.commit().await?;

        let mut days = 0;
        for day in days_of(&self.groups[root], &circle.range).into_iter().filter(|_| !is_kept) {
            let is_read = |group: &&Books| day.start < group.calendar.read.end;
            if day.start < now || circle.groups.iter().any(is_read) {
                days += usize::from(self.circle(root, month, day).keep_day(ledger, now).await?);
            }
        }

        let row = |group: &GroupName| -> [Value; 5] {
            values![group, month, stamp, checked.clone(), inputs.clone()].clone()
        };
        let rows: Vec<_> = circle.groups.iter().map(|books| row(&books.group.name)).collect();
        let then = "ON CONFLICT (group_name, month) DO UPDATE SET stamp = excluded.stamp,
                    checked = excluded.checked, inputs = excluded.inputs";
        let mut transaction = ledger.write().await?;
        transaction.insert("history_months", &rows, then).await?;
        transaction.commit().await?;
        Ok(days)
    }
}

impl Circle<'_> {
    /// For a circle of one day. Returns whether it had to be worked out.
    async fn keep_day(&self, ledger: &mut Ledger, now: Timestamp) -> Result<bool> {
        let mut transaction = ledger.read().await?;
        let (mut hasher, mut is_final) = (DefaultHasher::new(), true);
        for books in &self.groups {
            is_final &= books.digest(&mut transaction, &self.range, &mut hasher).await?;
        }
        let terms = self.terms_digest(&mut transaction, now).await?;
        let inputs = is_final.then(|| digest(&(hasher.finish(), terms)));
        let kept = "history_days WHERE start_ms = $1";
        if self.is_kept(&mut transaction, kept, self.range.start.into(), &inputs).await? {
            transaction.commit().await?;
            return Ok(false);
        }
        let days = self.work_out(&mut transaction, now).await?;
        transaction.commit().await?;

        let mut transaction = ledger.write().await?;
        for day in days {
            store_day(&mut transaction, &self.range, inputs.as_deref(), day).await?;
        }
        transaction.commit().await?;
        Ok(true)
    }

    async fn work_out(
        &self,
        transaction: &mut Transaction<'_>,
        now: Timestamp,
    ) -> Result<Vec<Day<'_>>> {
        let (mut tallies, mut matches) =
            (self.empty_tallies(), vec![Vec::new(); self.groups.len()]);
        let mut pager = self.pager(None);
        while let Some(billed) = pager.bill_next(transaction, &mut tallies, None).await? {
            for (start, made) in billed.matches {
                made.into_iter().for_each(|made| matches[made.group].push((start, made)));
            }
        }
        let (mut days, supplier) = (Vec::new(), self.terms.billing.supplier);
        for ((books, mut tally), matches) in self.groups.iter().zip(tallies).zip(matches) {
            if supplier == Supplier::Operator {
                self.add_erased_differences(transaction, &books.group.name, &mut tally).await?;
            }
            books.note_unsettled(&mut tally, Accounts::All, now);
            let figures = tally.members.values().map(|own| Figures::of_tally(own, supplier)).sum();
            days.push(Day { group: &books.group.name, figures, matches });
        }
        Ok(days)
    }

    /// Whether each group has a row among `rows` that was made from these `inputs`.
    async fn is_kept(
        &self,
        transaction: &mut Transaction<'_>,
        rows: &str,
        key: Value,
        inputs: &Option<String>,
    ) -> Result<bool> {
        let sql = format!(
            "SELECT count(*) FROM {rows} AND inputs = $2
             AND group_name IN (SELECT group_name FROM groups)"
        );
        let found: u64 = transaction.cell(&sql, &[key, inputs.clone().into()]).await?;
        Ok(found == self.groups.len() as u64)
    }

    /// Of what a close would freeze: the call's groups, its terms, and the tariff's prices.
    async fn terms_digest(&self, transaction: &mut Transaction<'_>, now: Timestamp) -> Result<u64> {
        let (mut hasher, Range { start, end }) = (DefaultHasher::new(), self.range.clone());
        // Time that passes without a reading is missing.
        (start, quarter_start(now).clamp(start, end)).hash(&mut hasher);
        serde_json::to_string(self.terms)?.hash(&mut hasher);
        let sql =
            "SELECT (SELECT max(made_ms) FROM tariffs WHERE group_name = $1 AND from_ms < $3),
                       (SELECT min(made_ms) FROM tariffs WHERE group_name = $1),
                       (SELECT CASE WHEN read_ms < $3 THEN read_ms ELSE $3 END
                           FROM tariff_files WHERE group_name = $1),
                       count(*), max(learned_ms)
                   FROM tariff_prices WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3";
        for (place, books) in self.groups.iter().enumerate() {
            let seat = (self.call.level(place), self.call.parent(place));
            (&books.group.name, &books.group.time_zone, books.margin, seat).hash(&mut hasher);
            for row in transaction.rows(sql, values![&books.group.name, start, end]).await? {
                [0, 1, 2, 3, 4].map(|column| row.get::<Option<i64>>(column).ok()).hash(&mut hasher);
            }
        }
        Ok(hasher.finish())
    }
}
