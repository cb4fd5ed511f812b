//! LibreOffice's format, in which one cell or row can stand for any number of them.

use std::collections::HashMap;
use std::io::{BufReader, Cursor, Read};

use calamine::{Dimensions, Ods, Reader};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{
    MAX_HELD_CELLS, MAX_UNPACKED_BYTES, SheetText, damaged, holds_too_many_cells, lines, locked,
    selected, unpacks_too_far,
};
use crate::Error;

pub fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<SheetText>, Error> {
    let merged = measure(bytes)?;
    let mut workbook = Ods::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let merged: HashMap<String, Vec<Dimensions>> = names.into_iter().zip(merged).collect();
    let (mut sheets, mut used) = (Vec::new(), 0);
    for name in selected(workbook.sheets_metadata(), wanted)? {
        let cells = workbook.worksheet_range(&name).map_err(damaged)?;
        let text = lines::of_range(&cells, merged.get(&name).map_or(&[], Vec::as_slice), used)?;
        used += text.len();
        sheets.push((name, text));
    }
    Ok(sheets)
}

/// Refuses what calamine would expand too far. Returns each sheet's merged cells, which calamine
/// does not tell.
fn measure(bytes: &[u8]) -> Result<Vec<Vec<Dimensions>>, Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut manifest = String::new();
    let part = archive.by_name("META-INF/manifest.xml").map_err(damaged)?;
    part.take(1 << 20).read_to_string(&mut manifest).map_err(damaged)?;
    if manifest.contains("encryption-data") {
        return Err(locked());
    }
    let content = archive.by_name("content.xml").map_err(damaged)?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    xml.config_mut().expand_empty_elements = true;
    let (mut extent, mut buffer) = (Extent::default(), Vec::new());
    loop {
        buffer.clear();
        let at = xml.buffer_position();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => extent.open(&element, at)?,
            Event::End(element) => extent.close(element.name().0, at)?,
            Event::Eof => return Ok(extent.merged),
            _ => {}
        }
    }
}

/// How far the cells reach that have come so far.
#[derive(Default)]
struct Extent {
    row: u64,
    row_repeats: u64,
    column: u64,
    cell: Option<OpenCell>,
    /// The rows and columns up to the sheet's last filled ones.
    filled: (u64, u64),
    /// The cells of earlier sheets.
    earlier: u64,
    /// The cells that calamine stores on its way, which include most empty ones.
    stored: u64,
    /// The empty cells just passed, which are stored only if another cell follows them.
    pending: u64,
    bytes: u64,
    merged_in_sheet: Vec<Dimensions>,
    merged: Vec<Vec<Dimensions>>,
}

struct OpenCell {
    start: u64,
    repeats: u64,
    is_filled: bool,
    spaces: u64,
}

impl Extent {
    fn open(&mut self, element: &BytesStart, at: u64) -> Result<(), Error> {
        let count = |name| {
            let attribute = element.try_get_attribute(name).map_err(damaged)?;
            attribute.map_or(Ok(1), |it| it.value.parse::<u32>().map_err(damaged)).map(u64::from)
        };
        match (element.name().0, &mut self.cell) {
            ("text:s", Some(cell)) => cell.spaces += count("text:c")?,
            ("table:table" | "table:table-row", Some(_))
            | ("table:table-cell" | "table:covered-table-cell", Some(_)) => {
                return Err(damaged("a table stands inside a cell"));
            }
            ("table:table-row", None) => {
                (self.row_repeats, self.column) = (count("table:number-rows-repeated")?, 0);
                (self.pending, self.stored) = (0, self.stored + 1);
            }
            ("table:table-cell" | "table:covered-table-cell", None) => {
                let mut keys = element.attributes().flatten().map(|attribute| attribute.key.0);
                let is_filled =
                    keys.any(|key| key.starts_with("office:") || key == "table:formula");
                let repeats = count("table:number-columns-repeated")?;
                self.cell = Some(OpenCell { start: at, repeats, is_filled, spaces: 0 });
                let rows = count("table:number-rows-spanned")?.max(1);
                let columns = count("table:number-columns-spanned")?.max(1);
                if is_filled && (rows, columns) != (1, 1) {
                    let [row, column] = [self.row, self.column];
                    let end = ((row + rows - 1) as u32, (column + columns - 1) as u32);
                    let start = (row as u32, column as u32);
                    self.merged_in_sheet.push(Dimensions { start, end });
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, at: u64) -> Result<(), Error> {
        match name {
            "table:table-cell" | "table:covered-table-cell" => {
                let Some(cell) = self.cell.take() else { return Ok(()) };
                self.column += cell.repeats;
                self.stored += std::mem::replace(&mut self.pending, cell.repeats);
                if cell.is_filled {
                    self.stored += std::mem::take(&mut self.pending);
                    self.filled = (self.row + self.row_repeats, self.filled.1.max(self.column));
                    let copies = cell.repeats.saturating_mul(self.row_repeats.max(1));
                    let bytes = (at - cell.start + cell.spaces).saturating_mul(copies);
                    self.bytes = self.bytes.saturating_add(bytes);
                }
            }
            "table:table-row" => self.row += self.row_repeats,
            "table:table" => {
                self.earlier += self.filled.0 * self.filled.1;
                (self.row, self.filled) = (0, (0, 0));
                self.merged.push(std::mem::take(&mut self.merged_in_sheet));
            }
            _ => return Ok(()),
        }
        let cells = self.filled.0.saturating_mul(self.filled.1).saturating_add(self.earlier);
        if cells.max(self.stored) > MAX_HELD_CELLS {
            return Err(holds_too_many_cells());
        }
        if self.bytes > MAX_UNPACKED_BYTES { Err(unpacks_too_far()) } else { Ok(()) }
    }
}
