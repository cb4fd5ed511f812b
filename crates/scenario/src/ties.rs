//! The tie lines between groups.

use dezent_winzent::Line;

use crate::document::{Document, TieEntry};
use crate::error::{Result, refuse};
use crate::grid::{Grid, find_group};
use crate::{Group, Tie};

/// The document's ties, or else the grid's own.
pub(crate) fn choose(document: &Document, grid: &Grid) -> Result<Vec<Tie>> {
    let listed = document.ties.as_ref().map(|entries| {
        let tie = |(n, entry)| {
            from_entry(entry, &grid.groups).map_err(|e| e.at(format_args!("tie {n}, `between`")))
        };
        (1..).zip(entries).map(tie).collect()
    });
    let mut ties: Vec<_> = listed.unwrap_or_else(|| Ok(grid.ties.clone()))?;
    ties.iter_mut().for_each(|tie| tie.between.sort_unstable());
    ties.sort_by_key(|tie| tie.between);
    if let Some(pair) = ties.windows(2).find(|pair| pair[0].between == pair[1].between) {
        let [a, b] = pair[0].between.map(|group| &grid.groups[group].name);
        refuse!("two ties join \"{a}\" and \"{b}\"; write one, with their capacities added");
    }
    Ok(if document.has_ties == Some(false) { Vec::new() } else { ties })
}

fn from_entry(entry: &TieEntry, groups: &[Group]) -> Result<Tie> {
    let between = match entry.between.as_slice() {
        [a, b] if a != b => [find_group(groups, a)?, find_group(groups, b)?],
        _ => refuse!("name two different groups"),
    };
    let (capacity, loss, priority) =
        (entry.capacity_kw.watts(), entry.loss_percent, entry.priority);
    Ok(Tie { between, line: Line { capacity, loss, priority } })
}
