//! What an agent keeps in its own directory: its settings, and what it has learnt.

pub mod device_tables;
mod folder;
mod households;
mod keeper;
mod learning;
mod settings;

pub use self::folder::{AgentFolder, credentials_in};
pub use self::households::Households;
pub(crate) use self::keeper::Keeper;
pub use self::learning::Learning;
pub use self::settings::Settings;
