//! Where a producer or a consumer gets its history from: a meter export, and a live meter.

use std::path::Path;
use std::time::Duration;

use dezent_charging::protocol::Id;
use dezent_charging::roles::Flow;
use dezent_charging::{Forecaster, NetEnergy, TimeSpan};
use dezent_home::feeds::Note;
use dezent_home::{LiveMeter, MeterSettings};
use dezent_meters::Options;
use jiff::tz::TimeZone;

use crate::{Result, ServiceError};

const LOOK_EVERY: Duration = Duration::from_secs(10);

/// A file with only one direction is taken to be of the agent's own.
pub(crate) fn learn(file: &Path, zone: &TimeZone, flow: Flow, into: &mut Forecaster) -> Result {
    let options = Options { timezone: Some(zone.clone()), ..Options::default() };
    let profile = dezent_meters::read_file(file, &options).map_err(|error| {
        let advice = "; give that to `dezent profile FILE --csv`, and name what it prints";
        ServiceError::setup(format!(
            "{error}{}",
            if error.option().is_some() { advice } else { "" }
        ))
    })?;
    profile.warnings.iter().for_each(|warning| tracing::warn!("{}: {warning}", file.display()));
    let is_export = profile.export().0 > 0 && (profile.import().0 == 0 || flow == Flow::Production);
    let last = profile.intervals.last().map_or(0, |interval| interval.end.as_millisecond());
    let intervals = profile.intervals.iter().map(|interval| {
        let window = TimeSpan::between(interval.start, interval.end);
        let energy = if is_export { interval.export } else { interval.import };
        (window, NetEnergy(energy.0 as i64).per(window.millis()))
    });
    into.learn(intervals.filter(|(window, _)| window.end > last - Forecaster::KEPT_MS));
    Ok(())
}

pub(crate) fn start_meter(name: &Id, settings: &MeterSettings, folder: &Path) -> Result<LiveMeter> {
    let mut settings = settings.clone();
    settings.anchor(folder).map_err(ServiceError::setup)?;
    let (meter, mut notes) =
        LiveMeter::start(&settings).map_err(|it| ServiceError::setup(it).at("meter"))?;
    let (name, watched) = (name.clone(), meter.clone());
    tokio::spawn(async move {
        let (mut looks, mut complaint) = (crate::host::ticks(LOOK_EVERY), None);
        looks.reset();
        loop {
            tokio::select! {
                Some(note) = notes.recv() => if let Note::Warning(text) = note {
                    tracing::warn!("{name}: the meter: {text}");
                },
                _ = looks.tick() => {
                    let cause = watched.reading().err();
                    if let Some(cause) = cause.as_ref().filter(|_| cause != complaint) {
                        tracing::warn!("{name}: forecasts from the past alone: {cause}");
                    }
                    complaint = cause;
                }
            }
        }
    });
    Ok(meter)
}
