//! What a file's dates show about the order of day, month and year.

use jiff::civil::Date;

use super::agreed;
use super::stamp::WrittenDate;
use crate::DateOrder;

/// The order and the reason for it; none if `dates` leave it open. `within_days` says that rows are
/// shorter than a day, so that days follow each other. Without that, 01/01, 01/02, 01/03 may be three
/// days or three months.
pub fn infer(dates: &[WrittenDate], within_days: bool) -> Option<(DateOrder, &'static str)> {
    let read = |order| dates.iter().filter_map(|date| date.in_order(order)).collect::<Vec<_>>();
    let mut readings =
        [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd].map(|o| (o, read(o))).to_vec();
    // Where no order fits all dates, the best one lets the error point at the odd row.
    let most = readings.iter().map(|(_, days)| days.len()).max()?;
    readings.retain(|(_, days)| days.len() == most);
    let first = readings[0].0;
    if most < dates.len() || agreed(readings.iter().map(|(_, days)| days)).is_some() {
        return Some((first, "the dates that occur"));
    }
    if first == DateOrder::Dmy && dates.iter().all(|date| date.dotted) {
        return Some((first, "dates with dots"));
    }
    readings.retain(|(_, days)| follow_each_other(days) && (within_days || days.len() > 12));
    match readings[..] {
        [(order, _)] => Some((order, "the only order in which days follow each other")),
        _ => None,
    }
}

fn follow_each_other(days: &[Date]) -> bool {
    let mut days = days.to_vec();
    days.sort();
    days.dedup();
    let next_days = days.windows(2).filter(|pair| pair[0].tomorrow().ok() == Some(pair[1])).count();
    next_days > 0 && next_days * 2 >= days.len() - 1
}
