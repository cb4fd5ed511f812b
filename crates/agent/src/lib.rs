//! What an agent decides: which order to send for its member's power, what to learn from the
//! outcome, and how a [`Household`] runs its battery and wallbox.
//!
//! There is no I/O and no clock here, and randomness comes from a seed, so the simulator and the
//! live client run the same code. `docs/reference/learners.md` describes the learners in words.
//!
//! ```
//! use dezent_agent::{LearnerSettings, Trader};
//! use dezent_market::{NetPower, Outcome, Rules};
//!
//! let rules = Rules::default();
//! let mut trader = Trader::new(&LearnerSettings::default(), 1);
//! let first = trader.order(NetPower(300), &rules)?.expect("300 W is something to trade");
//!
//! // Nobody sold, so the next order gives way.
//! trader.learn(&Outcome::new(first), &rules);
//! assert_ne!(trader.order(NetPower(300), &rules)?, Some(first));
//! # Ok::<(), dezent_market::OrderError>(())
//! ```

mod decolearn;
mod device;
mod dice;
mod fixed;
mod forecast;
mod grid;
mod ladder;
mod learner;
mod memory;
mod settings;
mod trader;

pub use device::{
    BatteryKeys, BatterySpec, Current, Device, DeviceError, Household, HouseholdMemory,
    KilowattHours, Orders, Reach, Response, Share, Stay, Traded, WallboxKeys, WallboxSpec, Wiring,
};
pub use forecast::{GroupPrices, PriceForecaster, QuarterPrices};
pub use grid::{Cell, Grid};
pub use learner::{Learner, Strategy};
pub use memory::{ForeignMemory, Memory};
pub use settings::{LearnerName, LearnerSettings, SettingsError};
pub use trader::Trader;
