//! Plays a scenario on the real server with real agents, over gRPC.
//!
//! A [`LocalDemo`] runs both in this process. A [`grid::Layout`] writes the configs and keys of many
//! hosts, and [`play_remote`] runs only the agents against those. [`SimulatedBooks`] writes the books of
//! a simulation instead. Nothing here prints: a [`Watcher`]
//! is told how it goes.

mod books;
mod error;
mod gateways;
pub mod grid;
mod latency;
mod local;
mod owners;
mod past;
mod playback;
mod profiles;
mod progress;
mod remote;
mod server_config;
mod state;
mod tally;
mod trial;

pub use books::SimulatedBooks;
pub use error::DemoError;
pub use latency::{Latency, Percentiles};
pub use local::LocalDemo;
pub use playback::Playback;
pub use progress::{Played, Watcher};
pub use remote::play_remote;
pub use tally::{Sums, Tally};
