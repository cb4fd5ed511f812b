//! From a file's bytes to its rows.

use std::cmp::Reverse;

use crate::cell::{clean, stamp};
use crate::{Encoding, Error, Row, Separator, Table, text};

/// How many rows from the top decide the separator and the header.
pub(crate) const SURVEYED_ROWS: usize = 400;
/// How many rows may stand above a header that is found by its names.
const MAX_TITLE_ROWS: usize = 50;

/// What the user says about a file. The rest is found out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Format {
    pub encoding: Option<Encoding>,
    pub separator: Option<Separator>,
}

/// A file that holds a table.
#[derive(Debug)]
pub struct Source {
    text: String,
    pub encoding: Encoding,
    pub separator: Separator,
}

/// The row that names the columns.
#[derive(Debug)]
pub struct Header {
    pub line: usize,
    pub names: Vec<String>,
}

impl Source {
    /// Takes the separator under which the top rows best `fit` what the caller looks for.
    pub fn open<S: Ord>(
        bytes: &[u8],
        given: Format,
        fit: impl Fn(&[Row]) -> S,
    ) -> Result<Self, Error> {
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
        Ok(Self { text, encoding, separator })
    }

    /// For a table whose header is known by its names: that is the first row which `fit`s best.
    pub fn with_header<S: Ord>(
        bytes: &[u8],
        fit: impl Fn(Row) -> S,
    ) -> Result<(Self, Header), Error> {
        let best_fit = |rows: &[Row]| rows.iter().take(MAX_TITLE_ROWS).map(|row| fit(*row)).max();
        let source = Self::open(bytes, Format::default(), best_fit)?;
        let top = source.rows().into_table(MAX_TITLE_ROWS)?;
        let header = top.rows().min_by_key(|row| Reverse(fit(*row)));
        let header = header.ok_or_else(|| Error::new("the file is empty"))?;
        Ok((source, Header::of(header)))
    }

    pub fn into_table(self) -> Result<Table, Error> {
        self.rows().into_table(usize::MAX)
    }

    /// For a file that is too large to hold twice.
    pub fn rows(&self) -> Rows<'_> {
        Rows::of(&self.text, self.separator)
    }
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
    let score = |separator: &Separator| {
        let table = Rows::of(&top, *separator).into_table(SURVEYED_ROWS).ok()?;
        Some(fit(&table.rows().collect::<Vec<_>>()))
    };
    // The last wins a tie.
    let candidates = [Separator::Pipe, Separator::Tab, Separator::Semicolon, Separator::Comma];
    candidates.into_iter().max_by_key(score).unwrap_or(Separator::Comma)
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
        let separator = match separator {
            Separator::Comma => b',',
            Separator::Semicolon => b';',
            Separator::Tab => b'\t',
            Separator::Pipe => b'|',
        };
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
        self.fill(most_rows).map(|()| self.table)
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
        let (source, header) =
            Source::with_header(text.as_bytes(), |row| row.cells().any(|cell| cell == "id"))?;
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
    fn a_cell_may_span_lines_but_an_open_quote_is_refused() {
        assert_eq!(rows("id;note\n1;\"a;\nb;\nc\"\n").unwrap()[1], "2 1/a;\nb;\nc");
        let refusal = rows("id;note\n1;\"a\n2;b\n").unwrap_err().to_string();
        assert!(refusal.starts_with("line 2: a quote opens here"), "{refusal}");
    }
}
