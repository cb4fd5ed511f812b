//! Workbooks, as whole files and part by part.

use std::io::{self, Cursor, Read, Write};

use cfb::CompoundFile;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::files::METER;
use crate::{Target, numbered};

const XLSX: &[u8] = include_bytes!("../../../crates/meters/tests/reading/workbooks/meter.xlsx");
const XLS: &[u8] = include_bytes!("../../../crates/meters/tests/reading/workbooks/meter.xls");
const ODS: &[u8] = include_bytes!("../../../crates/meters/tests/reading/workbooks/meter.ods");

/// What an input stands for. Damage to a whole file mostly ends at its container's checks, so the
/// target packs parts itself.
#[derive(Clone, Copy)]
enum Part {
    Whole(&'static [u8]),
    Zipped(&'static [u8], &'static str),
    /// The records of an xls file.
    Stream,
}

const PARTS: [Part; 9] = [
    Part::Zipped(XLSX, "xl/worksheets/sheet2.xml"),
    Part::Zipped(XLSX, "xl/styles.xml"),
    Part::Zipped(XLSX, "xl/workbook.xml"),
    Part::Zipped(XLSX, "xl/_rels/workbook.xml.rels"),
    Part::Zipped(ODS, "content.xml"),
    Part::Stream,
    Part::Whole(XLSX),
    Part::Whole(XLS),
    Part::Whole(ODS),
];

pub(crate) const WORKBOOK: Target = Target {
    name: "workbook",
    samples: || numbered(PARTS.map(Part::sample)),
    check: |input| {
        let Some((nth, content)) = input.split_first() else { return false };
        (METER.check)(&PARTS[usize::from(*nth) % PARTS.len()].in_workbook(content))
    },
};

impl Part {
    fn sample(self) -> Vec<u8> {
        let mut content = Vec::new();
        let read = match self {
            Self::Whole(file) => return file.to_vec(),
            Self::Zipped(archive, name) => {
                open(archive).by_name(name).expect("the part").read_to_end(&mut content)
            }
            Self::Stream => {
                let mut file = CompoundFile::open(Cursor::new(XLS)).expect("a sound sample");
                file.open_stream("Workbook").expect("the stream").read_to_end(&mut content)
            }
        };
        read.expect("its bytes");
        content
    }

    fn in_workbook(self, content: &[u8]) -> Vec<u8> {
        match self {
            Self::Whole(_) => content.to_vec(),
            Self::Zipped(archive, name) => zipped(archive, name, content),
            Self::Stream => compound(content).expect("memory to write to"),
        }
    }
}

fn compound(stream: &[u8]) -> io::Result<Vec<u8>> {
    let mut file = CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(Vec::new()))?;
    file.create_stream("Workbook")?.write_all(stream)?;
    file.flush()?;
    Ok(file.into_inner().into_inner())
}

fn open(archive: &[u8]) -> ZipArchive<Cursor<&[u8]>> {
    ZipArchive::new(Cursor::new(archive)).expect("a sound sample")
}

fn zipped(archive: &[u8], part: &str, xml: &[u8]) -> Vec<u8> {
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
