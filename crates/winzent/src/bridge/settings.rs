//! The `[winzent]` table, in scenarios and in a server's config.

use std::time::Duration;

use dezent_base::{Kilowatts, parse_duration};
use dezent_market::{Order, Price, Watts};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// A longer path would not get its answer within a period's quick negotiation anyway.
const MAX_TTL: u16 = 32;
pub(super) const LONGEST_WINDOW: Duration = Duration::from_secs(3_600);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a [winzent] table")]
#[non_exhaustive]
pub struct BridgeSettings {
    /// The least that the bridge keeps of each kWh that it serves.
    #[serde(rename = "margin_ct", deserialize_with = "margin")]
    pub margin: Price,
    /// The most that it pays for a kWh that arrives.
    #[serde(rename = "max_price_ct", deserialize_with = "price")]
    pub max_price: Option<Price>,
    /// The least that it takes for a kWh that it feeds in.
    #[serde(rename = "min_price_ct", deserialize_with = "price")]
    pub min_price: Option<Price>,
    /// The most that it buys at one time, and the most that it sells.
    #[serde(rename = "limit_kw", deserialize_with = "Kilowatts::deserialize_watts")]
    pub limit: Watts,
    /// About what it trades at first, before it has gained anything that it could risk.
    #[serde(rename = "trial_kw", deserialize_with = "Kilowatts::deserialize_watts")]
    pub trial: Watts,
    #[serde(deserialize_with = "ttl")]
    pub ttl: u16,
    /// How long a block lasts. It is rounded up to whole periods.
    #[serde(deserialize_with = "window")]
    pub window: Duration,
}

impl Default for BridgeSettings {
    fn default() -> Self {
        Self {
            margin: Price(300),
            max_price: None,
            min_price: None,
            limit: Order::MAX_WATTS,
            trial: Watts(200),
            ttl: 8,
            window: Duration::from_secs(10),
        }
    }
}

fn price<'de, D: Deserializer<'de>>(key: D) -> Result<Option<Price>, D::Error> {
    Price::deserialize_ct(key).map(Some)
}

fn margin<'de, D: Deserializer<'de>>(key: D) -> Result<Price, D::Error> {
    let margin = Some(Price::deserialize_ct(key)?).filter(|&margin| margin >= Price(0));
    margin.ok_or_else(|| Error::custom("the margin must not be negative"))
}

fn ttl<'de, D: Deserializer<'de>>(key: D) -> Result<u16, D::Error> {
    let ttl = u16::try_from(i64::deserialize(key)?).ok().filter(|ttl| (1..=MAX_TTL).contains(ttl));
    ttl.ok_or_else(|| Error::custom(format!("a request crosses 1 to {MAX_TTL} ties")))
}

fn window<'de, D: Deserializer<'de>>(key: D) -> Result<Duration, D::Error> {
    let window = parse_duration(&String::deserialize(key)?).map_err(Error::custom)?;
    let window = Some(window).filter(|&window| window <= LONGEST_WINDOW);
    window.ok_or_else(|| Error::custom("a window lasts an hour at most"))
}
