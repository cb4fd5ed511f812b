//! Why a file could not be read, and which option settles it.

use std::path::{Path, PathBuf};
use std::{fmt, iter};

use dezent_base::file::ReadError;

/// A file that cannot be read, or that can be read in more than one way.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    file: Option<PathBuf>,
    first: Box<Problem>,
    /// Further open questions, so that one run tells the user all of them.
    others: Vec<Problem>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Problem {
    line: Option<usize>,
    cause: String,
    /// Options of which one settles it, with the values that would do.
    asks: Vec<(&'static str, &'static str)>,
    /// What a reader may have advice on, where no option settles it.
    topic: Option<&'static str>,
}

impl Error {
    /// The topic of two rows that give different values for one time.
    pub const CONTRADICTION: &str = "contradiction";

    pub fn new(cause: impl Into<String>) -> Self {
        let first = Problem { line: None, cause: cause.into(), asks: Vec::new(), topic: None };
        Self { file: None, first: Box::new(first), others: Vec::new() }
    }

    pub fn at_line(mut self, line: usize) -> Self {
        self.first.line = Some(line);
        self
    }

    pub fn in_sheet(mut self, name: &str) -> Self {
        self.first.cause = format!("in the sheet {}, {}", quoted(name), self.first.cause);
        self.ask("sheet", "NAME")
    }

    pub fn in_file(self, path: &Path) -> Self {
        Self { file: Some(path.to_owned()), ..self }
    }

    pub fn ask(mut self, option: &'static str, values: &'static str) -> Self {
        self.first.asks.push((option, values));
        self
    }

    pub(crate) fn about(mut self, topic: &'static str) -> Self {
        self.first.topic = Some(topic);
        self
    }

    /// For a reader without flags: each cause ends in the `advice` on its option or topic instead.
    pub fn advised(mut self, advice: impl Fn(&str) -> String) -> Self {
        for problem in iter::once(&mut *self.first).chain(&mut self.others) {
            let option = problem.asks.drain(..).next().map(|(option, _)| option);
            problem.cause.extend(option.or(problem.topic).map(&advice));
        }
        self
    }

    pub(crate) fn and(mut self, other: Self) -> Self {
        self.others.push(*other.first);
        self
    }

    /// Each cause, with the options of which one settles it and the values that would do.
    pub fn questions(&self) -> impl Iterator<Item = (&str, &[(&'static str, &'static str)])> {
        iter::once(&*self.first).chain(&self.others).map(|it| (&*it.cause, &*it.asks))
    }

    /// The option that the message asks for first.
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

impl From<String> for Error {
    fn from(cause: String) -> Self {
        Self::new(cause)
    }
}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        Self::new(error.to_string())
    }
}

/// A file's text for a message: in quotes, short, and with control characters escaped.
pub fn quoted(text: &str) -> String {
    const MOST: usize = 100;
    let short: String = text.chars().take(MOST).collect();
    format!("{short:?}{}", if short.len() < text.len() { "…" } else { "" })
}

/// The first few of `names`, each [`quoted`].
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    first_few(names.into_iter(), quoted)
}

pub(crate) fn first_few<T>(
    mut items: impl Iterator<Item = T>,
    show: impl Fn(T) -> String,
) -> String {
    let shown = items.by_ref().take(12).map(show).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// The question which of the sheets with these `names` to read.
pub fn ask_for_sheet<'a>(names: impl IntoIterator<Item = &'a str>) -> Error {
    Error::new(format!("it is not clear which sheet to read: {}", listed(names)))
        .ask("sheet", "NAME")
}

/// "1 row" or "2 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
