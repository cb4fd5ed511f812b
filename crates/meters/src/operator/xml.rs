//! XML as a stream of elements, each when it closes. Namespaces play no part.

use dezent_tables::{Error, quoted};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

const MAX_DEPTH: usize = 32;

#[derive(Debug)]
pub struct Element<'a> {
    /// Its local name, after those of its grandparent and its parent.
    pub path: [&'a str; 3],
    /// Empty if it has children.
    pub text: &'a str,
    pub line: usize,
    tag: &'a BytesStart<'a>,
}

impl Element<'_> {
    /// Empty if the element lacks it.
    pub fn attribute(&self, name: &str) -> String {
        let mut attributes = self.tag.attributes();
        let mut all = attributes.with_checks(false).map_while(Result::ok);
        let found = all.find(|attribute| attribute.key.local_name().into_inner() == name);
        found.map(|attribute| attribute.value.trim().to_owned()).unwrap_or_default()
    }

    /// The time in its text. `zone` counts where that has no offset.
    pub fn instant(&self, zone: &TimeZone) -> Result<Timestamp, Error> {
        let in_zone =
            || zone.to_ambiguous_timestamp(self.text.parse::<DateTime>().ok()?).unambiguous().ok();
        let instant = self.text.parse().ok().or_else(in_zone);
        instant.ok_or_else(|| Error::new(format!("{} is not one point in time", quoted(self.text))))
    }
}

/// Errors of `visit` get the element's line.
pub fn for_each_element(
    document: &str,
    mut visit: impl FnMut(&Element) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut reader = Reader::from_str(document);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut text) = (Vec::new(), String::new());
    let (mut line, mut counted) = (1, 0);
    loop {
        let event = reader.read_event();
        let position = reader.buffer_position() as usize;
        let passed = document.as_bytes().get(counted..position).unwrap_or_default();
        line += passed.iter().filter(|byte| **byte == b'\n').count();
        counted = position;
        let damaged = |cause: &str| {
            Error::new(format!("the XML is damaged ({cause}); fetch the file again")).at_line(line)
        };
        match event.map_err(|error| damaged(&quoted(&error.to_string())))? {
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return Err(damaged(&format!("it nests more than {MAX_DEPTH} elements")));
            }
            Event::Start(tag) => {
                open.push(tag);
                text.clear();
            }
            Event::Text(part) => text.push_str(&part),
            Event::CData(part) => text.push_str(&part),
            // No field that is read has a use for a named entity, so none is ever expanded.
            Event::GeneralRef(name) => {
                text.push(name.resolve_char_ref().ok().flatten().unwrap_or('&'))
            }
            Event::End(_) => {
                let Some(tag) = open.last() else { return Err(damaged("a tag was never opened")) };
                let path = [2, 1, 0].map(|up| {
                    open.iter().nth_back(up).map_or("", |tag| tag.local_name().into_inner())
                });
                visit(&Element { path, text: text.trim(), line, tag })
                    .map_err(|error| error.at_line(line))?;
                open.pop();
                text.clear();
            }
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => return Err(damaged("it breaks off")),
            _ => {}
        }
    }
}
