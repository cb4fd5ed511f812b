//! Why a file could not be read, and which option settles it.

use std::fmt;
use std::path::{Path, PathBuf};

/// A file that cannot be read, or that can be read in more than one way.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    file: Option<PathBuf>,
    first: Problem,
    /// Further open questions, so that one run tells the user all of them.
    others: Vec<Problem>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Problem {
    line: Option<usize>,
    cause: String,
    /// Fields of [`crate::Options`] of which one settles it, with the values that would do.
    asks: Vec<(&'static str, &'static str)>,
}

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        let first = Problem { line: None, cause: cause.into(), asks: Vec::new() };
        Self { file: None, first, others: Vec::new() }
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.first.line = Some(line);
        self
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { file: Some(path.to_owned()), ..self }
    }

    pub(crate) fn ask(mut self, option: &'static str, values: &'static str) -> Self {
        self.first.asks.push((option, values));
        self
    }

    pub(crate) fn and(mut self, other: Self) -> Self {
        self.others.push(other.first);
        self
    }

    /// The field of [`crate::Options`] that the message asks for first.
    pub fn option(&self) -> Option<&'static str> {
        self.first.asks.first().map(|(option, _)| *option)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", file.display())?;
        }
        if self.others.is_empty() {
            return self.first.fmt(f);
        }
        write!(f, "the file leaves {} questions open:\n  - {}", self.others.len() + 1, self.first)?;
        self.others.iter().try_for_each(|problem| write!(f, "\n  - {problem}"))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.cause)?;
        if self.asks.is_empty() {
            return Ok(());
        }
        let (flags, keys): (Vec<_>, Vec<_>) = (self.asks.iter())
            .map(|(key, values)| {
                let flag = format!("--{} {values}", key.replace('_', "-"));
                (format!("`{}`", flag.trim_end()), format!("`{key}`"))
            })
            .unzip();
        write!(f, ". Give {} (in a scenario, the key {})", flags.join(" or "), keys.join(" or "))
    }
}

impl std::error::Error for Error {}

/// A file's text for a message: in quotes, short, and with control characters escaped.
pub(crate) fn quoted(text: &str) -> String {
    const MOST: usize = 100;
    let short: String = text.chars().take(MOST).collect();
    format!("{short:?}{}", if short.len() < text.len() { "…" } else { "" })
}

/// The first few of `names`, each [`quoted`].
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(12).map(quoted).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "1 row" or "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
