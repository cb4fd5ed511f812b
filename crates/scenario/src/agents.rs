//! Which members have an agent.

use std::collections::HashMap;

use dezent_base::Number;

use crate::Member;
use crate::document::Document;
use crate::error::{Result, refuse};
use crate::noise::Noise;

/// A member's own key comes first. The others are drawn by their names, so a higher percentage only
/// adds agents.
pub(crate) fn assign(members: &mut [Member], document: &Document) -> Result<()> {
    let percent = match (document.agents, document.agents_percent) {
        (Some(_), Some(_)) => refuse!("give `agents` or `agents_percent`, not both"),
        (Some(false), None) => 0.0,
        (_, None) => 100.0,
        (_, Some(Number::Value(percent))) if (0.0..=100.0).contains(&percent) => percent,
        (_, Some(_)) => refuse!("`agents_percent` is out of range; use 0 to 100"),
    };
    if percent < 100.0 {
        let agents = (members.len() as f64 * percent / 100.0).round() as usize;
        let mut drawn: Vec<_> = members.iter_mut().collect();
        drawn.sort_by_cached_key(|it| Noise::named(it.name.as_str()).at(-1).unit().to_bits());
        drawn.into_iter().skip(agents).for_each(|member| member.has_agent = false);
    }
    let own = document.members.iter().filter_map(|entry| Some((&entry.name, entry.agent?)));
    let own: HashMap<_, _> = own.collect();
    for member in members {
        member.has_agent = own.get(&member.name).copied().unwrap_or(member.has_agent);
    }
    Ok(())
}
