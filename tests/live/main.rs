//! The live market, as real processes. Tests wait for what they expect, and never time it.
#![cfg(test)]

#[path = "../common/mod.rs"]
pub mod common;
pub mod crowd;
pub mod http;
pub mod process;
pub mod site;

mod access;
mod api;
mod browser;
mod charging;
mod charging_broker;
mod charging_guide;
mod clock;
mod clusters;
mod console;
mod console_office;
mod crashes;
mod database;
mod demo;
mod enrolment;
mod faults;
mod forecast;
mod gateway;
mod grid;
mod guides;
mod home_assistant;
mod invoices;
mod ledger;
mod limits;
mod members;
mod monitoring;
mod networks;
mod operator;
mod past;
mod probes;
mod prosumer;
mod prosumer_broker;
mod prosumer_devices;
mod prosumer_meters;
mod prosumer_ocpp;
mod security;
mod serve;
mod statements;
mod tariff;
mod ties;
