//! Documents through the crate's public interface, and through other people's validators.

#![allow(clippy::unwrap_used)]

mod files;
mod issuing;
mod month;
mod outside;
mod values;
