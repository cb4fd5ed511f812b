//! What a group knows from its journal: a fold over its records that forgets what is settled.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_market::{GroupName, GroupPlan, Inputs, Period, PeriodLength, Site};
use dezent_winzent::{Deal, DealKey, Delivery, Window};
use jiff::Timestamp;

use crate::deals::Deals;
use crate::in_force::InForce;
use crate::{
    Answered, Cleared, ClockJump, Numbered, PeriodLog, Record, RecordNumber, Status, Terms,
};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Memory {
    last_record: RecordNumber,
    terms: Option<(RecordNumber, Arc<Terms>)>,
    gap: Option<(RecordNumber, Period)>,
    jump: Option<(RecordNumber, ClockJump)>,
    logs: BTreeMap<Period, PeriodLog>,
    last_heard: Option<Period>,
    children: BTreeMap<GroupName, Unacknowledged>,
    deals: Deals,
    plans: InForce<GroupPlan>,
    sites: InForce<Site>,
}

/// The answers that a child may still ask for.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Unacknowledged {
    from: Period,
    earlier: Vec<Period>,
}

/// A record that no correct group can have written at this point.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MemoryError {
    #[error("record {found} follows record {last}")]
    NumberFalls { last: RecordNumber, found: RecordNumber },
    #[error("it is cleared after period {0}; periods are cleared once, in rising order")]
    PeriodFalls(Period),
    #[error("it is answered, but not cleared or already closed")]
    NotOpen,
    #[error("its first answer and its corrections are out of order")]
    AnswerOutOfOrder,
    #[error("a fill from above exceeds its order, breaks its limit, or was never asked for")]
    FillDoesNotFit,
}

impl Memory {
    /// Takes in the next record. After an error, the memory is as it was.
    ///
    /// The log of the record's period is there at least until the next call.
    pub fn apply(&mut self, Numbered { number, record }: Numbered) -> Result<(), MemoryError> {
        if number <= self.last_record {
            return Err(MemoryError::NumberFalls { last: self.last_record, found: number });
        }
        match record {
            Record::Terms(terms) => self.terms = Some((number, terms)),
            Record::Gap { until } => self.gap = Some((number, until)),
            Record::ClockJumped(jump) => self.jump = Some((number, jump)),
            Record::Cleared(cleared) => self.apply_cleared(number, cleared)?,
            Record::Answered(answered) => self.apply_answer(number, answered, false)?,
            Record::Corrected(answered) => self.apply_answer(number, answered, true)?,
            Record::Deal(deal) => self.deals.put(number, deal),
            Record::Plan(plan) => self.plans.put(number, plan),
            Record::Network(site) => self.sites.put(number, site),
        }
        self.last_record = number;
        self.forget_settled();
        Ok(())
    }

    /// The few records from which [`Self::apply`] rebuilds this memory, in rising order.
    pub fn live_records(&self) -> Vec<Numbered> {
        let terms = self.terms.clone().map(|(number, terms)| (number, Record::Terms(terms)));
        let gap = self.gap.map(|(number, until)| (number, Record::Gap { until }));
        let jump = self.jump.map(|(number, jump)| (number, Record::ClockJumped(jump)));
        let deals =
            self.deals.records().map(|(number, deal)| (*number, Record::Deal(deal.clone())));
        let settings = terms
            .into_iter()
            .chain(gap)
            .chain(jump)
            .chain(deals)
            .map(|(number, record)| Numbered { number, record });
        let mut records: Vec<_> = settings
            .chain(self.plans.records(Record::Plan))
            .chain(self.sites.records(Record::Network))
            .chain(self.logs().flat_map(PeriodLog::records))
            .collect();
        records.sort_by_key(|record| record.number);
        records
    }

    pub fn last_record(&self) -> RecordNumber {
        self.last_record
    }

    pub fn last_cleared(&self) -> Option<Period> {
        self.logs.keys().next_back().copied()
    }

    /// The time up to which the journal reaches; none for a group that has never had rules.
    pub fn end(&self) -> Option<Timestamp> {
        Some(self.first_unused().start(self.terms()?.period_length()))
    }

    pub fn terms(&self) -> Option<&Arc<Terms>> {
        self.terms.as_ref().map(|(_, terms)| terms)
    }

    pub fn plan(&self) -> Option<&Arc<GroupPlan>> {
        self.plans.current()
    }

    pub fn site(&self) -> Option<&Arc<Site>> {
        self.sites.current()
    }

    /// The clusters that the plan gives to the book of `group`, whose memory this is.
    pub fn clusters(&self, group: &GroupName, inputs: &Inputs) -> Vec<Vec<u32>> {
        let start = inputs.period.start(inputs.rules.period);
        self.plan().map(|plan| plan.clusters(start, group, &inputs.book)).unwrap_or_default()
    }

