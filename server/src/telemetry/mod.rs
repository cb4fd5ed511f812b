//! Logs and metrics of the market. Neither ever names a member or shows one member's power.

mod catalogue;
mod grid;
mod standing;
mod trade;

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::time::Duration;

use dezent_group::{Announcement, Event, GridState, Now, State};
use dezent_market::{GroupName, Watts};
use dezent_winzent::Message;
use metrics::{counter, histogram};

pub(crate) use self::catalogue::{SECONDS_BUCKETS, describe};
use self::grid::{GridSeries, firm_violation};
pub(crate) use self::standing::set_standing;
use self::trade::TradeSeries;

/// A fault that repeats every period is logged this often.
const REPEAT_WARNINGS_AFTER: Duration = Duration::from_secs(60);

pub(crate) fn committed(took: Duration) {
    histogram!("dezent_journal_commit_seconds").record(took);
}

pub(crate) fn order_refused() {
    counter!("dezent_refused_orders_total").increment(1);
}

#[derive(Debug)]
pub(crate) struct GroupTelemetry {
    group: GroupName,
    /// For each kind of event, so that one fault does not hide another.
    last_warnings: HashMap<Discriminant<Event>, Option<Duration>>,
    last_overload: Option<Duration>,
    last_violation: Option<Duration>,
    was_paused: bool,
    grid: GridSeries,
    trade: TradeSeries,
}

impl GroupTelemetry {
    pub(crate) fn new(group: &GroupName, has_ties: bool) -> Self {
        let telemetry = Self {
            group: group.clone(),
            last_warnings: HashMap::new(),
            last_overload: None,
            last_violation: None,
            was_paused: false,
            grid: GridSeries::new(group),
            trade: TradeSeries::new(group, has_ties),
        };
        // A series that appears only with its first fault would hide that fault from `rate`.
        telemetry.count("dezent_missed_periods_total", 0);
        telemetry.count("dezent_refused_leftovers_total", 0);
        for name in
            ["dezent_refused_orders_total", "dezent_denied_total", "dezent_over_limit_total"]
        {
            counter!(name).increment(0);
        }
        telemetry
    }

    pub(crate) fn announced(
        &mut self,
        now: Now,
        announced: &Announcement,
        grid: Option<&GridState>,
    ) {
        if announced.is_correction {
            return;
        }
        self.trade.add(now, announced);
        self.grid.add(announced, grid);
        if let Some(state) = grid.filter(|it| it.collapsed || !it.violations.is_empty())
            && is_due(&mut self.last_violation, now)
            && let Some(violation) = firm_violation(state)
        {
            tracing::warn!(group = %self.group, "firm power alone {violation}");
        }
        let overload = announced.overload();
        if let Some(rating) = announced.rating
            && overload > Watts::ZERO
            && is_due(&mut self.last_overload, now)
        {
            tracing::warn!(group = %self.group, "firm orders exceed the transformer's {rating} by {overload}");
        }
    }

    pub(crate) fn heard_from_peer(&self, message: &Message) {
        counter!("dezent_winzent_messages_total", "group" => self.group.to_string(), "type" => message.body.name())
            .increment(1);
    }

    pub(crate) fn note(&mut self, now: Now, event: &Event) {
        match event {
            Event::StateChanged(state) => self.state_changed(*state),
            Event::Missed { first, count } => {
                self.count("dezent_missed_periods_total", *count);
                let text = format!(
                    "missed {count} periods from {first} on: the process was not given time"
                );
                self.warn(now, event, &text);
            }
            Event::RefusedChild { child, refusal, .. } => {
                let text = format!("did not take the leftovers of \"{child}\": {refusal}");
                self.warn(now, event, &text);
            }
            Event::RefusedByParent { refusal, .. } => {
                self.count("dezent_refused_leftovers_total", 1);
                self.warn(now, event, &format!("the parent did not take the leftovers: {refusal}"));
            }
            Event::UnusableTerms(cause) => {
                tracing::error!(group = %self.group, "trades without its parent: {cause}");
            }
            Event::UnusableAnswer { period } => tracing::error!(
                group = %self.group,
                "the parent's answer for period {period} does not fit the leftovers; run `dezent audit`"
            ),
            Event::ChildWithoutBus(child) => {
                let text = format!(
                    "the network has no bus for the child \"{child}\", so its flexible orders get \
                     nothing here; add a [[group.child]] with its name and bus"
                );
                self.warn(now, event, &text);
            }
            Event::MeterFrozen => {
                let text = "the substation's meter repeats one value although the flow has changed, so it \
                            counts as failed";
                self.warn(now, event, text);
            }
            Event::JournalWasRestored => tracing::warn!(
                group = %self.group,
                "a child has seen answers that this journal lacks; it counts as restored from a backup"
            ),
            Event::Deal { side, state } => {
                let role = side.map_or("carry".to_owned(), |side| side.to_string());
                counter!("dezent_winzent_deals_total", "group" => self.group.to_string(), "role" => role, "state" => state.name())
                    .increment(1);
            }
            other => tracing::info!(group = %self.group, "{other:?}"),
        }
    }

    fn state_changed(&mut self, state: State) {
        let is_paused = !matches!(state, State::Trading | State::Stopping);
        if is_paused {
            tracing::warn!(group = %self.group, "{state}");
        } else if self.was_paused {
            tracing::info!(group = %self.group, "{state}");
        }
        self.was_paused = is_paused;
    }

    fn warn(&mut self, now: Now, event: &Event, text: &str) {
        if is_due(self.last_warnings.entry(discriminant(event)).or_default(), now) {
            tracing::warn!(group = %self.group, "{text}");
        }
    }

    fn count(&self, name: &'static str, by: u64) {
        counter!(name, "group" => self.group.to_string()).increment(by);
    }
}

/// Whether a warning that was `last` given may be given again; if so, it counts as given.
fn is_due(last: &mut Option<Duration>, now: Now) -> bool {
    let is_due = last.is_none_or(|last| last + REPEAT_WARNINGS_AFTER <= now.steady);
    if is_due {
        *last = Some(now.steady);
    }
    is_due
}
