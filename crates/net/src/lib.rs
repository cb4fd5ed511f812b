//! How agents and child groups reach a server, and prove who they are.

mod backoff;
mod credentials;
mod dial;
mod invitation;
mod secret_file;
mod stored;
mod tls;

pub use backoff::{Backoff, fresh_seed};
pub use credentials::{Credentials, CredentialsError};
pub use dezent_tls::{PemError, explain_tls, server_config, server_config_from_pem, tls_provider};
pub use dial::{DialError, Target, answer_within, describe};
pub use invitation::{Guest, Invitation};
pub use secret_file::{
    SecretFileError, read_secret_file, read_secret_file_up_to, write_compact_secret_file,
    write_private, write_secret_file, write_secret_file_as,
};
