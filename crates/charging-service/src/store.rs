//! An agent's own folder in the state directory.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use dezent_charging::protocol::{Party, Provider};
use dezent_charging::roles::{Payments, Receipt, StationMemory};
use dezent_journal::StateDir;
use dezent_net::{
    read_secret_file, read_secret_file_up_to, write_secret_file, write_secret_file_as,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Config, Result, ServiceError};

const MEMORY: &str = "memory.json";
const BILLS: &str = "bills";
/// Version 2 of a station's memory adds the tariff, the counters and what they have not confirmed.
const STATION_VERSION: u32 = 2;

/// Locked, so that no second process books the same plugs.
#[derive(Debug)]
pub(crate) struct Store(StateDir);

impl Store {
    pub(crate) fn open(config: &Config, party: &Party) -> Result<Self> {
        StateDir::lock(&config.state_of(party)).map(Self).map_err(ServiceError::setup)
    }

    pub(crate) fn load<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        memory(self.0.path())
    }

    pub(crate) fn save(&self, memory: &impl Serialize) -> Result {
        write_secret_file(&self.0.path().join(MEMORY), memory).map_err(ServiceError::run)
    }

    pub(crate) fn save_station(&self, memory: &StationMemory) -> Result {
        let path = self.0.path().join(MEMORY);
        write_secret_file_as(&path, STATION_VERSION, memory).map_err(ServiceError::run)
    }

    pub(crate) fn load_station(&self) -> Result<StationMemory> {
        let mut memory: StationMemory = self.load()?.unwrap_or_default();
        let (open, last) = (memory.open_numbers().collect::<Vec<_>>(), memory.last_number());
        memory
            .reconcile(receipts(self.0.path(), |number| number > last || open.contains(&number))?);
        Ok(memory)
    }

    pub(crate) fn keep(&self, receipt: &Receipt) -> Result {
        let path = receipt_path(self.0.path(), receipt.reservation.number);
        write_secret_file(&path, receipt).map_err(ServiceError::run)
    }
}

fn memory<T: DeserializeOwned>(folder: &Path) -> Result<Option<T>> {
    let path = folder.join(MEMORY);
    let exists =
        path.try_exists().map_err(|cause| ServiceError::setup(cause).at(path.display()))?;
    let memory = exists.then(|| read_secret_file_up_to(&path, STATION_VERSION));
    memory.transpose().map_err(ServiceError::setup)
}

/// The mechanism's payments as last saved. It works while the mechanism runs.
pub fn read_payments(config: &Config) -> Result<Payments> {
    Ok(memory(&config.state_of(&Party::Provider(Provider::Mechanism)))?.unwrap_or_default())
}

/// All of a station's ended stays, by their number. It works while the station runs.
pub fn read_receipts(config: &Config, station: &Party) -> Result<Vec<Receipt>> {
    receipts(&config.state_of(station), |_| true)
}

fn receipts(folder: &Path, is_wanted: impl Fn(u64) -> bool) -> Result<Vec<Receipt>> {
    let bills = folder.join(BILLS);
    let entries = match fs::read_dir(&bills).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        entries => entries.map_err(|cause| ServiceError::setup(cause).at(bills.display()))?,
    };
    let number =
        |entry: &fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".json")?.parse().ok();
    let mut numbers: Vec<u64> =
        entries.iter().filter_map(number).filter(|&it| is_wanted(it)).collect();
    numbers.sort_unstable();
    let read =
        |number| read_secret_file(&receipt_path(folder, number)).map_err(ServiceError::setup);
    numbers.into_iter().map(read).collect()
}

fn receipt_path(folder: &Path, number: u64) -> PathBuf {
    folder.join(BILLS).join(format!("{number}.json"))
}
