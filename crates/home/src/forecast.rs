//! The members' price forecasts: what they learn from, and the form in which evcc takes them.

use std::collections::BTreeMap;

use dezent_agent::{GroupPrices, PriceForecaster, QuarterPrices};
use dezent_client::{ClientError, PeriodOutcome, Seat};
use dezent_market::{MemberName, Price, Rules, Side, Watts};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use crate::announce::in_currency;
use crate::state::{AgentFolder, Keeper};

/// A gateway saves less often for each so many members, so that its flash wears no faster.
const MEMBERS_A_SAVE: usize = 100;

/// In the order of the seat's members.
pub type Forecasters = watch::Receiver<Vec<PriceForecaster>>;

#[derive(Debug)]
pub struct Forecasts {
    members: Vec<MemberName>,
    forecasters: watch::Sender<Vec<PriceForecaster>>,
    keeper: Keeper,
    /// Of members that this run is not for.
    others: Stored,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize)]
struct Stored {
    members: BTreeMap<MemberName, PriceForecaster>,
}

impl Forecasts {
    pub fn load(home: Option<&AgentFolder>, members: &[MemberName]) -> Self {
        let keeper = Keeper::new(home.map(AgentFolder::forecast_file));
        let mut others: Stored = keeper.read("the forecast starts afresh").unwrap_or_default();
        let own = members.iter().map(|member| others.members.remove(member).unwrap_or_default());
        let forecasters = watch::Sender::new(own.collect());
        let keeper = keeper.slowed(slowdown(members.len() + others.members.len()));
        Self { members: members.to_vec(), forecasters, keeper, others }
    }

    pub fn subscribe(&self) -> Forecasters {
        self.forecasters.subscribe()
    }

    /// Takes a period's first outcome, and saves now and then.
    pub fn observe(&mut self, outcome: &PeriodOutcome) {
        let mut firm = vec![None; self.members.len()];
        for (member, own) in outcome.orders.iter().filter(|(_, it)| it.order().is_firm()) {
            firm[*member] = Some(own);
        }
        let (rules, totals) = (&outcome.rules, &outcome.totals);
        let (bought, sold) = (totals.bought, totals.sold);
        let group = GroupPrices {
            buy: all_in(totals.ordered_to_buy, bought, totals.mean_buy_price, rules.reserve_price),
            sell: all_in(
                totals.ordered_to_sell,
                sold,
                totals.mean_sell_price,
                rules.reserve_refund,
            ),
        };
        self.forecasters.send_modify(|forecasters| {
            for (forecaster, firm) in forecasters.iter_mut().zip(firm) {
                forecaster.observe(outcome.period.start(rules.period), firm, group, rules);
            }
        });
        if self.keeper.is_due() {
            self.keeper.start_writing(self.stored());
        }
    }

    pub async fn save(mut self) {
        self.keeper.write(self.stored()).await;
    }

    fn stored(&self) -> Stored {
        let mut stored = self.others.clone();
        stored.members.extend(self.members.iter().cloned().zip(self.forecasters.borrow().clone()));
        stored
    }
}

fn slowdown(members: usize) -> u32 {
    members.div_ceil(MEMBERS_A_SAVE).max(1) as u32
}

/// The mean price of what was `ordered`, of which the reserve took all that was not `traded`.
fn all_in(ordered: Watts, traded: Watts, mean: Option<Price>, reserve: Price) -> Option<Price> {
    let better = i128::from(mean.unwrap_or(reserve).0) - i128::from(reserve.0);
    let better = (better * i128::from(traded.min(ordered).0)).checked_div(ordered.0.into())?;
    Some(Price::nearest(i64::from(reserve.0) + better as i64))
}

/// The changes of the rules that the group knows of, each with its time.
pub async fn announced_tariff(seat: &Seat) -> Result<Vec<(Timestamp, Rules)>, ClientError> {
    let coming = seat.coming_rules().await?;
    Ok(coming.iter().map(|it| (it.period.start(it.rules.period), it.rules)).collect())
}

/// One side's prices as evcc's custom tariff takes them: JSON, in whole units of the currency.
pub fn rates(forecast: &[QuarterPrices], side: Side) -> String {
    let rate = |it: &QuarterPrices| serde_json::json!({ "start": it.start, "end": it.end, "value": in_currency(it.price(side)) });
    forecast.iter().map(rate).collect::<serde_json::Value>().to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reserves_share_counts_in_a_groups_price() {
        let (local, reserve) = (Some(Price(12_000)), Price(30_000));
        assert_eq!(all_in(Watts(900), Watts(300), local, reserve), Some(Price(24_000)));
        assert_eq!(all_in(Watts(900), Watts(0), None, reserve), Some(reserve));
        assert_eq!(all_in(Watts(0), Watts(0), None, reserve), None);
    }

    #[tokio::test]
    async fn a_gateway_writes_at_most_150_kb_of_forecasts_in_five_minutes() {
        let (mut taught, rules) = (PriceForecaster::default(), Rules::default());
        let group =
            GroupPrices { buy: Some(rules.reserve_refund), sell: Some(rules.reserve_price) };
        for quarter in 0..100 {
            let start = Timestamp::from_second(1_768_327_200 + 900 * quarter).unwrap();
            taught.observe(start, None, group, &rules);
        }
        for count in [1, 100, 101, 1_000] {
            let dir = tempfile::tempdir().unwrap();
            let home = AgentFolder::at(dir.path().into());
            let members: Vec<_> =
                (0..count).map(|n| format!("flat-{n}").parse().unwrap()).collect();
            let forecasts = Forecasts::load(Some(&home), &members);
            forecasts.forecasters.send_replace(vec![taught.clone(); count]);
            forecasts.save().await;
            let bytes = home.forecast_file().metadata().unwrap().len();
            assert!(bytes / u64::from(slowdown(count)) < 150_000, "{bytes} for {count}");
            assert_eq!(Forecasts::load(Some(&home), &members).subscribe().borrow()[0], taught);
        }
    }

    /// Many MQTT clients take 10 KiB, and Home Assistant's recorder takes 16 KiB.
    #[test]
    fn the_longest_forecast_fits_small_packets() {
        let rules = Rules { reserve_refund: Price(-9_999_999), ..Rules::default() };
        let now = "2026-01-13T18:07:31.5Z".parse().unwrap();
        let text = rates(&QuarterPrices::of_tariff(&[(now, rules)], now), Side::Sell);
        let rates: serde_json::Value = serde_json::from_str(&text).unwrap();
        let (start, end) = ("2026-01-13T18:00:00Z", "2026-01-13T18:15:00Z");
        assert_eq!(rates[0], serde_json::json!({ "start": start, "end": end, "value": -99.99999 }));
        assert!(text.len() < 8 << 10, "{}", text.len());
    }
}
