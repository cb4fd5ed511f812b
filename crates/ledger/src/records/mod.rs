//! The table `records`: a journal's record as a row, and back.

mod packed;
mod partitions;
mod retention;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use dezent_group::{Cleared, Record, RecordNumber};
use dezent_journal::{decode_record, encode_record};
use dezent_market::{GroupName, Period, PeriodLength, Rules};

use self::packed::Packed;
pub(crate) use self::partitions::HOUR_MS;
use crate::{LedgerError, Result, Row, Transaction, Value, values};

/// Far above the largest book's record.
const MAX_BODY_BYTES: usize = 1 << 28;

/// A row of `records`, not yet decoded.
#[derive(Debug)]
pub(crate) struct Stored {
    pub(crate) time_ms: i64,
    pub(crate) serial: i64,
    row: Row,
}

impl Stored {
    pub(crate) fn period(&self) -> Period {
        let length_ms = self.row.get::<i64>(2).unwrap_or(1).max(1);
        Period((self.time_ms / length_ms).cast_unsigned())
    }

    pub(crate) fn decode(&self, group: &GroupName) -> Result<Record> {
        self.try_decode().map_err(|cause| LedgerError::BadRecord {
            group: group.clone(),
            period: self.period(),
            cause: format!("the ledger's record was altered: {cause}"),
        })
    }

    fn try_decode(&self) -> Result<Record, Box<dyn std::error::Error>> {
        let row = &self.row;
        let body: Vec<u8> = row.get(3)?;
        let body = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&body, MAX_BODY_BYTES)
            .map_err(|_| "its body is damaged")?;
        let mut record = decode_record(&body, self.period())?;
        let Record::Cleared(cleared) = &mut record else {
            let has_contracts = row.get::<Option<i64>>(5)?.is_some();
            return if has_contracts { Err("an answer has contracts".into()) } else { Ok(record) };
        };
        let inputs = &cleared.inputs;
        let length = inputs.rules.period;
        let time_ms = inputs.period.start(length).as_millisecond();
        let of_body = (time_ms, i64::from(length.millis()), inputs.level);
        if (self.time_ms, row.get(2)?, row.get(4)?) != of_body {
            return Err("its time or level is not its body's".into());
        }
        let [steps, buyers, sellers, watts, prices, margins] =
            std::array::from_fn(|n| row.get(8 + n));
        let packed = Packed {
            count: row.get::<u64>(5)?.try_into()?,
            lowest_price: row.get(6)?,
            home_groups: row.get(7)?,
            columns: [steps?, buyers?, sellers?, watts?, prices?, margins?],
        };
        let contracts = packed.contracts(&inputs.book);
        let fits = contracts.is_some_and(|it| Arc::make_mut(cleared).set_contracts(it));
        if fits { Ok(record) } else { Err("a contract does not fit the orders".into()) }
    }
}

