//! Each command, through the binary. One test target keeps linking short.
#![cfg(test)]

#[path = "../common/mod.rs"]
pub mod common;
#[path = "../common/pro_rata.rs"]
mod pro_rata;

mod audit;
mod backup;
mod bench;
mod billing;
mod bounds;
mod charging;
mod clear;
mod clusters;
mod devices;
mod init_grid;
mod manual;
mod member_file;
mod powerflow;
mod profile;
mod ratings;
mod rehearsal;
mod rewind;
mod scenarios;
mod simulate;
mod simulate_exec;
mod simulate_grid;
mod simulate_report;
mod simulate_sharing;
mod stored;
mod wallbox_writes;
mod winzent;
