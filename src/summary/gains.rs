//! What each member gains or loses by a plan of clusters.

use std::io::{self, Write};

use dezent_market::{GroupName, MemberName, Money};
use dezent_report::clusters::gains::FILE;
use dezent_scenario::Scenario;
use dezent_sim::{MemberGain, PlanGains};

use crate::table::print_figures;

/// A longer list is cut down to its two ends.
const MOST_ROWS: usize = 50;
const ROWS_AT_EACH_END: usize = 10;

#[derive(Debug, serde::Serialize)]
pub struct GainList {
    gain_ct: f64,
    members_gaining: usize,
    members_losing: usize,
    /// The highest gain first.
    members: Vec<Row>,
}

#[derive(Debug, serde::Serialize)]
struct Row {
    member: MemberName,
    group: GroupName,
    savings_without_plan_ct: f64,
    savings_ct: f64,
    gain_ct: f64,
    bought_in_cluster_kwh: f64,
    sold_in_cluster_kwh: f64,
}

impl GainList {
    pub fn new(scenario: &Scenario, gains: &PlanGains) -> Self {
        let members = gains.best_first();
        let each = || members.iter().map(MemberGain::gain);
        let row = |it: &MemberGain| {
            let member = &scenario.members[it.member];
            Row {
                member: member.name.clone(),
                group: scenario.groups[member.group].name.clone(),
                savings_without_plan_ct: it.savings_without_plan.as_ct(),
                savings_ct: it.savings.as_ct(),
                gain_ct: it.gain().as_ct(),
                bought_in_cluster_kwh: it.bought_in_cluster.as_kwh(),
                sold_in_cluster_kwh: it.sold_in_cluster.as_kwh(),
            }
        };
        Self {
            gain_ct: each().sum::<Money>().as_ct(),
            members_gaining: each().filter(|&gain| gain > Money::ZERO).count(),
            members_losing: each().filter(|&gain| gain < Money::ZERO).count(),
            members: members.iter().map(row).collect(),
        }
    }

    pub fn print(&self) -> io::Result<()> {
        let Self { gain_ct, members_gaining, members_losing, members } = self;
        let (mut out, count) = (io::stdout(), members.len());
        writeln!(
            out,
            "\nagainst no plan: {members_gaining} of {count} members gain, {members_losing} lose, \
             and the total changes by {gain_ct:.3} ct"
        )?;
        if members_gaining + members_losing == 0 {
            writeln!(
                out,
                "a plan moves money only in a group with a closing call, and without a parent, \
                 children or trading devices; elsewhere it chooses who trades with whom"
            )?;
        }
        let hidden =
            if count > MOST_ROWS { ROWS_AT_EACH_END..count - ROWS_AT_EACH_END } else { 0..0 };
        let shown = members[..hidden.start].iter().chain(&members[hidden.end..]);
        let heading =
            ["member", "saved without ct", "with the plan ct", "gain ct", "in its cluster kWh"];
        print_figures(heading, shown.map(Row::cells), 1)?;
        if !hidden.is_empty() {
            writeln!(
                out,
                "these are the first and the last {ROWS_AT_EACH_END}; --report DIR writes all \
                 {count} to {FILE}, and --json lists them too"
            )?;
        }
        Ok(())
    }
}

impl Row {
    fn cells(&self) -> [String; 5] {
        [
            self.member.to_string(),
            format!("{:.3}", self.savings_without_plan_ct),
            format!("{:.3}", self.savings_ct),
            format!("{:.3}", self.gain_ct),
            format!("{:.3}", self.bought_in_cluster_kwh + self.sold_in_cluster_kwh),
        ]
    }
}
