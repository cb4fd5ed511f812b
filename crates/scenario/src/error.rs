pub use dezent_networks::InputError as ScenarioError;
pub(crate) use dezent_networks::refuse;

pub(crate) type Result<T, E = ScenarioError> = std::result::Result<T, E>;
