//! Self-organised clusters of neighbours whose supply and demand match, after Čaušević, Warnier
//! and Brazier. `docs/guide/clusters.md` states the mechanism in words.
//!
//! Every member is an agent that knows its own data and what messages have told it. The agents
//! first [gossip](Neighbourhoods::gossip) to find their nearest neighbours, and then
//! [form](Neighbourhoods::form) clusters for each window. All choices rest on integers and a
//! seed, so they are the same on every machine.
//!
//! ```
//! use dezent_base::Location;
//! use dezent_clusters::*;
//!
//! let site = Site { location: Location::new(52.0, 4.36)?, realm: 0 };
//! let member = |joules| Member { surplus: vec![joules], generates: None, prefers: None };
//! let window = "2016-06-21T12:00Z".parse()?.."2016-06-21T13:00Z".parse()?;
//! let forecast = Forecast::new(window, vec![member(-400), member(1_000), member(-600)])?;
//!
//! let settings = Settings::default();
//! let formed = Neighbourhoods::gossip(&[site; 3], &settings).form(&forecast, &settings);
//! assert_eq!(formed.clusters, [Cluster { coordinator: 1, members: vec![0, 1, 2] }]);
//! assert_eq!(forecast.indicators(&formed.clusters).total.absolute_kwh(), 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agent;
mod agreement;
mod balance;
pub mod baseline;
mod deal;
mod dice;
pub mod experiment;
mod forecast;
mod formation;
mod gossip;
mod indicators;
mod plan_file;
mod plots;
mod post;
mod roll;
mod settings;
mod site;
mod windows;

pub use agreement::Agreement;
pub use forecast::{Forecast, ForecastError, Member};
pub use formation::{Cluster, Formed, Remnant, RemnantError};
pub use gossip::Neighbourhoods;
pub use indicators::{Indicators, Mismatch};
pub use plan_file::{PlanFileError, plan_from_json, plan_to_json};
pub use settings::{Mechanism, Settings};
pub use site::Site;
pub use windows::windows;

/// An agent's address: its member's position in the input.
type Id = u32;
