//! Configs, members and credentials for a scenario that runs on many hosts.

mod addresses;
mod config;
mod layout;
mod limits;
mod spread;
mod write;

pub use self::addresses::{Host, hosts};
pub use self::layout::Layout;
pub use self::spread::Spread;
