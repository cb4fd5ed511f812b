//! From a file's bytes to its rows.

use std::cmp::Reverse;

use crate::cell::{agreed, clean, stamp};
use crate::table::MAX_COLUMNS;
use crate::{Encoding, Error, Row, Separator, Table, ask_for_sheet, text, workbook};

/// How many rows from the top decide the separator and the header.
pub(crate) const SURVEYED_ROWS: usize = 400;
/// How many rows may stand above a header that is found by its names.
const MAX_TITLE_ROWS: usize = 50;

/// What the user says about a file. The rest is found out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Format<'a> {
    pub encoding: Option<Encoding>,
    pub separator: Option<Separator>,
    /// A workbook's sheet, by its name, a part of that, or its number.
    pub sheet: Option<&'a str>,
}

/// A text file that holds a table, or a workbook's sheet.
#[derive(Debug)]
pub struct Source {
    text: String,
    pub encoding: Encoding,
    pub separator: Separator,
    /// The sheet's name. Its lines are the numbers of its rows.
    pub sheet: Option<String>,
}

/// The row that names the columns.
#[derive(Debug)]
pub struct Header {
    pub line: usize,
    pub names: Vec<String>,
}

impl Source {
    /// Takes the separator, or the sheet, whose top rows best `fit` what the caller looks for.
    pub fn open<S: Ord>(
        bytes: &[u8],
        given: Format,
        fit: impl Fn(&[Row]) -> S,
    ) -> Result<Self, Error> {
        Self::only(Self::fittest(Self::all(bytes, given, &fit)?, fit))
    }

