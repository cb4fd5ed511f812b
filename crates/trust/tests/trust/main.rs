//! One test binary, because each one costs a link.
#![cfg(test)]

mod access;
mod format;