    /// What the next clearing takes as [`Inputs::last_flexible`].
    pub(crate) fn last_flexible(&self) -> Option<Period> {
        self.logs.values().next_back()?.cleared().inputs.latest_flexible()
    }

    pub fn log(&self, period: Period) -> Option<&PeriodLog> {
        self.logs.get(&period)
    }

    /// The periods that a correction may still change, oldest first.
    pub fn open_logs(&self) -> impl Iterator<Item = &PeriodLog> {
        self.logs().filter(|log| !log.is_closed())
    }

    /// From this period on, a period that the journal lacks was never cleared.
    pub fn knows_from(&self) -> Period {
        self.gap.map_or(Period(0), |(_, until)| until)
    }

    pub fn deal(&self, key: &DealKey) -> Option<&Deal> {
        self.deals.get(key)
    }

    /// What the clearing of `period` has to book of the deals. Time before `knows_from` may have
    /// been booked by a journal that was lost, and is left out.
    pub fn deliveries(
        &self,
        period: Period,
        length: PeriodLength,
        knows_from: Period,
    ) -> Vec<Delivery> {
        let last = self.logs.values().next_back().map(|log| (log.cleared_as(), log.time().until()));
        self.deals.deliveries(last, knows_from.start(length), Window::of_period(period, length))
    }

    pub(crate) fn deals(&self) -> impl Iterator<Item = &Deal> {
        self.deals.iter()
    }

    /// Earlier periods were cleared, by this journal or by one that was lost, or were passed over.
    pub(crate) fn first_unused(&self) -> Period {
        self.last_cleared().map_or(Period(0), |last| last.plus(1)).max(self.knows_from())
    }

    pub(crate) fn unconfirmed_jump(&self) -> Option<ClockJump> {
        self.jump.map(|(_, jump)| jump)
    }

    pub(crate) fn last_heard(&self) -> Option<Period> {
        self.last_heard
    }

    pub(crate) fn is_acknowledged(&self, child: &GroupName, period: Period) -> bool {
        let unacknowledged = self.children.get(child);
        unacknowledged.is_some_and(|open| period < open.from && !open.earlier.contains(&period))
    }

    fn logs(&self) -> impl Iterator<Item = &PeriodLog> {
        self.logs.values()
    }

    fn apply_cleared(
        &mut self,
        number: RecordNumber,
        cleared: Arc<Cleared>,
    ) -> Result<(), MemoryError> {
        let period = cleared.inputs.period;
        if let Some(last) = self.last_cleared().filter(|&last| last >= period) {
            return Err(MemoryError::PeriodFalls(last));
        }
        for source in &cleared.sources {
            let unacknowledged = Unacknowledged { from: period, earlier: source.open.clone() };
            self.children.insert(source.child.clone(), unacknowledged);
        }
        let log = PeriodLog::new(number, cleared);
        self.deals.forget_settled(log.time().until());
        self.logs.insert(period, log);
        self.jump = None;
        Ok(())
    }

    fn apply_answer(
        &mut self,
        number: RecordNumber,
        answered: Arc<Answered>,
        is_correction: bool,
    ) -> Result<(), MemoryError> {
        let open = self.logs.get_mut(&answered.period).filter(|log| !log.is_closed());
        let log = open.ok_or(MemoryError::NotOpen)?;
        let escalated = log.cleared().escalated_to.is_some();
        if is_correction != log.status().is_some() {
            return Err(MemoryError::AnswerOutOfOrder);
        }
        if !(answered.fills.is_empty() || escalated && log.has_room_for(&answered.fills)) {
            return Err(MemoryError::FillDoesNotFit);
        }
        if escalated && matches!(answered.status, Status::Provisional | Status::Final) {
            self.last_heard = self.last_heard.max(Some(answered.period));
        }
        log.push(number, answered);
        Ok(())
    }

    fn forget_settled(&mut self) {
        let is_needed = |log: &PeriodLog| {
            let (period, sources) = (log.period(), &log.cleared().sources);
            !log.is_closed()
                || sources.iter().any(|source| !self.is_acknowledged(&source.child, period))
                // These hold what `live_records` must not lose.
                || [self.last_cleared(), self.last_heard].contains(&Some(period))
                || log.last_record() == self.last_record
        };
        let settled: Vec<_> =
            self.logs().filter(|log| !is_needed(log)).map(PeriodLog::period).collect();
        for period in settled {
            self.logs.remove(&period);
        }
        let clearings = self.logs.values().map(PeriodLog::cleared_as);
        self.plans.forget_unused(clearings.clone());
        self.sites.forget_unused(clearings);
    }
}
