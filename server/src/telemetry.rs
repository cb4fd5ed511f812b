//! Logs and metrics of the market. Neither ever names a member or shows one member's power.

use std::time::Duration;

use dezent_group::{Announcement, Event, Now, State};
use dezent_market::{GroupName, Level, Side, Watts};
use dezent_winzent::Message;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};

use crate::GroupStatus;

/// A fault that repeats every period is logged this often.
const REPEAT_WARNINGS_AFTER: Duration = Duration::from_secs(60);

pub(crate) const SECONDS_BUCKETS: &[f64] =
    &[0.001, 0.002, 0.005, 0.01, 0.02, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 1.0, 5.0];

pub(crate) fn describe() {
    describe_counter!("dezent_periods_total", "Periods whose first outcome was announced.");
    describe_counter!(
        "dezent_provisional_periods_total",
        "Periods whose first outcome was not final."
    );
    describe_counter!("dezent_missed_periods_total", "Periods that a trading group did not clear.");
    describe_counter!(
        "dezent_refused_leftovers_total",
        "Batches that a group's parent did not take."
    );
    describe_counter!("dezent_refused_orders_total", "Members' orders that were not taken.");
    describe_counter!("dezent_denied_total", "Calls that were refused for who made them.");
    describe_counter!(
        "dezent_over_limit_total",
        "Calls and streams that were refused past a limit."
    );
    describe_gauge!("dezent_trading", "1 while a group trades, else 0.");
    describe_gauge!("dezent_parent_linked", "1 while the link to the parent is up, else 0.");
    describe_gauge!("dezent_members_connected", "Members with an open stream.");
    describe_gauge!("dezent_open_periods", "Periods whose outcome is not final yet.");
    describe_gauge!("dezent_ordered_watts", "What a group's members ordered in the last period.");
    describe_gauge!("dezent_bought_watts", "What they bought in it, by level.");
    describe_gauge!("dezent_cluster_watts", "What they bought within their own clusters.");
    describe_gauge!(
        "dezent_transformer_flow_watts",
        "What flows in through a group's transformer."
    );
    describe_gauge!("dezent_transformer_rating_watts", "What the transformer is rated for.");
    describe_gauge!("dezent_transformer_overload_watts", "How far the flow exceeds the rating.");
    describe_gauge!("dezent_tie_up", "1 while the link to a peer is up, else 0.");
    describe_gauge!("dezent_tie_booked_watts", "What Winzent deals put on a tie line.");
    describe_gauge!("dezent_tie_capacity_watts", "What the line may carry.");
    describe_gauge!(
        "dezent_bridge_watts",
        "What deals brought in and took out in the last period."
    );
    describe_gauge!("dezent_bridge_balance_cents", "What the bridge has gained since the start.");
    describe_gauge!(
        "dezent_winzent_deals_in_doubt",
        "Accepted deals without word from the seller."
    );
    describe_counter!("dezent_winzent_deals_total", "Deals that reached each state.");
    describe_counter!("dezent_winzent_messages_total", "Messages from peers.");
    describe_histogram!("dezent_outcome_seconds", "From the gate to a period's first outcome.");
    describe_histogram!("dezent_journal_commit_seconds", "How long a journal commit took.");
}

pub(crate) fn committed(took: Duration) {
    histogram!("dezent_journal_commit_seconds").record(took);
}

pub(crate) fn order_refused() {
    counter!("dezent_refused_orders_total").increment(1);
}

#[derive(Debug)]
pub(crate) struct GroupTelemetry {
    group: GroupName,
    last_warning: Option<Duration>,
    last_overload: Option<Duration>,
    was_paused: bool,
    highest_level: Level,
}

impl GroupTelemetry {
    pub(crate) fn new(group: &GroupName) -> Self {
        let (group, highest_level) = (group.clone(), Level::FIRST);
        let telemetry = Self {
            group,
            last_warning: None,
            last_overload: None,
            was_paused: false,
            highest_level,
        };
        // A series that appears only with its first fault would hide that fault from `rate`.
        telemetry.count("dezent_provisional_periods_total", 0);
        telemetry.count("dezent_missed_periods_total", 0);
        telemetry.count("dezent_refused_leftovers_total", 0);
        telemetry.set("dezent_trading", 0.0);
        telemetry
    }

