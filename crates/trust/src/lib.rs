//! Who may do what on a server, without I/O.
//!
//! A certificate from the server's [`Authority`] proves a key and nothing else. What that key may
//! do is looked up in the [`Grants`] each time, so revoking needs no list of certificates. Every
//! decision is made in [`access`]. `docs/reference/security.md` has the threat model.

pub mod access;
mod authority;
mod grants;
mod names;
mod passes;

pub use access::{Caller, Denied};
pub use authority::{Authority, Issued};
pub use grants::{GrantError, Grants, Neighbour, Revocation, Role, Secret, Standing};
pub use names::{MisleadingName, check_new_names};
pub use passes::{Links, Login, PassKeys, Viewer, is_same_secret};
