//! The one shape into which every price file is brought.

use dezent_tables::cell::is_missing;
use dezent_tables::cell::stamp::parse_serial;
use dezent_tables::dated::{Outline, Survey};
use dezent_tables::{Row, quoted};

use super::cell::{is_number, is_stamp};

pub const MAX_ROWS: usize = 250_000;
pub const MAX_COLUMNS: usize = 200;

#[derive(Debug)]
pub struct PriceTable<'a> {
    /// What stands above the columns' names.
    pub title: String,
    pub names: Vec<String>,
    /// In a JSON file, an entry's place counts as its line.
    pub rows: Vec<Row<'a>>,
    pub survey: Survey,
}

impl<'a> PriceTable<'a> {
    pub fn of(outline: &Outline<'_, 'a>) -> Result<Self, String> {
        // Sums, notes and repeated headers have no time, or only one that is written another way.
        let mut rows = outline.body.to_vec();
        rows.retain(|row| row.cells().any(is_stamp) || outline.survey.finds_date_in(*row));
        let shape = |row: &Row| row.cell(0).replace(|letter: char| letter.is_ascii_digit(), "");
        let usual = rows.iter().find(|row| row.width() > 1).map(shape);
        rows.retain(|row| row.width() > 1 || Some(shape(row)) == usual);

        let width = if outline.names.is_empty() { outline.width() } else { outline.names.len() };
        if let Some(row) = rows.iter().find(|row| row.width() > width && row.cells().any(is_number))
        {
            return Err(format!(
                "line {}: the row has more cells than the header has names; a decimal comma needs \
                 quotes or another separator",
                row.line
            ));
        }
        let title: Vec<&str> = outline.titles.iter().flat_map(|row| row.cells()).collect();
        let names = (0..width).map(|column| outline.name(column)).collect();
        Ok(Self { title: title.join(" "), names, rows, survey: outline.survey })
    }

    /// A column's cells that are not empty or a mark for "no value".
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cell(column)).filter(|cell| !is_missing(cell))
    }

    /// Whether a column has values, and at least half of them pass `test`.
    pub fn is_mostly(&self, column: usize, test: fn(&str) -> bool) -> bool {
        let passed = self.values(column).filter(|cell| test(cell)).count();
        passed > 0 && passed * 2 >= self.values(column).count()
    }

    /// Whether a column holds dates or times, which may be a spreadsheet's counts of days.
    pub fn has_stamps(&self, column: usize) -> bool {
        let is_serial = |cell: &str| parse_serial(cell).is_some();
        let may_be_serial = self.survey.may_have_digit_stamps(column, &self.names[column]);
        self.is_mostly(column, is_stamp) || (may_be_serial && self.is_mostly(column, is_serial))
    }

    pub fn select_rows(&mut self, wanted: Option<&str>) -> Result<(), String> {
        if let Some(wanted) = wanted {
            // ENTSO-E writes "BZN|DE-LU".
            let is_wanted = |cell: &str| {
                let zone = cell.rsplit('|').next().unwrap_or(cell);
                [cell, zone].iter().any(|name| name.eq_ignore_ascii_case(wanted))
            };
            self.rows.retain(|row| row.cells().any(is_wanted));
            if self.rows.is_empty() {
                return Err(format!("no row has a cell {}; check `rows`", quoted(wanted)));
            }
        }
        self.drop_second_auction();
        Ok(())
    }

    /// For some zones ENTSO-E lists a second auction beside the coupled one, which comes first.
    fn drop_second_auction(&mut self) {
        if let Some(column) = self.names.iter().position(|name| name == "Sequence")
            && self.values(column).any(|cell| cell.ends_with('1'))
        {
            self.rows.retain(|row| !row.cell(column).ends_with('2'));
        }
    }
}

pub fn too_large() -> String {
    format!("more than {MAX_ROWS} rows or {MAX_COLUMNS} columns are not read; export fewer")
}
