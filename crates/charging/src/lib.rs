//! Vehicle-to-grid: plans, prices, forecasts, bills, and the agents that agree on them.
//!
//! There is no I/O and no clock here. `docs/guide/charging.md` is the manual.
//!
//! ```
//! use dezent_charging::PlanRequest;
//!
//! let request = r#"{"scheduler": "lowest-prices", "slot_minutes": 60, "buy_ct": [30, 10, 20],
//!                   "charge_kw": 11, "need_kwh": 11}"#;
//! let plan = PlanRequest::parse(request)?.plan()?;
//! assert_eq!(plan.cost.as_ct(), 110.0);
//! # Ok::<(), dezent_charging::Invalid>(())
//! ```

mod battery;
mod bill;
pub mod decimal;
mod energy;
mod forecast;
mod imbalance;
pub mod plan;
mod plan_request;
mod prices;
mod pricing;
pub mod protocol;
pub mod roles;
mod tariff;
mod time;

pub use battery::Battery;
pub use bill::{Account, Bill, Line, Outlay};
pub use energy::NetEnergy;
pub use forecast::{Forecast, Forecaster, History, Rhythm};
pub use imbalance::{Imbalance, Room};
pub use plan_request::{PlanRequest, PlannedStay};
pub use prices::Prices;
pub use pricing::{Adaptive, NrgCoin, Pricing};
pub use tariff::SlotTariff;
pub use time::{Calendar, MAX_SLOTS, Slots, TimeSpan, instant};

/// A value that cannot be used. The message names its key, and what to write.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

/// Returns an [`Invalid`] unless the condition holds.
macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::Invalid(format!($($message)+)).into());
        }
    };
}
pub(crate) use require;

/// Deserializes with the path of the faulty key in the error.
fn read_json<'de, T: serde::Deserialize<'de>>(
    json: impl serde::Deserializer<'de>,
) -> Result<T, Invalid> {
    serde_path_to_error::deserialize(json)
        .map_err(|error| Invalid(dezent_base::excerpt(&error.to_string())))
}
