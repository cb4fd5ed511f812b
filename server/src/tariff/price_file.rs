//! Reads the price file when it changes, and raises its alerts.

use std::path::Path;
use std::time::{Duration, SystemTime};

use dezent_journal::recall;
use dezent_tariff::{FileSettings, PriceSeries, read_prices};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use metrics::{describe_gauge, gauge};

use super::kept::Kept;
use crate::Config;

/// No file system's clock ticks more slowly.
const SETTLES_WITHIN: Duration = Duration::from_secs(2);
const WARN_AHEAD: SignedDuration = SignedDuration::from_hours(2);

#[derive(Debug)]
pub(super) struct PriceFile {
    settings: FileSettings,
    zone: TimeZone,
    /// The file's time and length when it was last read.
    read_as_of: Option<(SystemTime, u64)>,
    /// Why the last read failed.
    fault: Option<String>,
    supply: Option<Supply>,
}

/// How far the file's prices reach.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Supply {
    Until(Timestamp),
    EndsSoon(Timestamp),
    Fallback,
}

impl Config {
    /// Reads the tariff's price file, if there is one, and says how far prices reach with it.
    pub async fn check_prices(&self) -> Option<Result<Timestamp, String>> {
        let (file, (group, tariff)) = (PriceFile::of(self)?, self.tariffs().ok()?.pop_first()?);
        Some(file.read().await.and_then(|prices| {
            let (mut kept, now) = (Kept::load(&self.state).unwrap_or_default(), Timestamp::now());
            if let Some(memory) = recall(&self.state).unwrap_or_default().get(&group) {
                kept.recall(&group, &tariff, memory, now);
            }
            let history = kept.history(&group);
            history.learn_file(tariff.definition(), &prices, now);
            let until = history.file_prices(now).unbroken_until(now);
            until.ok_or_else(|| "the file has no price for now, so the fallback holds".to_owned())
        }))
    }
}

impl PriceFile {
    pub(super) fn of(config: &Config) -> Option<Self> {
        let (settings, zone) = (config.price_file()?, config.zone());
        Some(Self { settings, zone, read_as_of: None, fault: None, supply: None })
    }

    pub(super) fn is_bad(&self) -> bool {
        self.fault.is_some()
    }

    /// The next [`Self::news`] reads the file, whether or not it has changed.
    pub(super) fn forget(&mut self) {
        self.read_as_of = None;
    }

    /// The file's prices, if it may have changed and is good.
    pub(super) async fn news(&mut self) -> Option<PriceSeries> {
        let stamp = settled_stamp(&self.settings.path);
        if stamp.is_some() && stamp == self.read_as_of {
            return None;
        }
        self.read_as_of = stamp;
        let read = self.read().await;
        let fault = read.as_ref().err().cloned();
        match &fault {
            _ if fault == self.fault => {}
            Some(cause) => tracing::error!(
                "the price file is bad; its last good prices hold, then the fallback: {cause}"
            ),
            None => tracing::info!("the price file is good again"),
        }
        self.fault = fault;
        read.ok()
    }

    pub(super) async fn read(&self) -> Result<PriceSeries, String> {
        let (file, zone) = (self.settings.clone(), self.zone.clone());
        // A pipe would never end.
        if file.path.exists() && !file.path.is_file() {
            return Err(format!("{} is not a file", file.path.display()));
        }
        let read = tokio::task::spawn_blocking(move || read_prices(&file, &zone)).await;
        read.map_err(|cause| cause.to_string())?.map_err(|cause| cause.to_string())
    }

    /// `until` is when the known prices run out, if there is one for `now`.
    pub(super) fn report(&mut self, until: Option<Timestamp>, now: Timestamp) {
        let left = until.map_or(SignedDuration::ZERO, |until| until.duration_since(now));
        set_gauges(self.is_bad(), until.is_none(), left);
        let kind = if left < WARN_AHEAD { Supply::EndsSoon } else { Supply::Until };
        let supply = until.map_or(Supply::Fallback, kind);
        match supply {
            _ if self.supply.replace(supply) == Some(supply) => {}
            Supply::Until(end) => tracing::info!("the price file has prices until {end}"),
            Supply::EndsSoon(end) => tracing::warn!("the price file has prices only until {end}"),
            Supply::Fallback => tracing::error!(
                "the price file has no price for now; the fallback of [tariff] holds until it has"
            ),
        }
    }

    /// For a tariff that has a file no more. A gauge cannot be taken away.
    pub(super) fn end_alerts() {
        set_gauges(false, false, SignedDuration::MAX);
    }
}

fn set_gauges(is_bad: bool, is_fallback: bool, priced: SignedDuration) {
    describe_gauge!("dezent_tariff_fallback", "1 while the price file has no price, else 0.");
    describe_gauge!("dezent_tariff_file_bad", "1 while the price file cannot be read, else 0.");
    describe_gauge!("dezent_tariff_priced_seconds", "How far the file's prices reach from now.");
    gauge!("dezent_tariff_file_bad").set(u8::from(is_bad));
    gauge!("dezent_tariff_fallback").set(u8::from(is_fallback));
    gauge!("dezent_tariff_priced_seconds").set(priced.as_secs_f64());
}

/// None for a file that is missing or fresh: a second change within one tick of the file system's
/// clock would go unseen.
fn settled_stamp(path: &Path) -> Option<(SystemTime, u64)> {
    let file = path.metadata().ok()?;
    let changed = file.modified().ok()?;
    (!changed.elapsed().is_ok_and(|age| age < SETTLES_WITHIN)).then_some((changed, file.len()))
}
