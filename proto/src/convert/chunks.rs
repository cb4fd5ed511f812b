//! Reports and answers, cut into messages that gRPC's 4 MiB limit lets through, and joined again.

use std::sync::Arc;

use dezent_group::{Answer, Asking, Down, Leftovers, PlacedFill, Report};
use dezent_market::{Account, Book, BookError, Entry, GroupName, Level, Period};
use jiff::Timestamp;

use super::WireError;
use crate::v1::{self, link_response::Kind};

/// Fits the limit even if every order comes from a home group of its own with the longest name.
const CHUNK: usize = 20_000;

pub fn report_chunks(report: &Report) -> Vec<v1::Report> {
    let empty = v1::Report { period: report.period.0, has_more: true, ..Default::default() };
    let (mut full, mut last, mut room) = (Vec::new(), empty.clone(), CHUNK);
    for (group, mut entries) in report.leftovers.iter().flat_map(|left| left.book.groups()) {
        while !entries.is_empty() {
            if room == 0 {
                full.push(std::mem::replace(&mut last, empty.clone()));
                room = CHUNK;
            }
            let (part, rest) = entries.split_at(room.min(entries.len()));
            let mut orders = v1::PackedOrders::with_capacity(part.len());
            part.iter().for_each(|entry| orders.push(entry.account.0, &entry.order));
            last.leftovers
                .push(v1::HomeGroupOrders { group: group.to_string(), orders: Some(orders) });
            (entries, room) = (rest, room - part.len());
        }
    }
    let open = report.open.iter();
    full.push(v1::Report {
        rules_fingerprint: report.leftovers.as_ref().map(|left| left.rules_fingerprint),
        open: open
            .map(|ask| v1::OpenPeriod { period: ask.period.0, is_heard: ask.heard })
            .collect(),
        flow: report.flow.map(Into::into),
        has_more: false,
        ..last
    });
    full
}

#[derive(Debug, Default)]
pub struct ReportAssembler {
    period: Option<u64>,
    sections: Vec<(GroupName, Vec<Entry>)>,
    orders: usize,
}

impl ReportAssembler {
    /// The whole report, once its last chunk is in.
    pub fn push(&mut self, chunk: v1::Report) -> Result<Option<Report>, WireError> {
        if *self.period.get_or_insert(chunk.period) != chunk.period {
            return Err(WireError::Inconsistent("a report breaks off before its last chunk"));
        }
        if chunk.open.len() > Report::MAX_OPEN {
            return Err(WireError::Inconsistent("a report has more than 64 open periods"));
        }
        chunk.leftovers.into_iter().try_for_each(|part| self.push_orders(part))?;
        if chunk.has_more {
            return Ok(None);
        }
        let mut book = Book::default();
        for (group, entries) in std::mem::take(self).sections {
            book.push_section(&group, entries)?;
        }
        let open = chunk.open.iter();
        Ok(Some(Report {
            period: Period(chunk.period),
            leftovers: (chunk.rules_fingerprint)
                .map(|rules_fingerprint| Leftovers { rules_fingerprint, book }),
            open: open
                .map(|ask| Asking { period: Period(ask.period), heard: ask.is_heard })
                .collect(),
            flow: chunk.flow.map(TryInto::try_into).transpose()?,
        }))
    }

    fn push_orders(&mut self, part: v1::HomeGroupOrders) -> Result<(), WireError> {
        let packed = part.orders.filter(|orders| !orders.owners.is_empty());
        let packed = packed.ok_or(WireError::Missing("orders"))?;
        self.orders += packed.owners.len();
        if self.orders > Book::MAX_ORDERS {
            return Err(BookError::TooLarge.into());
        }
        let mut entries = Vec::with_capacity(packed.owners.len());
        for (&account, order) in packed.owners.iter().zip(packed.orders()?) {
            entries.push(Entry { account: Account(account), order: order.try_into()? });
        }
        match self.sections.last_mut() {
            Some((group, earlier)) if group.as_str() == part.group => earlier.extend(entries),
            _ => self.sections.push((part.group.parse()?, entries)),
        }
        Ok(())
    }
}

pub fn down_chunks(message: &Down) -> Vec<v1::LinkResponse> {
    let kinds = match message {
        Down::Terms { parent, terms } => vec![Kind::Terms(v1::Terms::new(parent, terms))],
        Down::Clock(time) => vec![Kind::ClockUnixMs(time.as_millisecond())],
        Down::Refused { period, refusal } => {
            vec![Kind::Refused(v1::LeftoversRefused::new(*period, *refusal))]
        }
        Down::Answer(answer) => answer_chunks(answer).map(Kind::Answer).collect(),
    };
    kinds.into_iter().map(|kind| v1::LinkResponse { kind: Some(kind) }).collect()
}

fn answer_chunks(answer: &Answer) -> impl Iterator<Item = v1::Answer> {
    let count = answer.fills.len().max(answer.curtailed.len()).div_ceil(CHUNK).max(1);
    let fills = |nth: usize| {
        let part = answer.fills.chunks(CHUNK).nth(nth)?;
        let mut packed = v1::PackedFills::with_capacity(part.len());
        part.iter().for_each(|&fill| packed.push(fill));
        Some(packed)
    };
    (0..count).map(move |nth| v1::Answer {
        period: answer.period.0,
        status: v1::AnswerStatus::from(answer.status).into(),
        leftovers_fingerprint: answer.book_fingerprint,
        fills: fills(nth),
        curtailed: answer.curtailed.chunks(CHUNK).nth(nth).unwrap_or_default().to_vec(),
        supply: answer.supply.map(Into::into),
        has_more: nth + 1 < count,
    })
}

