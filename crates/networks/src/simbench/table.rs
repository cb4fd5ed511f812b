//! One table of a SimBench folder, as published or as a spreadsheet saves it again.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use dezent_base::file::read_bytes;
use dezent_tables::cell::number::float;
use dezent_tables::{Format, Header, Source};

use crate::error::Result;
use crate::{InputError, refuse};

const MAX_FILE_BYTES: u64 = 1 << 30;

#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    source: Source,
    header: Header,
}

#[derive(Debug, Clone, Copy)]
pub struct Column(usize);

#[derive(Debug)]
pub struct Row<'a> {
    table: &'a Table,
    cells: dezent_tables::Row<'a>,
    pub line: usize,
}

impl Table {
    /// Opens `NAME.csv` or a workbook of that name, whose header has the column `key`. A table without rows has no file.
    pub fn open(folder: &Path, name: &str, key: &str) -> Result<Option<Self>> {
        let Some(path) = find_table(folder, name)? else { return Ok(None) };
        let bytes = read_bytes(&path, MAX_FILE_BYTES).map_err(InputError::new)?;
        let is_key = |name: &str| name.eq_ignore_ascii_case(key);
        let (source, header) =
            Source::with_header(&bytes, Format::default(), |row| row.cells().any(is_key))
                .map_err(|error| error.advised(|_| "; keep only one".into()))
                .map_err(|error| InputError::new(error.in_file(&path)))?;
        if !header.names.iter().any(|name| is_key(name)) {
            refuse!("{}: there is no header line with the column `{key}`", path.display());
        }
        Ok(Some(Self { path, source, header }))
    }

    /// Opens a file that `user` cannot do without.
    pub fn require(folder: &Path, name: &str, key: &str, user: impl Display) -> Result<Self> {
        match Self::open(folder, name, key)? {
            Some(table) => Ok(table),
            None => refuse!("{user} needs {name}.csv, which is not in {}", folder.display()),
        }
    }

    pub fn is_in(folder: &Path, name: &str) -> Result<bool> {
        Ok(find_table(folder, name)?.is_some())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn find(&self, name: &str) -> Result<Option<Column>> {
        let is_match = |index: &usize| self.header.names[*index].eq_ignore_ascii_case(name);
        let mut matches = (0..self.header.names.len()).filter(is_match);
        match (matches.next(), matches.next()) {
            (first, None) => Ok(first.map(Column)),
            _ => refuse!("{}: two columns are named `{name}`; remove one", self.path.display()),
        }
    }

    pub fn column(&self, name: &str) -> Result<Column> {
        match self.find(name)? {
            Some(column) => Ok(column),
            None => refuse!("{}: the column `{name}` is missing", self.path.display()),
        }
    }

    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Result<[Column; N]> {
        let mut columns = [Column(0); N];
        for (column, name) in columns.iter_mut().zip(names) {
            *column = self.column(name)?;
        }
        Ok(columns)
    }

    /// Visits each row that is not blank. An error gets the file and line put in front.
    pub fn for_each_row(&self, mut visit: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        let (mut rows, names) = (self.source.rows(), self.header.names.len());
        let failed = |error| InputError::new(error).at(self.path.display());
        while let Some(cells) = rows.next_row().map_err(failed)? {
            let outcome = match cells.width() {
                _ if cells.line <= self.header.line => continue,
                width if width > names => Err(InputError::new(format_args!(
                    "the row has {width} cells, but the header has {names}"
                ))),
                _ => visit(Row { table: self, cells, line: cells.line }),
            };
            outcome.map_err(|error| error.at_line(&self.path, cells.line))?;
        }
        Ok(())
    }
}

impl Row<'_> {
    /// `None` for an empty cell and for `NULL`.
    pub fn optional_text(&self, column: Column) -> Option<&str> {
        let text = self.cells.cell(column.0);
        (!text.is_empty() && !text.eq_ignore_ascii_case("NULL")).then_some(text)
    }

    pub fn text(&self, column: Column) -> Result<&str> {
        match self.optional_text(column) {
            Some(text) => Ok(text),
            None => refuse!("`{}` has no value", self.table.header.names[column.0]),
        }
    }

    pub fn number(&self, column: Column) -> Result<f64> {
        let text = self.text(column)?;
        match float(text) {
            Some(number) => Ok(number),
            None => refuse!(
                "`{}` is {text:?}, which is not a number",
                self.table.header.names[column.0]
            ),
        }
    }

    /// The number in a column that a file may lack, or leave empty.
    pub fn optional_number(&self, column: Option<Column>) -> Result<Option<f64>> {
        let filled = column.filter(|&column| self.optional_text(column).is_some());
        filled.map(|column| self.number(column)).transpose()
    }

    /// Whether a switch is closed, by its column `cond`.
    pub fn is_closed(&self, column: Column) -> Result<bool> {
        match self.number(column)? {
            0.0 => Ok(false),
            1.0 => Ok(true),
            other => refuse!("`cond` is {other}; a switch is 1 (closed) or 0 (open)"),
        }
    }

    /// A number of millions, such as MW or MVA, in single units.
    pub fn mega(&self, column: Column) -> Result<f64> {
        const LIMIT: f64 = 100_000.0;
        let (number, name) = (self.number(column)?, &self.table.header.names[column.0]);
        if number.abs() > LIMIT {
            refuse!("`{name}` is {number:?}, beyond {LIMIT}; SimBench counts in MW, MVA and MWh");
        }
        Ok(number * 1e6)
    }
}

fn find_table(folder: &Path, name: &str) -> Result<Option<PathBuf>> {
    let files = ["csv", "xlsx", "ods", "xls"].map(|extension| format!("{name}.{extension}"));
    files.iter().find_map(|file| find_file(folder, file).transpose()).transpose()
}

fn find_file(folder: &Path, name: &str) -> Result<Option<PathBuf>> {
    let exact = folder.join(name);
    if exact.symlink_metadata().is_ok() {
        return Ok(Some(exact));
    }
    let entries = folder.read_dir().map_err(|error| InputError::new(error).at(folder.display()))?;
    let matches = entries.flatten().filter(|entry| entry.file_name().eq_ignore_ascii_case(name));
    Ok(matches.map(|entry| entry.path()).min())
}
