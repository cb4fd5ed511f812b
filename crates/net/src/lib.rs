//! How agents and child groups reach a server, and prove who they are.

mod address;
mod backoff;
mod credentials;
mod dial;
mod invitation;
mod key;
mod secret_file;
mod tls;
mod token;

pub use address::{Address, AddressError};
pub use backoff::{Backoff, fresh_seed};
pub use credentials::{Credentials, CredentialsError};
pub use dezent_tls::{explain_tls, tls_provider};
pub use dial::{DialError, SERVER_NAME, Target, answer_within, describe, printable};
pub use invitation::{Guest, Invitation};
pub use key::{PrivateKey, PublicKey};
pub use secret_file::{
    SecretFileError, read_secret_file, read_secret_file_up_to, write_private, write_secret_file,
    write_secret_file_as,
};
pub use token::{Token, TokenError};
