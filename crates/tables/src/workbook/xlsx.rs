//! Excel's present format, which is read a cell at a time.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use calamine::{DataRef, Reader, Xlsx};

use super::lines::Lines;
use super::value::Value;
use super::{SheetText, damaged, selected};
use crate::Error;

pub fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<SheetText>, Error> {
    let file = Rationed { file: Cursor::new(bytes), left: 4 * bytes.len() + (64 << 10) };
    let mut workbook = Xlsx::new(file).map_err(damaged)?;
    let (mut sheets, mut used) = (Vec::new(), 0);
    for name in selected(workbook.sheets_metadata(), wanted)? {
        let merged = workbook.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        let mut lines = Lines::new(&merged, used);
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let value = match (&cell.value, &cell.formula) {
                // Programs write formulas without their results. That is no empty cell.
                (DataRef::Empty, Some(_)) => Value::text("#FORMULA WITHOUT A SAVED RESULT"),
                (value, _) => Value::of(value),
            };
            lines.put(cell.pos, value)?;
        }
        let text = lines.finish()?;
        used += text.len();
        sheets.push((name, text));
    }
    Ok(sheets)
}

/// A file that can be read only a few times over, because any number of sheets could name the
/// same large part.
struct Rationed<'a> {
    file: Cursor<&'a [u8]>,
    left: usize,
}

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let left = self.left.checked_sub(count);
        self.left = left.ok_or_else(|| io::Error::other("its sheets share their cells"))?;
        Ok(count)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