#[derive(Debug, Default)]
pub struct DownAssembler {
    period: Option<u64>,
    fills: Vec<PlacedFill>,
    curtailed: Vec<u32>,
}

impl DownAssembler {
    /// The whole message, once its last chunk is in. What a later release has added is skipped.
    pub fn push(&mut self, chunk: v1::LinkResponse) -> Result<Option<Down>, WireError> {
        Ok(match chunk.kind {
            Some(Kind::Terms(terms)) => Some(Down::Terms {
                parent: terms.parent.parse()?,
                terms: Arc::new((&terms).try_into()?),
            }),
            Some(Kind::ClockUnixMs(ms)) => Timestamp::from_millisecond(ms).ok().map(Down::Clock),
            Some(Kind::Refused(refused)) => (refused.refusal())
                .map(|refusal| Down::Refused { period: Period(refused.period), refusal }),
            Some(Kind::Answer(answer)) => self.push_answer(&answer)?.map(Down::Answer),
            None => None,
        })
    }

    fn push_answer(&mut self, chunk: &v1::Answer) -> Result<Option<Answer>, WireError> {
        if *self.period.get_or_insert(chunk.period) != chunk.period {
            return Err(WireError::Inconsistent("an answer breaks off before its last chunk"));
        }
        if let Some(packed) = &chunk.fills {
            if self.fills.len() + packed.positions.len() > Book::MAX_ORDERS * Level::COUNT {
                return Err(WireError::Inconsistent("an answer has more fills than any book can"));
            }
            self.fills.reserve(packed.positions.len());
            packed.try_for_each(|fill| {
                self.fills.push(fill);
                Ok(())
            })?;
        }
        if self.curtailed.len() + chunk.curtailed.len() > Book::MAX_ORDERS * Level::COUNT {
            return Err(WireError::Inconsistent("an answer curtails more orders than a book has"));
        }
        self.curtailed.extend(&chunk.curtailed);
        if chunk.has_more {
            return Ok(None);
        }
        let Self { fills, curtailed, .. } = std::mem::take(self);
        Ok(Some(Answer {
            period: Period(chunk.period),
            status: chunk.status().try_into()?,
            book_fingerprint: chunk.leftovers_fingerprint,
            fills,
            curtailed,
            supply: chunk.supply.map(Into::into),
        }))
    }
}

#[cfg(test)]
mod tests {
    use dezent_group::Status;
    use dezent_market::{
        Concession, Fill, Flow, FlowReport, Order, PassUp, Price, Side, Supply, Voltage, Watts,
    };
    use prost::Message;

    use super::*;

    #[test]
    fn a_large_report_counts_only_when_whole() {
        let firm = Order::firm(Side::Sell, Order::MAX_WATTS, Price::MAX, Concession::FULL);
        let order = firm.unwrap().with_limit(Some(Price::MAX)).unwrap();
        let entries = |count| {
            (0..count).map(move |n| Entry { account: Account(u32::MAX - count + n), order })
        };
        let mut book = Book::default();
        for group in 0..CHUNK + 5 {
            book.push_section(&format!("{group:0128}").parse().unwrap(), entries(1)).unwrap();
        }
        book.push_section(&"large".parse().unwrap(), entries(45_000)).unwrap();
        let report = Report {
            period: Period(9),
            leftovers: Some(Leftovers { rules_fingerprint: 7, book }),
            open: vec![Asking { period: Period(8), heard: true }],
            flow: Some(FlowReport {
                settled: Flow { watts: -1, vars: 2 },
                buying: Flow { watts: 3, vars: 4 },
                selling: Flow { watts: -5, vars: 6 },
                leeway: [Watts(9), Watts(10)],
                lowest: Voltage(7),
                highest: Voltage(8),
            }),
        };

        let chunks = report_chunks(&report);
        assert!(chunks.iter().all(|chunk| chunk.encoded_len() < 4 << 20));
        let mut assembler = ReportAssembler::default();
        let joined: Vec<_> =
            chunks.into_iter().map(|chunk| assembler.push(chunk).unwrap()).collect();
        assert!(joined == [None, None, None, Some(report)]);
    }

    #[test]
    fn answers_of_any_size_come_back_whole() {
        let fill = Fill::at(Watts(5), Price(-3));
        let mut assembler = DownAssembler::default();
        for count in [0, CHUNK as u32, CHUNK as u32 + 1] {
            let fills =
                (0..count).map(|position| PlacedFill { position, level: Level::FIRST, fill });
            let answer = Down::Answer(Answer {
                period: Period(9),
                status: Status::Provisional,
                book_fingerprint: Some(7),
                fills: fills.collect(),
                curtailed: (0..2 * count).collect(),
                supply: Some(Supply {
                    expected: Voltage(2),
                    low: Voltage(1),
                    high: Voltage(3),
                    pass_up: PassUp { buys: count == 0, sells: count > 0 },
                }),
            });
            let chunks = down_chunks(&answer).into_iter();
            let joined: Vec<_> =
                chunks.filter_map(|chunk| assembler.push(chunk).unwrap()).collect();
            assert!(joined == [answer]);
        }
    }
}