    /// A text file under the separator that `fit`s best, or a workbook's visible sheets that are
    /// not blank. There is at least one.
    pub fn all<S: Ord>(
        bytes: &[u8],
        given: Format,
        fit: impl Fn(&[Row]) -> S,
    ) -> Result<Vec<Self>, Error> {
        if workbook::is_workbook(bytes) {
            let (encoding, separator) = (Encoding::UTF_8, Separator::Tab);
            let source = |(name, text)| Self { text, encoding, separator, sheet: Some(name) };
            return Ok(workbook::sheets(bytes, given.sheet)?.into_iter().map(source).collect());
        } else if given.sheet.is_some() {
            return Err(Error::new(
                "the file is no workbook, so it has no sheets; leave `sheet` out",
            ));
        }
        let (mut text, encoding) = text::decode(bytes, given.encoding)?;
        match text.trim_start().chars().next() {
            None => return Err(Error::new("the file is empty")),
            Some('<') => {
                return Err(Error::new("this is XML or a web page; export the data as CSV"));
            }
            Some('{') => return Err(Error::new("this is JSON; export the data as CSV")),
            Some(_) => {}
        }
        // Lines are counted by their line feeds, which old Macs leave out.
        if text.split('\r').skip(1).any(|rest| !rest.starts_with('\n')) {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        let separator = given.separator.unwrap_or_else(|| best_separator(&text, fit));
        Ok(vec![Self { text, encoding, separator, sheet: None }])
    }

    /// For a table whose header is known by its names: that is the first row which `fit`s best.
    pub fn with_header<S: Ord>(
        bytes: &[u8],
        given: Format,
        fit: impl Fn(Row) -> S,
    ) -> Result<(Self, Header), Error> {
        let source = Self::open(bytes, given, |rows| best_fit(rows, &fit))?;
        source.header(fit).map(|header| (source, header))
    }

    /// Like [`Self::with_header`], for a log that may go on from sheet to sheet, under a header
    /// that comes again.
    pub fn continued<S: Ord>(
        bytes: &[u8],
        given: Format,
        fit: impl Fn(Row) -> S,
    ) -> Result<(Self, Header), Error> {
        let best = |rows: &[Row]| best_fit(rows, &fit);
        let sheets = Self::fittest(Self::all(bytes, given, best)?, best);
        let source = Self::joined(sheets, |sheet| Ok(sheet.header(&fit)?.names))?;
        source.header(fit).map(|header| (source, header))
    }

    /// One table of `sheets`, if their columns have the same `names`. Lines count on from each
    /// sheet into the next.
    pub(crate) fn joined(
        sheets: Vec<Self>,
        names: impl Fn(&Self) -> Result<Vec<String>, Error>,
    ) -> Result<Self, Error> {
        if agreed(sheets.iter().map(names)).is_none() {
            return Err(Self::ask_which(&sheets));
        }
        let join = |mut first: Self, next: Self| {
            first.append(&next);
            first
        };
        Self::only(sheets.into_iter().reduce(join).into_iter().collect())
    }

    pub(crate) fn append(&mut self, next: &Self) {
        self.text.extend(["\n", &next.text]);
    }

    fn ask_which(sheets: &[Self]) -> Error {
        ask_for_sheet(sheets.iter().filter_map(|it| it.sheet.as_deref()))
    }

    fn only(sheets: Vec<Self>) -> Result<Self, Error> {
        <[Self; 1]>::try_from(sheets).map(|[only]| only).map_err(|all| Self::ask_which(&all))
    }

    fn fittest<S: Ord>(sheets: Vec<Self>, fit: impl Fn(&[Row]) -> S) -> Vec<Self> {
        let scores: Vec<_> = sheets.iter().map(|sheet| sheet.survey(&fit).ok()).collect();
        let best = scores.iter().max();
        let scored = sheets.into_iter().zip(&scores);
        scored.filter(|(_, score)| Some(*score) == best).map(|(sheet, _)| sheet).collect()
    }

    fn header<S: Ord>(&self, fit: impl Fn(Row) -> S) -> Result<Header, Error> {
        let top = self.top(MAX_TITLE_ROWS)?;
        let header = top.rows().min_by_key(|row| Reverse(fit(*row)));
        header.map(Header::of).ok_or_else(|| Error::new("the file is empty"))
    }

    /// What `judge` makes of the rows at the top.
    pub(crate) fn survey<T>(&self, judge: impl FnOnce(&[Row]) -> T) -> Result<T, Error> {
        Ok(judge(&self.top(SURVEYED_ROWS)?.rows().collect::<Vec<_>>()))
    }

    pub fn top(&self, rows: usize) -> Result<Table, Error> {
        self.rows().into_table(rows)
    }

    pub fn into_table(self) -> Result<Table, Error> {
        let mut rows = self.rows();
        rows.table.reserve_for(&self.text, self.separator.byte());
        rows.into_table(usize::MAX)
    }

    /// For a file that is too large to hold twice.
    pub fn rows(&self) -> Rows<'_> {
        Rows::of(&self.text, self.separator)
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}

fn best_fit<S: Ord>(rows: &[Row], fit: impl Fn(Row) -> S) -> Option<S> {
    rows.iter().take(MAX_TITLE_ROWS).map(|row| fit(*row)).max()
}

impl Header {
    /// A name that is wrapped in its cell comes on one line.
    pub fn of(row: Row) -> Self {
        let unwrapped = |cell: &str| cell.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        Self { line: row.line, names: row.cells().map(unwrapped).collect() }
    }
}

fn best_separator<S: Ord>(text: &str, fit: impl Fn(&[Row]) -> S) -> Separator {
    // An open quote is left to the real pass, which can say where it is.
    let closed = |line: &str| match line.matches('"').count() % 2 {
        0 => format!("{line}\n"),
        _ => line.replace('"', "") + "\n",
    };
    let top: String =
        text.lines().filter(|line| !line.is_empty()).take(SURVEYED_ROWS).map(closed).collect();
    let table = |separator| Rows::of(&top, separator).into_table(SURVEYED_ROWS);
    let score = |it: Separator| Some((fit(&table(it).ok()?.rows().collect::<Vec<_>>()), it));
    // The last wins a tie.
    let candidates = [Separator::Pipe, Separator::Tab, Separator::Semicolon, Separator::Comma];
    let best = candidates.into_iter().filter_map(score).max_by(|a, b| a.0.cmp(&b.0));
    // A row of too many columns is one long cell under any other separator.
    let splits_far = |separator: &Separator| {
        top.lines().any(|line| line.matches(char::from(separator.byte())).count() >= MAX_COLUMNS)
    };
    let best = best.map(|(_, separator)| separator);
    best.or(candidates.into_iter().find(splits_far)).unwrap_or(Separator::Comma)
}

/// Reads the rows that are not blank.
#[derive(Debug)]
pub struct Rows<'a> {
    text: &'a str,
    separator: u8,
    reader: csv::Reader<&'a [u8]>,
    record: csv::StringRecord,
    table: Table,
}