    pub(crate) fn announced(&mut self, now: Now, told: &Announcement, status: &GroupStatus) {
        self.set("dezent_open_periods", status.open_periods as f64);
        if told.is_correction {
            return;
        }
        let since_gate = now.wall.duration_since(told.period.gate(told.rules.period));
        histogram!("dezent_outcome_seconds").record(since_gate.as_secs_f64());
        self.count("dezent_periods_total", 1);
        self.count("dezent_provisional_periods_total", (!told.is_final).into());
        self.set("dezent_parent_linked", u8::from(status.linked_to.is_some()).into());
        self.set("dezent_members_connected", status.members_connected as f64);
        self.set_power(told);
        self.set_loading(now, told);
        if !status.ties.is_empty() {
            self.set_ties(told, status);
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
                self.warn(
                    now,
                    format_args!(
                        "missed {count} periods from {first} on: the process was not given time"
                    ),
                );
            }
            Event::RefusedChild { child, refusal, .. } => {
                self.warn(
                    now,
                    format_args!("did not take the leftovers of \"{child}\": {refusal}"),
                );
            }
            Event::RefusedByParent { refusal, .. } => {
                self.count("dezent_refused_leftovers_total", 1);
                self.warn(now, format_args!("the parent did not take the leftovers: {refusal}"));
            }
            Event::UnusableTerms(cause) => {
                tracing::error!(group = %self.group, "trades without its parent: {cause}");
            }
            Event::UnusableAnswer { period } => tracing::error!(
                group = %self.group,
                "the parent's answer for period {period} does not fit the leftovers; run `dezent audit`"
            ),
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

    fn set_power(&mut self, told: &Announcement) {
        let totals = told.totals;
        for (side, watts) in
            [(Side::Buy, totals.ordered_to_buy), (Side::Sell, totals.ordered_to_sell)]
        {
            gauge!("dezent_ordered_watts", "group" => self.group.to_string(), "side" => side.to_string())
                .set(watts.0 as f64);
        }
        self.set("dezent_cluster_watts", told.totals.in_clusters.0 as f64);
        let mut bought = [0; Level::COUNT];
        let buyers =
            told.members().iter().filter(|(_, outcome)| outcome.order().side() == Side::Buy);
        for (level, fill) in buyers.flat_map(|(_, outcome)| outcome.fills()) {
            bought[level.index()] += fill.watts.0;
            self.highest_level = self.highest_level.max(level);
        }
        for level in Level::all().take_while(|&level| level <= self.highest_level) {
            gauge!("dezent_bought_watts", "group" => self.group.to_string(), "level" => level.to_string())
                .set(bought[level.index()] as f64);
        }
    }

    fn set_loading(&mut self, now: Now, told: &Announcement) {
        self.set("dezent_transformer_flow_watts", told.flow.0 as f64);
        let Some(rating) = told.rating else { return };
        let overload = told.overload();
        self.set("dezent_transformer_rating_watts", rating.0 as f64);
        self.set("dezent_transformer_overload_watts", overload.0 as f64);
        if overload > Watts::ZERO && is_due(&mut self.last_overload, now) {
            tracing::warn!(group = %self.group, "firm orders exceed the transformer's {rating} by {overload}");
        }
    }

    fn set_ties(&self, told: &Announcement, status: &GroupStatus) {
        self.set("dezent_winzent_deals_in_doubt", status.deals_in_doubt as f64);
        self.set("dezent_bridge_balance_cents", status.bridge_balance.as_ct());
        let bridge = told.totals.bridge;
        for (direction, watts) in [("in", bridge.received), ("out", bridge.sent)] {
            gauge!("dezent_bridge_watts", "group" => self.group.to_string(), "direction" => direction)
                .set(watts.0 as f64);
        }
        for tie in &status.ties {
            let labels = [("group", self.group.to_string()), ("peer", tie.peer.to_string())];
            gauge!("dezent_tie_up", &labels).set(u8::from(tie.is_up));
            gauge!("dezent_tie_booked_watts", &labels).set(tie.booked.0 as f64);
            gauge!("dezent_tie_capacity_watts", &labels).set(tie.capacity.0 as f64);
        }
    }

    fn state_changed(&mut self, state: State) {
        self.set("dezent_trading", u8::from(state == State::Trading).into());
        let is_paused = !matches!(state, State::Trading | State::Stopping);
        if is_paused {
            tracing::warn!(group = %self.group, "{state}");
        } else if self.was_paused {
            tracing::info!(group = %self.group, "{state}");
        }
        self.was_paused = is_paused;
    }

    fn warn(&mut self, now: Now, text: std::fmt::Arguments<'_>) {
        if is_due(&mut self.last_warning, now) {
            tracing::warn!(group = %self.group, "{text}");
        }
    }

    fn count(&self, name: &'static str, by: u64) {
        counter!(name, "group" => self.group.to_string()).increment(by);
    }

    fn set(&self, name: &'static str, value: f64) {
        gauge!(name, "group" => self.group.to_string()).set(value);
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
