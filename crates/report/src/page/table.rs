//! Tables that stay short on the page, with all their rows a click away.

use std::fmt::{self, Formatter};

use crate::text::{Escaped, counted};

/// A longer table is folded.
const MOST_OPEN_ROWS: usize = 24;
/// How many rows of a folded table show at each end.
const END_ROWS: usize = 8;
/// A longer table is only in its CSV file, because browsers get slow.
const MOST_ROWS: usize = 10_000;

/// `head` is a row's header cells, and each of `rows` a row's cells.
pub(crate) fn table(f: &mut Formatter<'_>, head: &str, rows: &[String]) -> fmt::Result {
    writeln!(f, r#"<div class="table"><table><thead><tr>{head}</tr></thead><tbody>"#)?;
    rows.iter().try_for_each(|row| writeln!(f, "<tr>{row}</tr>"))?;
    writeln!(f, "</tbody></table></div>")
}

/// A ranking, of which both ends show. `file` has all of it.
pub(crate) fn ranking(
    f: &mut Formatter<'_>,
    head: &str,
    rows: &[String],
    noun: &str,
    file: &str,
) -> fmt::Result {
    if rows.len() <= MOST_OPEN_ROWS {
        return table(f, head, rows);
    }
    let between = counted(rows.len() - 2 * END_ROWS, &format!("more {noun}"));
    let columns = head.matches("</th>").count();
    let gap = [format!(r#"<td class="gap" colspan="{columns}">{between}</td>"#)];
    table(f, head, &[&rows[..END_ROWS], &gap, &rows[rows.len() - END_ROWS..]].concat())?;
    let all = counted(rows.len(), noun);
    if rows.len() > MOST_ROWS {
        return writeln!(f, r#"<p>All {all} are in <a href="{file}">{file}</a>.</p>"#);
    }
    writeln!(f, "<details><summary>Show all {all}</summary>")?;
    table(f, head, rows)?;
    writeln!(f, "</details>")
}

/// A row's first cell, with a remark below the name.
pub(super) fn name_cell(name: &str, remark: &str) -> String {
    format!("<th>{}<small>{}</small></th>", Escaped(name), Escaped(remark))
}
