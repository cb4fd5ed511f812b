//! The file of new members' tokens, which the operator gets in return.

use std::io::{self, Write};

use dezent_base::spreadsheet_text;

#[derive(Debug)]
pub struct TokenFile<W: Write> {
    out: csv::Writer<W>,
    width: usize,
}

impl<W: Write> TokenFile<W> {
    /// A name is unique only in its group, so several groups get a third column.
    pub fn new(out: W, groups: usize) -> io::Result<Self> {
        let (mut out, width) = (csv::Writer::from_writer(out), if groups > 1 { 3 } else { 2 });
        out.write_record(&["name", "token", "group"][..width])?;
        Ok(Self { out, width })
    }

    /// Writes each name with its token.
    pub fn add<'a>(
        &mut self,
        group: &str,
        tokens: impl Iterator<Item = (&'a str, String)>,
    ) -> io::Result<()> {
        for (name, token) in tokens {
            let row = [spreadsheet_text(name), token, spreadsheet_text(group)];
            self.out.write_record(&row[..self.width])?;
        }
        self.out.flush()
    }
}
