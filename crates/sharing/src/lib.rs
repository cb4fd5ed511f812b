//! The meter call: once the readings are in, it matches what the live market could not see.
//!
//! [`meter_call`] shares out one quarter hour. It is integer arithmetic without I/O, and bills, the
//! simulator and the audit all go through it. `docs/reference/sharing.md` states the rule in words.
//!
//! ```
//! use dezent_market::{Energy, Level, Price, Rules, Side};
//! use dezent_sharing::*;
//!
//! let (settings, fees) = (BillingSettings::default(), FeeRates::default());
//! let part = |side, kwh: u128| {
//!     let flow = Flow::without_orders(Energy(kwh * Energy::KWH.0));
//!     flow.part(0, side, settings.supplier)
//! };
//! let street = CallTree::new([(Level::FIRST, None)]);
//! let parts = [part(Side::Buy, 3), part(Side::Buy, 1), part(Side::Sell, 2)];
//!
//! let shares = meter_call(&street, &parts, &Rules::default(), &settings, &fees);
//! let kwh: Vec<f64> = shares.iter().map(|share| share.energy.as_kwh()).collect();
//! assert_eq!(kwh, [1.5, 0.5, 2.0]);
//! assert_eq!(shares[0].price, Price(20_000));
//! ```

mod call;
mod fees;
mod flow;
mod price;
mod settings;
mod tree;

pub use call::{Match, Share, meter_call, meter_call_with_matches, shares_of_matches};
pub use fees::{FeeCharge, FeeError, FeeRates, Fees, Sourced};
pub use flow::{Flow, Part, spread};
pub use settings::{BillingSettings, SettingsError, Supplier, Surcharges};
pub use tree::CallTree;
