//! `dezent clusters set`, `show` and `remove`: the plan that running groups trade by.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use dezent_clusters::plan_to_json;
use dezent_market::{DailyPlan, MemberName};
use dezent_proto::v1;

use super::{Admin, GroupArgs, all_members, answer};
use crate::failure::{Blame, CommandResult};
use crate::plan_file;
use crate::runtime::block_on;
use crate::table::print_table;

#[derive(Debug, clap::Subcommand)]
pub enum Action {
    /// Have the running server's groups trade by a plan, in place of any earlier one
    Set(SetArgs),
    /// Print the plan that a running group trades by
    Show(GroupArgs),
    /// Have the running server's groups trade without clusters
    Remove(GroupArgs),
}

#[derive(Debug, clap::Args)]
pub struct SetArgs {
    /// A file from `dezent clusters --plan`
    plan: PathBuf,

    #[command(flatten)]
    own: GroupArgs,
}

pub fn run(action: &Action) -> CommandResult {
    block_on(async {
        match action {
            Action::Set(SetArgs { plan, own }) => set(plan, own).await,
            Action::Show(own) => show(own).await,
            Action::Remove(own) => remove(own).await,
        }
    })
}

/// A group without a member in the plan keeps the one that it has.
async fn set(path: &Path, own: &GroupArgs) -> CommandResult {
    let plan = plan_file::read(path).bad_input()?;
    let (named, (_, mut admin)) = (plan.members(), own.server.connect().await?);
    let (mut parts, mut found) = (Vec::new(), HashSet::new());
    for group in groups(own, &mut admin).await? {
        let (_, members) = all_members(&mut admin, group.clone()).await?;
        let names = members.into_iter().filter_map(|it| it.member?.name.parse().ok());
        let here: HashSet<MemberName> = names.filter(|name| named.contains(name)).collect();
        if !here.is_empty() {
            parts.push((group, plan.among(|name| here.get(name).cloned())));
            found.extend(here);
        }
    }
    plan_file::check_names(path, &plan, |name| found.contains(name)).bad_input()?;
    let mut rows = Vec::new();
    for (group, part) in parts {
        let request =
            v1::SetClusterPlanRequest { group: group.clone(), plan: Some((&part).into()) };
        answer(admin.set_cluster_plan(request)).await?;
        let most = part.windows().iter().map(|window| window.clusters.len()).max().unwrap_or(0);
        rows.push([group, part.members().len().to_string(), most.to_string()]);
    }
    Ok(print_table(["GROUP", "MEMBERS IN CLUSTERS", "MOST CLUSTERS AT A TIME"], rows)?)
}

async fn show(own: &GroupArgs) -> CommandResult {
    let request = v1::GetClusterPlanRequest { group: own.on_wire() };
    let found = answer(own.server.connect().await?.1.get_cluster_plan(request)).await?;
    let plan =
        found.plan.ok_or_else(|| anyhow!("the group has no plan, and trades without clusters"))?;
    let plan = DailyPlan::try_from(plan).context("the server's plan cannot be read")?;
    Ok(write!(std::io::stdout().lock(), "{}", plan_to_json(&plan))?)
}

async fn remove(own: &GroupArgs) -> CommandResult {
    let (_, mut admin) = own.server.connect().await?;
    for group in groups(own, &mut admin).await? {
        answer(admin.set_cluster_plan(v1::SetClusterPlanRequest { group, plan: None })).await?;
    }
    Ok(())
}

/// The one that `--group` names, or else all.
async fn groups(own: &GroupArgs, admin: &mut Admin) -> CommandResult<Vec<String>> {
    if own.group.is_some() {
        return Ok(vec![own.on_wire()]);
    }
    let status = answer(admin.get_status(v1::GetStatusRequest {})).await?;
    Ok(status.groups.into_iter().map(|group| group.name).collect())
}