impl Transaction<'_> {
    pub(crate) async fn insert_records(&mut self, rows: Vec<NewRow>) -> Result<()> {
        let hours: BTreeSet<_> = rows.iter().map(|row| row.time_ms / HOUR_MS).collect();
        for hour in hours {
            self.ensure_partition(hour * HOUR_MS).await?;
        }
        let rows: Vec<_> = rows.into_iter().map(|row| row.cells).collect();
        self.insert(NewRow::INTO, &rows, "").await
    }

    /// The start of a group's first period from `from_ms` on.
    pub async fn next_record_ms(&mut self, group: &GroupName, from_ms: i64) -> Result<Option<i64>> {
        if !self.is_postgres() {
            let sql = "SELECT min(time_ms) FROM records WHERE group_name = $1 AND time_ms >= $2";
            return self.cell(sql, values![group, from_ms]).await;
        }
        // A query without an end would plan for every later partition, and lock it.
        let soon_ms = from_ms.saturating_add(HOUR_MS);
        if let Some(found) = self.first_record_ms(group, from_ms..soon_ms).await? {
            return Ok(Some(found));
        }
        for window in self.record_windows().await?.into_iter().filter(|it| it.end > soon_ms) {
            let rest = window.start.max(soon_ms)..window.end;
            if let Some(found) = self.first_record_ms(group, rest).await? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    async fn first_record_ms(
        &mut self,
        group: &GroupName,
        times_ms: Range<i64>,
    ) -> Result<Option<i64>> {
        let sql =
            "SELECT time_ms FROM records WHERE group_name = $1 AND time_ms >= $2 AND time_ms < $3
                   ORDER BY time_ms LIMIT 1";
        let rows = self.read_records(sql, values![group, times_ms.start, times_ms.end]).await?;
        rows.first().map(|row| row.get(0)).transpose()
    }

    /// The rules of the group's last period, if the ledger still has it.
    pub async fn last_rules(&mut self, group: &GroupName) -> Result<Option<Rules>> {
        let sql = "SELECT last_period_ms FROM groups WHERE group_name = $1";
        let last_ms: i64 = self.cell(sql, values![group]).await?;
        let stored = self.stored(group, last_ms..last_ms + 1).await?;
        let record = stored.first().map(|stored| stored.decode(group)).transpose()?;
        Ok(if let Some(Record::Cleared(it)) = record { Some(it.inputs.rules) } else { None })
    }

    /// A group's rows for the periods that begin within `times_ms`, period by period.
    pub(crate) async fn stored(
        &mut self,
        group: &GroupName,
        times_ms: Range<i64>,
    ) -> Result<Vec<Stored>> {
        let sql = "SELECT time_ms, serial, period_ms, body, level, contracts, lowest_price,
                       home_groups, steps, buyers, sellers, watts, prices, margins
                   FROM records WHERE group_name = $1 AND time_ms >= $2 AND time_ms < $3
                   ORDER BY time_ms, serial";
        let rows = self.read_records(sql, values![group, times_ms.start, times_ms.end]).await?;
        let stored = |row: Row| Ok(Stored { time_ms: row.get(0)?, serial: row.get(1)?, row });
        rows.into_iter().map(stored).collect()
    }
}

#[derive(Debug)]
pub(crate) struct NewRow {
    time_ms: i64,
    /// In the order of [`Self::INTO`].
    cells: [Value; 18],
}

/// What a new row holds besides its record.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RowKey<'a> {
    pub(crate) group: &'a GroupName,
    pub(crate) period: Period,
    pub(crate) length: PeriodLength,
    pub(crate) serial: i64,
    pub(crate) number: RecordNumber,
    pub(crate) checksum: u32,
}

impl NewRow {
    const INTO: &str = "records (group_name, time_ms, serial, record, period_ms,
        checksum, closes, body, level, contracts, lowest_price, home_groups, steps, buyers, sellers,
        watts, prices, margins)";

    pub(crate) fn new(key: RowKey<'_>, mut record: Record) -> Result<Self> {
        let (mut level, mut packed, mut closes) = (None, None, false);
        match &mut record {
            Record::Cleared(cleared) => {
                let Cleared { inputs, clearing, .. } = Arc::make_mut(cleared);
                let contracts = Packed::new(&inputs.book, std::mem::take(clearing).contracts());
                level = Some(inputs.level);
                packed = Some(contracts.ok_or_else(|| LedgerError::BadRecord {
                    group: key.group.clone(),
                    period: key.period,
                    cause: "a contract is of a form that the ledger cannot hold".into(),
                })?);
            }
            Record::Answered(answer) | Record::Corrected(answer) => {
                closes = answer.status.is_closed();
            }
            Record::Terms(_)
            | Record::Gap { .. }
            | Record::ClockJumped(_)
            | Record::Deal(_)
            | Record::Plan(_)
            | Record::Network(_) => {}
        }
        let body = miniz_oxide::deflate::compress_to_vec_zlib(&encode_record(&record), 1);
        let packed = packed.as_ref();
        let column = |n: usize| packed.map(|packed| packed.columns[n].clone()).into();
        let time_ms = key.period.start(key.length).as_millisecond();
        let cells = [
            key.group.into(),
            time_ms.into(),
            key.serial.into(),
            key.number.0.cast_signed().into(),
            i64::from(key.length.millis()).into(),
            i64::from(key.checksum.cast_signed()).into(),
            closes.into(),
            body.into(),
            level.into(),
            packed.map(|packed| packed.count as i64).into(),
            packed.map(|packed| packed.lowest_price).into(),
            packed.map(|packed| packed.home_groups.as_str()).into(),
            column(0),
            column(1),
            column(2),
            column(3),
            column(4),
            column(5),
        ];
        Ok(Self { time_ms, cells })
    }
}
