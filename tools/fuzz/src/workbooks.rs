//! Workbooks, as whole files and as the XML of a sheet.

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::files::METER;
use crate::{Target, numbered};

const XLSX: &[u8] = include_bytes!("../../../crates/meters/tests/reading/workbooks/meter.xlsx");
const XLS: &[u8] = include_bytes!("../../../crates/meters/tests/reading/workbooks/meter.xls");
const ODS: &[u8] = include_bytes!("../../../crates/meters/tests/reading/workbooks/meter.ods");
/// Each archive, and its part with the cells.
const SHEETS: [(&[u8], &str); 2] = [(XLSX, "xl/worksheets/sheet2.xml"), (ODS, "content.xml")];

pub(crate) const FILE: Target = Target {
    name: "workbook",
    samples: || [XLSX, XLS, ODS].map(Vec::from).into(),
    check: METER.check,
};

/// Damage to an archive ends at its checksums, so this target packs its input itself.
pub(crate) const SHEET: Target = Target {
    name: "workbook_sheet",
    samples: || numbered(SHEETS.map(unpacked)),
    check: |input| {
        let Some((nth, xml)) = input.split_first() else { return false };
        (METER.check)(&packed(SHEETS[usize::from(*nth) % SHEETS.len()], xml))
    },
};

fn open(archive: &[u8]) -> ZipArchive<Cursor<&[u8]>> {
    ZipArchive::new(Cursor::new(archive)).expect("a sound sample")
}

fn unpacked((archive, part): (&[u8], &str)) -> Vec<u8> {
    let mut xml = Vec::new();
    open(archive).by_name(part).expect("the part").read_to_end(&mut xml).expect("its bytes");
    xml
}

fn packed((archive, part): (&[u8], &str), xml: &[u8]) -> Vec<u8> {
    let (mut old, mut new) = (open(archive), ZipWriter::new(Cursor::new(Vec::new())));
    let replaced = old.index_for_name(part);
    for index in (0..old.len()).filter(|index| Some(*index) != replaced) {
        new.raw_copy_file(old.by_index_raw(index).expect("a part")).expect("memory to write to");
    }
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    new.start_file(part, stored).expect("a new name");
    new.write_all(xml).expect("memory to write to");
    new.finish().expect("memory to write to").into_inner()
}
