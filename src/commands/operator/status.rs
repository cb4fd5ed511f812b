//! `dezent status`: the running server's groups.

use std::io::Write;

use anyhow::anyhow;
use dezent_proto::v1;
use serde_json::{Value, json};

use super::{ServerArgs, answer, edits, standing_word};
use crate::failure::CommandResult;
use crate::runtime::block_on;
use crate::table::{print_json, print_table};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    server: ServerArgs,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let (edits, status) = block_on(async {
        let (config, mut admin) = args.server.connect().await?;
        let status = answer(admin.get_status(v1::GetStatusRequest {})).await?;
        if let Err(waiting) = config.check_restore() {
            eprintln!("Note: {waiting}.");
        }
        Ok((edits::in_status(&config, &status), status))
    })?;
    if args.json {
        let groups: Vec<_> = status.groups.iter().map(as_json).collect();
        let ledger = json!({"backlog": status.ledger_backlog, "trouble": status.ledger_trouble});
        print_json(&json!({"groups": groups, "ledger": ledger, "edits": edits::as_json(&edits)}))?;
    } else {
        let heading = ["GROUP", "LEVEL", "PARENT", "MEMBERS CONNECTED", "CHILDREN", "STATE"];
        print_table(heading, status.groups.iter().map(as_row))?;
        print_ties(&status.groups)?;
        for group in &status.groups {
            for v1::RefusedLink { group: other, cause } in &group.refused_links {
                let own = &group.name;
                writeln!(std::io::stdout(), "No link from \"{own}\" to \"{other}\": {cause}.")?;
            }
            if let Some(trouble) = &group.network_trouble {
                writeln!(std::io::stdout(), "In \"{}\", {trouble}.", group.name)?;
            }
        }
        edits.iter().try_for_each(|edit| writeln!(std::io::stdout(), "In the config, {edit}."))?;
        if let Some(trouble) = &status.ledger_trouble {
            eprintln!("The ledger lacks {} records: {trouble}", status.ledger_backlog);
        }
    }
    match status.groups.iter().find(|group| !group.is_trading) {
        Some(group) => Err(anyhow!("group \"{}\" is {}", group.name, group.state).into()),
        None => Ok(()),
    }
}

fn print_ties(groups: &[v1::GroupStatus]) -> std::io::Result<()> {
    let kw = |watts: u64| watts as f64 / 1e3;
    let rows = groups.iter().flat_map(|group| {
        group.ties.iter().map(|tie| {
            let link = if tie.is_up { "up" } else { "DOWN" };
            let load = format!("{:.1} of {:.1} kW", kw(tie.booked_w), kw(tie.capacity_w));
            [group.name.clone(), tie.peer.clone(), link.to_owned(), load]
        })
    });
    if groups.iter().all(|group| group.ties.is_empty()) {
        return Ok(());
    }
    writeln!(std::io::stdout())?;
    print_table(["GROUP", "TIE TO", "LINK", "BOOKED"], rows)
}

fn as_row(group: &v1::GroupStatus) -> [String; 6] {
    let parent = match (group.parent.as_str(), group.is_linked) {
        ("", _) => "-".to_owned(),
        (parent, true) => format!("{parent} (linked)"),
        (parent, false) => format!("{parent} (NOT linked)"),
    };
    let members = format!("{} of {}", group.members_connected, group.members);
    let (level, children) = (group.level.to_string(), group.children_connected.to_string());
    [group.name.clone(), level, parent, members, children, group.state.clone()]
}

fn as_json(group: &v1::GroupStatus) -> Value {
    let neighbours = group.neighbours.iter().map(|other| {
        let standing = standing_word(other.standing());
        json!({"name": other.name, "is_peer": other.is_peer, "subtree": other.subtree, "standing": standing})
    });
    let ties = group.ties.iter().map(|tie| {
        json!({"peer": tie.peer, "is_up": tie.is_up, "capacity_w": tie.capacity_w, "booked_w": tie.booked_w})
    });
    let refused =
        group.refused_links.iter().map(|it| json!({"group": it.group, "cause": it.cause}));
    json!({
        "name": group.name,
        "level": group.level,
        "is_trading": group.is_trading,
        "state": group.state,
        "parent": Some(&group.parent).filter(|parent| !parent.is_empty()),
        "is_linked": group.is_linked,
        "clock_skew_ms": group.clock_skew_ms,
        "members": group.members,
        "members_connected": group.members_connected,
        "children_connected": group.children_connected,
        "open_periods": group.open_periods,
        "neighbours": neighbours.collect::<Vec<_>>(),
        "ties": ties.collect::<Vec<_>>(),
        "refused_links": refused.collect::<Vec<_>>(),
        "network_trouble": group.network_trouble,
        "deals_in_doubt": group.deals_in_doubt,
    })
}
