//! From rows to series of cells, whatever the shape of the table.

mod columns;
mod long;
mod nem12;
mod registers;
mod wide;
mod zones;

use dezent_tables::dated::Outline;
use dezent_tables::{Error, Notes, Row, Table};

use self::columns::Column;
use crate::Options;
use crate::meaning::Label;
use crate::sheet::Sheet;

pub fn sheet<'a>(
    table: &'a Table,
    options: &Options,
    notes: &mut Notes,
) -> Result<Sheet<'a>, Error> {
    let rows: Vec<Row> = table.rows().collect();
    if nem12::is_nem12(&rows) {
        return nem12::sheet(&rows, options, notes);
    }
    let outline = Outline::find(&rows, options.header_line, notes)?;
    let columns = Column::all(&outline);
    let (series, mut hints) = match wide::Slots::in_header(&outline, options)? {
        Some(slots) => wide::series(&outline, &columns, &slots, options, notes)?,
        None => long::series(&outline, &columns, options, notes)?,
    };
    if series.is_empty() {
        return Err(Error::new("the rows have dates, but no column holds values"));
    }
    hints.zone = hints.zone.or_else(|| zones::stated(&outline, &columns));
    let titles: Vec<Vec<&str>> = outline.titles.iter().map(|row| row.cells().collect()).collect();
    Ok(Sheet { series, title: Label::of_titles(&titles), hints })
}
