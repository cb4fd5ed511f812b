//! One test binary, because each one costs a link.
#![cfg(test)]

mod clusters;
mod deals;
mod journals;
