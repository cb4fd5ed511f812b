//! The meter call, from real groups' journals and imported files to closed statements.

mod cases;
mod community;
mod history;
mod properties;
