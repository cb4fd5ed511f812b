//! From rows to series of cells, whatever the shape of the table.

mod blocks;
mod columns;
mod keys;
mod long;
mod nem12;
mod registers;
mod wide;
mod zones;

use dezent_tables::dated::Outline;
use dezent_tables::{Error, Notes, Row, Table};

use self::columns::{Column, Holds};
use crate::Options;
use crate::meaning::{Label, Owner, medium};
use crate::sheet::Sheet;

/// The limit on rows times columns, which short rows under a long header could make huge.
const MAX_AREA: usize = 100_000_000;

/// `name` is that of a workbook's sheet.
pub fn sheet(
    table: &Table,
    name: Option<String>,
    options: &Options,
    notes: &mut Notes,
) -> Result<Sheet, Error> {
    let rows: Vec<Row> = table.rows().collect();
    if nem12::is_nem12(&rows) {
        return Ok(Sheet { name, ..nem12::sheet(&rows, options, notes)? });
    }
    let outline = Outline::find(&rows, options.header_line, notes)?;
    if outline.width() * outline.body.len() > MAX_AREA {
        let cause = format!("the table has more than {MAX_AREA} cells, counting the empty ones");
        return Err(Error::new(cause));
    }
    let mut columns = Column::all(&outline);
    let (mut series, mut hints) = match wide::Slots::in_header(&outline, options)? {
        Some(slots) => wide::series(&outline, &columns, &slots, options, notes)?,
        None => long::series(&outline, &mut columns, options, notes)?,
    };
    if series.is_empty() {
        return Err(Error::new("the rows have dates, but no column holds values"));
    }
    hints.zone = hints.zone.or_else(|| zones::stated(&outline, &columns));

    let mut titles: Vec<Vec<&str>> =
        outline.titles.iter().map(|row| row.cells().collect()).collect();
    titles.extend(name.as_deref().map(|name| vec![name]));
    let title = Label::of_titles(&titles);
    series.iter_mut().for_each(|series| series.title = title.clone());
    medium::mark_others(&mut series, &outline.names, &titles);
    let by_name = name.as_deref().and_then(Owner::named);
    let owner = match Owner::of_titles(&titles) {
        Some(owner) => Some(Owner { name: by_name.and_then(|it| it.name), ..owner }),
        None => by_name,
    };
    let is_blank = |it: &Column| {
        it.holds == Holds::Nothing && it.owner.as_ref().is_some_and(Owner::is_certain)
    };
    let blank = columns.into_iter().filter(is_blank).map(|column| column.head.name).collect();
    Ok(Sheet { name, series, hints, owner, blank })
}
