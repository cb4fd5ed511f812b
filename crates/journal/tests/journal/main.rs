//! One test binary, because each one costs a link.
#![cfg(test)]

mod backup;
mod roster_format;
mod roster_merge;
mod segments;
