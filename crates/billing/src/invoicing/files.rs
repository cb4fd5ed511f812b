//! A batch's files. They hold addresses and bank accounts, so only their owner may read them.

use std::fs::DirBuilder;
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use dezent_invoice::{Document, bookings, direct_debits, html, transfers, ubl};
use tempfile::NamedTempFile;

use super::Batch;
use super::names::slug;

const MAX_NAME_CHARS: usize = 40;

/// Fails unless files can be written into it.
pub fn make_folder(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    NamedTempFile::new_in(folder)?.close()
}

impl Batch {
    /// The name of a document's two files, without the extension.
    pub fn file_stem(document: &Document) -> String {
        format!("{}_{}", document.number, slug(document.member.name.as_str(), MAX_NAME_CHARS))
    }

    /// Each name with its content, made as it is asked for: two for each document, then the SEPA
    /// files that have a payment, and the bookings.
    pub fn files(&self) -> impl Iterator<Item = (String, String)> {
        let own = self.documents.iter().flat_map(|document| {
            let stem = Self::file_stem(document);
            [(format!("{stem}.html"), html(document)), (format!("{stem}.xml"), ubl(document))]
        });
        own.chain(std::iter::once_with(|| self.common_files()).flatten())
    }

    fn common_files(&self) -> impl Iterator<Item = (String, String)> {
        let Self { name, documents, .. } = self;
        let each = [
            (format!("sepa-debits_{name}.xml"), direct_debits(name, documents)),
            (format!("sepa-transfers_{name}.xml"), transfers(name, documents)),
            (format!("bookings_{name}.csv"), Some(bookings(documents))),
        ];
        each.into_iter().filter_map(|(name, content)| Some((name, content?)))
    }

    /// Returns the files' names. None is seen half written, and none is synced, because the ledger
    /// can give them again. After an erasure it cannot, so files that are there then stay as they are.
    pub fn write_into(&self, folder: &Path) -> io::Result<Vec<String>> {
        let write = |(name, content): (String, String)| {
            let path = folder.join(&name);
            if self.is_new || self.erased == 0 || !path.try_exists()? {
                let mut draft = NamedTempFile::new_in(folder)?;
                draft.write_all(content.as_bytes())?;
                draft.persist(path)?;
            }
            Ok(name)
        };
        self.files().map(write).collect()
    }
}
