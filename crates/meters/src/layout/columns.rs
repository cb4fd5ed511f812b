//! What each column holds, by its name and a sample of its cells.

use dezent_tables::cell::number::Number;
use dezent_tables::cell::words::Words;
use dezent_tables::dated::{self, Outline};

use crate::meaning::{Label, Owner, medium, vocabulary, without_meter};

#[derive(Debug)]
pub struct Column<'a> {
    pub head: dated::Column<'a>,
    /// Those of its name, but for an id or a numbered meter.
    pub words: Words,
    pub label: Label,
    pub owner: Option<Owner>,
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
        let numbers_meters = medium::numbers_meters(outline.names.iter().map(String::as_str));
        (0..outline.width())
            .map(|index| {
                let is_named = outline.names.get(index).is_some_and(|name| !name.is_empty());
                Self::of(dated::Column::at(outline, index), is_named, numbers_meters)
            })
            .collect()
    }

    /// Whole numbers under a name such as "dataid". Other words end like that too.
    pub fn may_be_ids(&self) -> bool {
        let is_bare = self.label.unit.is_none() && self.label.flow.is_none();
        let is_whole = |cell: &&str| cell.bytes().all(|byte| byte.is_ascii_digit());
        let is_named = self.words.has("*id") && !self.words.has("id *grid *paid *valid");
        is_bare && is_named && self.head.sample.iter().all(is_whole)
    }

    fn of(head: dated::Column<'a>, is_named: bool, numbers_meters: bool) -> Self {
        let (sample, words) = (&head.sample, Words::of(&without_meter(&head.name)));
        let mut label = Label::of(&head.name);
        if numbers_meters {
            label.other_quantity = Label::of(&medium::without_m3(&head.name)).other_quantity;
        }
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
                || words.has(vocabulary::POINT)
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
        let may_be_owned = is_named && matches!(holds, Holds::Values | Holds::Nothing);
        let owner = may_be_owned.then(|| Owner::named(&head.name)).flatten();
        Self { head, words, label, owner, holds }
    }
}
