//! What each metric means. `docs/guide/monitoring.md` has the same list.

use metrics::{describe_counter, describe_gauge, describe_histogram, gauge};

/// Finest where a healthy period ends, and with an edge at each of its deadlines.
pub(crate) const SECONDS_BUCKETS: &[f64] =
    &[0.001, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.2, 0.3, 0.4, 0.5, 1.0, 5.0];

const COUNTERS: &[(&str, &str)] = &[
    ("dezent_periods_total", "Periods whose first outcome was announced."),
    ("dezent_provisional_periods_total", "Periods whose first outcome was not final."),
    ("dezent_late_periods_total", "Periods whose first outcome came after delivery had begun."),
    ("dezent_missed_periods_total", "Periods that a trading group did not clear."),
    ("dezent_traded_joules_total", "What a group's members have bought and sold, by level."),
    ("dezent_reserve_joules_total", "What they have bought from the reserve and sold to it."),
    ("dezent_savings_cents_total", "What they have gained against the reserve alone."),
    ("dezent_bridge_reserve_joules_total", "What a bridge has bought from the reserve and sold."),
    ("dezent_grid_curtailed_joules_total", "Flexible orders that the grid had no room for."),
    ("dezent_grid_losses_joules_total", "What a group's network has lost."),
    ("dezent_refused_leftovers_total", "Batches that a group's parent did not take."),
    ("dezent_refused_orders_total", "Members' orders that were not taken."),
    ("dezent_denied_total", "Calls that were refused for who made them."),
    ("dezent_over_limit_total", "Calls and streams that were refused past a limit."),
    ("dezent_winzent_deals_total", "Deals that reached each state."),
    ("dezent_winzent_messages_total", "Messages from peers."),
];

const GAUGES: &[(&str, &str)] = &[
    ("dezent_build_info", "Always 1; its label is the program's version."),
    ("dezent_trading", "1 while a group trades, else 0."),
    ("dezent_parent_linked", "1 while the link to the parent is up, else 0."),
    ("dezent_clock_skew_seconds", "How far a group's clock is ahead of its parent's."),
    ("dezent_children_connected", "Child groups with an open link."),
    ("dezent_members", "Members whose membership is running."),
    ("dezent_members_connected", "Members with an open stream."),
    ("dezent_open_periods", "Periods whose outcome is not final yet."),
    ("dezent_journal_backlog_records", "Records that are not durable yet."),
    ("dezent_ordered_watts", "The members' firm orders and flexible fills in the last period."),
    ("dezent_traded_watts", "What they bought and sold in it, by level."),
    ("dezent_price_cents_per_kwh", "The mean all-in price of that; NaN without trade."),
    ("dezent_cluster_watts", "What they bought in it within their own clusters."),
    ("dezent_reserve_watts", "What they bought from the reserve in it, and sold to it."),
    ("dezent_reserve_price_cents_per_kwh", "What the reserve charges and pays."),
    ("dezent_transformer_flow_watts", "What flows in through a group's transformer."),
    ("dezent_transformer_rating_watts", "What the transformer is rated for."),
    ("dezent_transformer_overload_watts", "How far the flow exceeds the rating."),
    ("dezent_grid_loading_ratio", "The current in a network's busiest line and transformer."),
    ("dezent_grid_voltage_ratio", "A network's lowest and highest voltage, over the nominal one."),
    ("dezent_grid_losses_watts", "What a group's network loses."),
    ("dezent_grid_curtailed_watts", "Flexible power that the grid had no room for."),
    ("dezent_grid_firm_violations", "How many of a network's limits firm power alone passes."),
    ("dezent_grid_unbooked_watts", "What the substation's meter shows beyond the orders."),
    ("dezent_grid_meter_up", "1 while the substation's meter gives readings, else 0."),
    ("dezent_grid_network_unusable", "1 while a group's network cannot be used, else 0."),
    ("dezent_grid_members_without_bus", "Members who have no place in their group's network."),
    ("dezent_tie_up", "1 while the link to a peer is up, else 0."),
    ("dezent_tie_booked_watts", "What Winzent deals put on a tie line."),
    ("dezent_tie_capacity_watts", "What the line may carry."),
    ("dezent_bridge_reserve_watts", "What a bridge bought from the reserve, and sold to it."),
    ("dezent_bridge_watts", "What deals brought in and took out in the last period."),
    ("dezent_bridge_balance_cents", "What the bridge has gained in all."),
    ("dezent_winzent_deals_in_doubt", "Accepted deals without word from the seller."),
    ("dezent_console_watched_groups", "Groups whose periods are kept for a viewer of the console."),
];

pub(crate) fn describe() {
    COUNTERS.iter().for_each(|&(name, help)| describe_counter!(name, help));
    GAUGES.iter().for_each(|&(name, help)| describe_gauge!(name, help));
    describe_histogram!("dezent_outcome_seconds", "From the gate to a period's first outcome.");
    describe_histogram!("dezent_journal_commit_seconds", "How long a journal commit took.");
    gauge!("dezent_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
}
