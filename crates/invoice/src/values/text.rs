//! Names, addresses and e-mail addresses.

use std::str::FromStr;

use email_address::{EmailAddress, Options};
use unicode_normalization::UnicodeNormalization;

use super::ValueError;

const MAX_CHARS: usize = 200;

checked_text! {
    /// A name or a part of an address: one line that is not empty.
    Text
}

impl FromStr for Text {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let line = one_line(text);
        if line.is_empty() || line.chars().count() > MAX_CHARS {
            return Err(ValueError("expected 1 to 200 characters"));
        }
        Ok(Self(line))
    }
}

/// With single spaces, and without what a page cannot show or XML cannot hold.
pub(crate) fn one_line(text: &str) -> String {
    let visible: String = text.chars().filter(|it| !is_invisible(*it)).nfc().collect();
    let words: Vec<&str> = visible.split_whitespace().collect();
    dezent_base::printable(&words.join(" "))
}

/// These come along when text is copied from a page or a PDF.
pub(super) fn is_invisible(letter: char) -> bool {
    matches!(
        letter,
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
    )
}

checked_text!(Email);

impl FromStr for Email {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let line = one_line(text);
        let options = Options::default().with_required_tld();
        // The library's errors are about the grammar, which helps nobody.
        EmailAddress::parse_with_options(line.trim_start_matches("mailto:"), options)
            .map(|address| Self(address.email().to_owned()))
            .map_err(|_| ValueError("expected one e-mail address, such as name@example.org"))
    }
}
