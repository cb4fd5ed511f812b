//! Cuts a stream of bytes into lines, JSON documents and P1 telegrams.

use std::mem::take;

use serde::de::IgnoredAny;

use super::MAX_PAYLOAD_BYTES;

#[derive(Debug)]
pub(crate) enum Piece {
    /// A line, or a JSON document of several.
    Text(String),
    /// Its lines end in CRLF, as the meter sent them, whatever an editor has made of that since.
    Telegram(Vec<u8>),
    Damaged(&'static str),
}

#[derive(Debug, Default)]
pub(crate) struct Frames {
    line: Vec<u8>,
    /// Set from where a line passes the limit until its end.
    is_skipping: bool,
    after_return: bool,
    telegram: Vec<u8>,
    document: String,
}

impl Frames {
    pub(crate) fn push(&mut self, bytes: &[u8]) -> Vec<Piece> {
        let mut frames = Vec::new();
        for &byte in bytes {
            match byte {
                b'\n' if self.after_return => {}
                b'\r' | b'\n' => self.end_line(&mut frames),
                // Serial adapters send zeros between telegrams.
                0 => continue,
                _ if self.is_skipping => {}
                _ => self.line.push(byte),
            }
            self.after_return = byte == b'\r';
            if self.line.len() + self.telegram.len() + self.document.len() > MAX_PAYLOAD_BYTES {
                *self = Self { is_skipping: true, ..Self::default() };
                frames.push(Piece::Damaged("a line or telegram is longer than 1 MiB"));
            }
        }
        frames
    }

    /// What is left at the stream's end.
    pub(crate) fn finish(&mut self) -> Vec<Piece> {
        let mut frames = Vec::new();
        self.end_line(&mut frames);
        let rest = take(self);
        frames.extend((!rest.document.is_empty()).then_some(Piece::Text(rest.document)));
        frames.extend((!rest.telegram.is_empty()).then_some(CUT_OFF));
        frames
    }

    fn end_line(&mut self, frames: &mut Vec<Piece>) {
        self.is_skipping = false;
        let line = take(&mut self.line);
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        // A topic may begin with a slash too, but then has more of them.
        let is_header = line.starts_with(b"/") && !line[1..].contains(&b'/');
        if is_header && !take(&mut self.telegram).is_empty() {
            frames.push(CUT_OFF);
        }
        if is_header || !self.telegram.is_empty() {
            self.telegram.extend(line.iter().chain(b"\r\n"));
            frames
                .extend(line.starts_with(b"!").then(|| Piece::Telegram(take(&mut self.telegram))));
        } else {
            self.text_line(String::from_utf8_lossy(line).trim_end(), frames);
        }
    }

    fn text_line(&mut self, line: &str, frames: &mut Vec<Piece>) {
        // Only a document that is laid out for people goes on in the next line. Any other would
        // swallow the lines after it whenever it is cut off.
        if self.document.is_empty() && !["{", "[", "[[", "[{"].contains(&line) {
            frames.extend((!line.is_empty()).then(|| Piece::Text(line.trim_start().to_owned())));
            return;
        }
        self.document.push_str(line);
        let is_open = |text| serde_json::from_str::<IgnoredAny>(text).is_err_and(|e| e.is_eof());
        if line.starts_with(['}', ']']) && !is_open(&self.document) {
            frames.push(Piece::Text(take(&mut self.document)));
        }
    }
}

const CUT_OFF: Piece = Piece::Damaged("a P1 telegram was cut off");
