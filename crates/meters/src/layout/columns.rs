//! What each column holds, by its name and its first cells.

use dezent_tables::cell::number::Number;
use dezent_tables::dated::{self, Outline};

use crate::meaning::{Label, vocabulary};

#[derive(Debug)]
pub struct Column<'a> {
    pub head: dated::Column<'a>,
    pub label: Label,
    pub holds: Holds,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Holds {
    Nothing,
    Times,
    Values,
    /// Text, or numbers that only name something.
    Names,
}

impl<'a> Column<'a> {
    pub fn all(outline: &Outline<'_, 'a>) -> Vec<Self> {
        (0..outline.width()).map(|index| Self::of(dated::Column::at(outline, index))).collect()
    }

    fn of(head: dated::Column<'a>) -> Self {
        let dated::Column { words, sample, .. } = &head;
        let mut label = Label::of(&head.name);
        let numbers: Vec<_> = sample.iter().filter_map(|cell| Number::scan(cell)).collect();
        label.unit = numbers.iter().find_map(|number| number.unit).or(label.unit);

        // A column with a unit stays a series when it is damaged, so that reading it fails.
        let is_measured = match numbers.is_empty() {
            true => label.unit.is_some() && !words.has(vocabulary::REMARK),
            false => label.unit.is_some() || label.flow.is_some(),
        };
        let is_serial = |cell: &&str| cell.len() >= 10 && cell.bytes().all(|b| b.is_ascii_digit());
        let is_name =
            (words.has(vocabulary::IDENTITY) && !label.counter && !words.has("value wert"))
                || words.has(vocabulary::REMARK)
                || sample.iter().all(is_serial);
        let holds = if sample.is_empty() {
            Holds::Nothing
        } else if head.times.is_some() {
            Holds::Times
        } else if is_measured || (numbers.len() * 2 >= sample.len() && !is_name) {
            Holds::Values
        } else {
            Holds::Names
        };
        Self { head, label, holds }
    }
}
