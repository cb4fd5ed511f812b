//! EDIFACT as a stream of segments.

use std::str::Chars;

use dezent_tables::Error;

/// The longest that MSCONS has is a few hundred.
const MAX_SEGMENT_BYTES: usize = 4_000;

/// Whether a text without white space begins as an interchange or a message does.
pub fn begins(start: &str) -> bool {
    let has_advice =
        start.starts_with("UNA") && start.get(3..12).is_some_and(|it| it.contains("UN"));
    has_advice || start.starts_with("UNB+") || start.starts_with("UNH+")
}

/// The characters that structure the text.
#[derive(Debug, Clone, Copy)]
struct Delimiters {
    component: char,
    element: char,
    escape: Option<char>,
    terminator: char,
}

/// A tag and its data, without escapes.
#[derive(Debug, Default)]
pub struct Segment {
    /// From 1.
    pub number: usize,
    pub line: usize,
    text: String,
    /// Each component's element, its place in that, and where it ends in `text`.
    components: Vec<(usize, usize, usize)>,
}

impl Segment {
    pub fn tag(&self) -> &str {
        self.part(0, 0)
    }

    /// Empty if the segment lacks it. The tag is element 0.
    pub fn part(&self, element: usize, component: usize) -> &str {
        let mut start = 0;
        for &(own_element, own_component, end) in &self.components {
            if (own_element, own_component) == (element, component) {
                return self.text[start..end].trim();
            }
            start = end;
        }
        ""
    }
}

#[derive(Debug)]
pub struct Segments<'a> {
    rest: Chars<'a>,
    delimiters: Delimiters,
    segment: Segment,
}

impl<'a> Segments<'a> {
    pub fn of(text: &'a str) -> Self {
        let delimiters =
            Delimiters { component: ':', element: '+', escape: Some('?'), terminator: '\'' };
        Self { rest: text.chars(), delimiters, segment: Segment { line: 1, ..Segment::default() } }
    }

    /// None at the end of the text. A last segment without its terminator is not given.
    pub fn next_segment(&mut self) -> Result<Option<&Segment>, Error> {
        self.skip_blanks();
        if let Some(advice) = self.rest.as_str().strip_prefix("UNA") {
            self.rest = advice.chars();
            let [component, element, _decimal, escape, _spare, terminator] =
                [(); 6].map(|()| self.rest.next().unwrap_or(' '));
            let escape = Some(escape).filter(|escape| *escape != ' ');
            self.delimiters = Delimiters { component, element, escape, terminator };
            self.skip_blanks();
        }
        let (delimiters, segment) = (self.delimiters, &mut self.segment);
        segment.text.clear();
        segment.components.clear();
        segment.number += 1;
        let (mut element, mut component, mut is_escaped) = (0, 0, false);
        for character in self.rest.by_ref() {
            segment.line += usize::from(character == '\n');
            if segment.text.len() + segment.components.len() > MAX_SEGMENT_BYTES {
                return Err(Error::new(format!(
                    "segment {} has more than {MAX_SEGMENT_BYTES} bytes, the most that is read",
                    segment.number
                )));
            }
            // Some gateways wrap the text at a fixed width.
            if matches!(character, '\r' | '\n') && character != delimiters.terminator {
                continue;
            }
            let ends = [delimiters.component, delimiters.element, delimiters.terminator];
            if std::mem::take(&mut is_escaped) {
                segment.text.push(character);
            } else if Some(character) == delimiters.escape {
                is_escaped = true;
            } else if !ends.contains(&character) {
                segment.text.push(character);
            } else {
                segment.components.push((element, component, segment.text.len()));
                if character == delimiters.terminator {
                    return Ok(Some(segment));
                }
                let is_element = character == delimiters.element;
                (element, component) =
                    if is_element { (element + 1, 0) } else { (element, component + 1) };
            }
        }
        Ok(None)
    }

    fn skip_blanks(&mut self) {
        let text = self.rest.as_str();
        let rest = text.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
        self.segment.line += text[..text.len() - rest.len()].matches('\n').count();
        self.rest = rest.chars();
    }
}
