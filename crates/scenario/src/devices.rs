//! Gives members their batteries and wallboxes.

use std::collections::HashMap;

use dezent_agent::{BatteryKeys, DeviceError, Response, WallboxKeys};

use crate::document::Document;
use crate::error::{Result, refuse};
use crate::grid::Grid;
use crate::{ScenarioError, Wallbox};

/// A member's own keys come first, then the scenario's, then those of the grid's data.
pub(crate) fn equip(grid: &mut Grid, document: &Document) -> Result<()> {
    let entries: HashMap<_, _> = document.members.iter().map(|it| (&it.name, it)).collect();
    for member in &mut grid.members {
        let (name, entry) = (&member.name, entries.get(&member.name));
        let (own, given) = (entry.and_then(|it| it.battery), grid.batteries.get(name.as_str()));
        if own.is_some() || given.is_some() {
            let usual = document.battery.over(given.copied().unwrap_or_default());
            let keys: BatteryKeys = own.unwrap_or_default().over(usual);
            let mut battery = keys.check(Response::default()).map_err(|error| {
                ScenarioError::new(error).at(format_args!("the battery of \"{name}\""))
            })?;
            battery.trades &= member.has_agent;
            member.battery = Some(Box::new(battery)).filter(|_| document.batteries != Some(false));
        }
        if let Some(own) = entry.and_then(|it| it.wallbox) {
            let blame = |error: ScenarioError| error.at(format_args!("the wallbox of \"{name}\""));
            let mut wallbox = wallbox(&own.over(document.wallbox)).map_err(blame)?;
            wallbox.spec.trades &= member.has_agent;
            member.wallbox = Some(wallbox.into());
        }
    }
    let has_battery = !grid.batteries.is_empty() || entries.values().any(|it| it.battery.is_some());
    let has_wallbox = entries.values().any(|it| it.wallbox.is_some());
    for (table, is_idle) in [
        ("battery", document.battery != BatteryKeys::default() && !has_battery),
        ("wallbox", document.wallbox != WallboxKeys::default() && !has_wallbox),
    ] {
        let warning = format!("[{table}] has no effect: no member has a `{table}`");
        grid.warnings.extend(is_idle.then_some(warning));
    }
    Ok(())
}

fn wallbox(keys: &WallboxKeys) -> Result<Wallbox> {
    let spec = keys.check(Response::default()).map_err(ScenarioError::new)?;
    let missing = DeviceError::Missing("arrive", "a time such as \"18:00\"");
    let arrive = keys.arrive.ok_or_else(|| ScenarioError::new(missing))?;
    if arrive == spec.depart {
        refuse!("`arrive` and `depart` are the same time; give the car time to charge");
    }
    Ok(Wallbox { spec, arrive })
}
