//! The metrics of how groups stand. They are set for each scrape, and so are also right for a
//! group that announces nothing.

use std::collections::BTreeSet;

use jiff::Timestamp;
use metrics::gauge;

use crate::ServerHandle;
use crate::driver::GroupSnapshot;

pub(crate) fn set_standing(server: &ServerHandle, snapshots: &[GroupSnapshot]) {
    let (roster, now) = (server.members.roster(), Timestamp::now());
    let children = server.config.groups.iter().filter(|spec| spec.parent.is_some());
    let children: BTreeSet<_> = children.map(|spec| &spec.name).collect();
    for GroupSnapshot { status, last_record, is_metered, .. } in snapshots {
        let group = &status.name;
        let set = |name: &'static str, value| gauge!(name, "group" => group.to_string()).set(value);
        let flag = |is_so: bool| f64::from(u8::from(is_so));
        let members = roster.members(group).filter(|(_, member)| member.is_active(now));
        let backlog = last_record.0.saturating_sub(server.driver.last_durable(group).0);

        set("dezent_trading", flag(status.state == dezent_group::State::Trading));
        set("dezent_members", members.count() as f64);
        set("dezent_members_connected", status.members_connected as f64);
        set("dezent_children_connected", status.children_connected as f64);
        set("dezent_open_periods", status.open_periods as f64);
        set("dezent_journal_backlog_records", backlog as f64);
        if children.contains(group) {
            let skew = status.clock_skew.filter(|_| status.linked_to.is_some());
            set("dezent_parent_linked", flag(status.linked_to.is_some()));
            set("dezent_clock_skew_seconds", skew.map_or(f64::NAN, |skew| skew.as_secs_f64()));
        }
        if let Some(is_metered) = *is_metered {
            set("dezent_grid_meter_up", flag(is_metered));
        }
        if !status.ties.is_empty() {
            set("dezent_winzent_deals_in_doubt", status.deals_in_doubt as f64);
            set("dezent_bridge_balance_cents", status.bridge_balance.as_ct());
        }
        for tie in &status.ties {
            let labels = [("group", group.to_string()), ("peer", tie.peer.to_string())];
            gauge!("dezent_tie_up", &labels).set(flag(tie.is_up));
            gauge!("dezent_tie_booked_watts", &labels).set(tie.booked.0 as f64);
            gauge!("dezent_tie_capacity_watts", &labels).set(tie.capacity.0 as f64);
        }
    }
}
