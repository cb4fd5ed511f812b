//! Keys, join tokens, and who may do what on a server, without I/O.
//!
//! A certificate from the server's [`Authority`] proves a key and nothing else. What that key may
//! do is looked up in the [`Grants`] each time, so revoking needs no list of certificates. Every
//! decision is made in [`access`]. `docs/reference/security.md` has the threat model.

pub mod access;
mod address;
mod authority;
mod grants;
mod key;
mod names;
mod passes;
mod token;

pub use access::{Caller, Denied};
pub use address::{Address, AddressError};
pub use authority::{Authority, Issued, SERVER_NAME};
pub use grants::{GrantError, Grants, Neighbour, Revocation, Role, Secret, Standing};
pub use key::{PrivateKey, PublicKey};
pub use names::{MisleadingName, check_new_names};
pub use passes::{Links, Login, PassKeys, Viewer, is_same_secret};
pub use token::{Token, TokenError};
