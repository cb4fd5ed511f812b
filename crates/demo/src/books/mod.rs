//! The books of a simulation: what servers and meters would have left, without single periods.

mod folder;
mod quarter;
mod writer;

use std::ops::Range;
use std::path::Path;

use dezent_market::Energy;
use dezent_scenario::Scenario;
use dezent_sim::{Step, quarter_hour};
use jiff::Timestamp;
use tokio::runtime::Runtime;

use self::quarter::OpenQuarter;
pub(crate) use self::writer::meter_ids;
use self::writer::{Batch, Writer};
use crate::DemoError;

/// Quarter hours are written a day at a time, or sooner if all members together have this many.
const MEMBER_QUARTERS_AT_ONCE: usize = 50_000;
const QUARTERS_PER_DAY: usize = 96;

/// Takes every step of one run. Unless it is finished, it leaves its folder empty.
///
/// Its methods block, so an asynchronous task must not call them.
#[derive(Debug)]
pub struct SimulatedBooks<'a> {
    scenario: &'a Scenario,
    end_ms: i64,
    open: OpenQuarter,
    batch: Batch,
    writer: Writer<'a>,
    runtime: Runtime,
}

impl<'a> SimulatedBooks<'a> {
    /// Refuses a folder that holds anything.
    pub fn create(
        folder: &Path,
        scenario: &'a Scenario,
        range: &Range<Timestamp>,
    ) -> Result<Self, DemoError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
        Ok(Self {
            writer: runtime.block_on(Writer::create(folder, scenario, range))?,
            end_ms: range.end.as_millisecond(),
            open: OpenQuarter::new(scenario, quarter_hour(range.start)),
            batch: Batch::new(scenario, quarter_hour(range.start).start),
            scenario,
            runtime,
        })
    }

    /// A step may reach over many quarter hours.
    pub fn add(&mut self, step: &Step<'_>) -> anyhow::Result<()> {
        let mut from_ms = step.millis.start;
        while from_ms < step.millis.end {
            let quarter_end_ms = self.open.during.end.as_millisecond().min(self.end_ms);
            let until_ms = quarter_end_ms.min(step.millis.end);
            anyhow::ensure!(from_ms < until_ms, "the run goes beyond the end of its books");
            self.open.add(self.scenario, step, from_ms..until_ms);
            if until_ms == quarter_end_ms {
                self.close_quarter()?;
            }
            from_ms = until_ms;
        }
        Ok(())
    }

    /// Call it after the last step.
    pub fn finish(self) -> anyhow::Result<()> {
        let is_whole = self.end_ms <= self.batch.start.as_millisecond();
        anyhow::ensure!(is_whole, "the run has ended before the end of its books");
        self.runtime.block_on(self.writer.finish())
    }

    fn close_quarter(&mut self) -> anyhow::Result<()> {
        let next = quarter_hour(self.open.during.end);
        let is_last = self.end_ms <= next.start.as_millisecond();
        let closed = std::mem::replace(&mut self.open, OpenQuarter::new(self.scenario, next));
        self.batch.push(closed.sums(self.scenario), closed.metered());

        let most = (MEMBER_QUARTERS_AT_ONCE / self.scenario.members.len()).min(QUARTERS_PER_DAY);
        if is_last || self.batch.quarters() >= most {
            let next = Batch::new(self.scenario, self.open.during.start);
            let batch = std::mem::replace(&mut self.batch, next);
            self.runtime.block_on(self.writer.write(batch))?;
        }
        Ok(())
    }
}

/// Import and export.
type Metered = [Energy; 2];
