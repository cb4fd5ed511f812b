//! Finds the order of day, month and year.

use jiff::civil::Date;

use crate::cell::date_order::infer;
use crate::cell::stamp::WrittenDate;
use crate::{DateOrder, Error, GIVEN, Notes};

const CHOICES: &str = "dmy|mdy|ymd";

/// Asks for the order where [`infer`] finds none.
pub fn order(
    dates: impl Iterator<Item = WrittenDate>,
    within_days: bool,
    given: Option<DateOrder>,
    notes: &mut Notes,
) -> DateOrder {
    let mut before = None;
    let is_new = |date: &WrittenDate| before.replace(*date) != Some(*date);
    let open: Vec<WrittenDate> = dates.filter(|date| date.order.is_none()).filter(is_new).collect();
    if open.is_empty() {
        return DateOrder::Ymd;
    }
    let found = given.map(|given| (given, GIVEN)).or_else(|| infer(&open, within_days));
    let Some((order, source)) = found else {
        let readings =
            [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd].into_iter().filter_map(|order| {
                Some(open.last()?.in_order(order)?.strftime("%-d %B %Y").to_string())
            });
        let cause = format!("the last date may be {}", readings.collect::<Vec<_>>().join(" or "));
        notes.ask(Error::new(cause).ask("date_order", CHOICES));
        return DateOrder::Dmy;
    };
    notes.found("date_order", order, source);
    order
}

pub fn resolve(date: WrittenDate, order: DateOrder, line: usize) -> Result<Date, Error> {
    date.in_order(order).ok_or_else(|| {
        let error = match date.order {
            Some(_) => Error::new("the date does not exist, or is not between 1970 and 2199"),
            None => Error::new(format!("the date does not exist in the order {order}"))
                .ask("date_order", CHOICES),
        };
        error.at_line(line)
    })
}