impl<'a> Rows<'a> {
    fn of(text: &'a str, separator: Separator) -> Self {
        let separator = separator.byte();
        let reader = (csv::ReaderBuilder::new().has_headers(false).flexible(true))
            .delimiter(separator)
            .from_reader(text.as_bytes());
        Self { text, separator, reader, record: csv::StringRecord::new(), table: Table::default() }
    }

    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, Error> {
        self.table.clear();
        self.fill(1)?;
        Ok(self.table.rows().next())
    }

    fn into_table(mut self, most_rows: usize) -> Result<Table, Error> {
        self.fill(most_rows)?;
        Ok(self.table)
    }

    fn fill(&mut self, most_rows: usize) -> Result<(), Error> {
        while self.table.rows().len() < most_rows {
            // The reader's position is before the line ends that it is about to skip.
            let position = self.reader.position();
            let ahead = self.text.as_bytes()[position.byte() as usize..].iter();
            let skipped = ahead.take_while(|byte| matches!(byte, b'\r' | b'\n'));
            let line = position.line() as usize + skipped.filter(|byte| **byte == b'\n').count();
            let refusal = |cause: String| Error::new(cause).at_line(line);
            if !self.reader.read_record(&mut self.record).map_err(|it| refusal(it.to_string()))? {
                break;
            }
            let spans_lines = self.record.as_slice().contains('\n');
            if spans_lines && self.record.iter().any(|cell| self.swallows_rows(cell)) {
                return Err(refusal(
                    "a quote opens here and is not closed; remove or close it".into(),
                ));
            }
            self.table.push(line, &self.record)?;
        }
        Ok(())
    }

    /// Whether a quoted cell runs on to the file's end, or over lines that are rows of their own.
    fn swallows_rows(&self, cell: &str) -> bool {
        let separator = char::from(self.separator);
        let is_stamp =
            |cell: &str| stamp::parse(cell).is_some() || stamp::parse_digits(cell).is_some();
        let is_row =
            |line: &str| line.contains(separator) && line.split(separator).map(clean).any(is_stamp);
        (cell.trim().contains('\n') && self.text.ends_with(cell))
            || cell.lines().skip(1).any(is_row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row from the header with the column `id` on, after its line.
    fn rows(text: &str) -> Result<Vec<String>, Error> {
        let (source, header) = Source::with_header(text.as_bytes(), Format::default(), |row| {
            row.cells().any(|cell| cell == "id")
        })?;
        let (mut rows, mut found) = (source.rows(), Vec::new());
        while let Some(row) = rows.next_row()? {
            let cells = row.cells().collect::<Vec<_>>().join("/");
            found.extend((row.line >= header.line).then(|| format!("{} {cells}", row.line)));
        }
        Ok(found)
    }

    #[test]
    fn any_separator_and_line_end_gives_the_same_cells_on_the_same_lines() {
        let text = "Grid, as planned\nid;;name\n\n;;\n'007;; 't Hoekje ;;\n\"a;b\"\n";
        for (separator, end) in [(";", "\r\n"), (",", "\r"), ("\t", "\n"), ("|", "\n")] {
            let text = text.replace(';', separator).replace('\n', end);
            let expected = ["2 id//name", "5 007//'t Hoekje", &format!("6 a{separator}b")];
            assert_eq!(rows(&text).unwrap(), expected);
        }
    }

    #[test]
    fn too_many_columns_are_refused_as_that_under_any_separator() {
        for separator in [";", ",", "\t"] {
            let refusal = rows(&["id"; MAX_COLUMNS + 1].join(separator)).unwrap_err().to_string();
            assert!(refusal.contains("more than 16384 columns"), "{refusal}");
        }
    }

    #[test]
    fn a_cell_may_span_lines_but_an_open_quote_is_refused() {
        assert_eq!(rows("id;note\n1;\"a;\nb;\nc\"\n").unwrap()[1], "2 1/a;\nb;\nc");
        let refusal = rows("id;note\n1;\"a\n2;b\n").unwrap_err().to_string();
        assert!(refusal.starts_with("line 2: a quote opens here"), "{refusal}");
    }
}
