//! One member's own periods. Everything here is made from that member's outcomes and the rules.

use dezent_market::{Account, Period, Price};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::flows::side_sums;
use super::timing;
use crate::console::feed::Frames;
use crate::driver::AnnouncedPeriod;
use crate::trade_sums::{SideSums, TradeSums};

/// The periods that are kept, or those after `after`, and always the latest.
pub(in crate::console) fn member(
    frames: &Frames,
    account: Account,
    after: Option<Period>,
    now: Timestamp,
) -> Value {
    let known = frames.partition_point(|frame| Some(frame.announced.period) <= after);
    let news = frames.iter().skip(known.min(frames.len().saturating_sub(1)));
    let periods = news.map(|frame| {
        let (trade_sums, rules) = (trade_sums(frame, account), &frame.announced.rules);
        let side = |sums: &SideSums| {
            let highest = sums.by_level.iter().rposition(|it| it.watts.0 > 0);
            side_sums(sums, highest.map_or(0, |index| index + 1))
        };
        json!({
            "time": timing(frame, now),
            "is_final": frame.announced.is_final,
            "is_curtailed": frame.announced.outcomes_of(account).any(|it| it.is_curtailed()),
            "summary": summary_of(&trade_sums),
            "flows": {
                "bought": side(&trade_sums.bought),
                "sold": side(&trade_sums.sold),
                "savings_ct_per_hour": trade_sums.savings_ct_per_hour(),
            },
            "reserve": {"price": rules.reserve_price.as_ct(), "refund": rules.reserve_refund.as_ct()},
        })
    });
    json!({"periods": periods.collect::<Vec<_>>()})
}

pub(super) fn summary(frame: &AnnouncedPeriod, account: Account) -> Value {
    summary_of(&trade_sums(frame, account))
}

fn trade_sums(frame: &AnnouncedPeriod, account: Account) -> TradeSums {
    TradeSums::of(frame.announced.outcomes_of(account), &frame.announced.rules)
}

/// The net power, with the price and the local share of the side that prevails.
fn summary_of(TradeSums { bought, sold, .. }: &TradeSums) -> Value {
    let net = bought.total().watts.0.cast_signed() - sold.total().watts.0.cast_signed();
    let sums = if net < 0 { sold } else { bought };
    let (total, reserve) = (sums.total(), sums.reserve.watts.0 as f64);
    json!({
        "watts": net,
        "price": total.mean_price().map(Price::as_ct),
        "local_share": (total.watts.0 > 0).then(|| 1.0 - reserve / total.watts.0 as f64),
    })
}
