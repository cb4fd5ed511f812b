//! What the stages have to tell the user: findings, warnings and open questions.

use std::fmt::Display;

use serde::Serialize;

use crate::Error;

/// The source of a finding that the caller overrode.
pub const GIVEN: &str = "given";

const MAX_WARNINGS: usize = 50;

/// One decision about how to read the file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Finding {
    /// The option that overrides it.
    pub option: &'static str,
    pub value: String,
    /// The evidence, such as "the column's name".
    pub source: String,
}

#[derive(Debug, Clone, Default)]
pub struct Notes {
    pub findings: Vec<Finding>,
    pub warnings: Vec<String>,
    questions: Vec<Error>,
}

impl Notes {
    pub fn found(&mut self, option: &'static str, value: impl Display, source: &str) {
        let finding = Finding { option, value: value.to_string(), source: source.to_owned() };
        if !self.findings.iter().any(|known| known.option == option && known.value == finding.value)
        {
            self.findings.push(finding);
        }
    }

    pub fn found_unless_given<T: Display>(
        &mut self,
        option: &'static str,
        given: Option<T>,
        found: T,
        source: &str,
    ) {
        match given {
            Some(given) => self.found(option, given, GIVEN),
            None => self.found(option, found, source),
        }
    }

    pub fn warn(&mut self, warning: String) {
        if self.warnings.len() == MAX_WARNINGS {
            self.warnings.push("further warnings are not shown".to_owned());
        } else if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Takes over what holds for this meter as for all others.
    pub fn add(&mut self, other: &Self) {
        self.findings.extend(other.findings.iter().cloned());
        other.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        other.questions.iter().for_each(|question| self.ask(question.clone()));
    }

    /// Makes the reading fail. The stage goes on with a stand-in, only so that later stages can
    /// add their questions to the same message.
    pub fn ask(&mut self, question: Error) {
        // Series that are named need no direction.
        let settles = |asked: &Error| {
            asked.option() == question.option()
                || (asked.option(), question.option()) == (Some("import"), Some("direction"))
        };
        if !self.questions.iter().any(settles) {
            self.questions.push(question);
        }
    }

    /// Open questions win over an error, which a stand-in may have caused.
    pub fn conclude<T>(&mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        const WEIGHTIEST: [&str; 3] = ["unit", "import", "direction"];
        self.questions.sort_by_key(|question| {
            let place = WEIGHTIEST.iter().position(|option| question.option() == Some(option));
            place.unwrap_or(WEIGHTIEST.len())
        });
        // Stages report as they go; what one option overrides belongs together.
        let order: Vec<&str> = self.findings.iter().map(|finding| finding.option).collect();
        self.findings
            .sort_by_key(|finding| order.iter().position(|option| *option == finding.option));
        self.questions.drain(..).reduce(Error::and).map_or(outcome, Err)
    }
}
