//! The flags that describe a meter.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::Context;
use dezent_home::feeds::{JsonPath, Unit};
use dezent_home::{MeterSettings, Source};

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(super) struct MeterFlags {
    /// mqtt://[USER@]HOST[:PORT]/TOPIC, http://HOST/PATH, tcp://HOST:PORT or serial:DEVICE for P1,
    /// replay:FILE for a meter export, or stdin. For a gateway, a + in the topic is each meter's id
    #[arg(long, value_name = "SOURCE")]
    meter: Option<String>,

    /// A constant power instead: positive draws from the grid, negative feeds in
    #[arg(long, value_name = "W", allow_negative_numbers = true, conflicts_with = "meter")]
    #[arg(value_parser = Source::constant)]
    watts: Option<Source>,

    /// A file with the meter's password, or with a token if the URL has no user
    #[arg(long, value_name = "FILE")]
    meter_password_file: Option<PathBuf>,

    /// tasmota, shelly, evcc, home-assistant, obis or FILE.toml [default: whichever fits]
    #[arg(long, value_name = "NAME")]
    template: Option<String>,

    /// Where the power is in the JSON, such as SML.Power_curr. Repeat it to add phases up
    #[arg(long)]
    path: Vec<JsonPath>,

    /// W, kW or MW [default: the sensor's own, or W]
    #[arg(long)]
    unit: Option<Unit>,

    /// For a meter whose positive power feeds in
    #[arg(long)]
    invert: bool,

    /// How long a reading may be traded on [default: 60s]
    #[arg(long, value_name = "D")]
    max_age: Option<String>,

    /// A meter that reports more than this has failed [default: 1000]
    #[arg(long, value_name = "KW")]
    max_kw: Option<NonZeroU32>,

    /// How often to ask over HTTP [default: 2s]
    #[arg(long, value_name = "D")]
    poll: Option<String>,

    /// A serial port's speed: 115200 (the default), or 9600 for DSMR 2 and 3
    #[arg(long, value_name = "N")]
    baud: Option<u32>,

    /// The zone of a replayed export's stamps, such as Europe/Berlin
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,

    /// Where in the export to start [default: at its start]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
}

impl MeterFlags {
    pub(super) fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// A new source starts afresh. Without one, the flags change the `stored` meter.
    pub(super) fn over(
        &self,
        stored: Option<&MeterSettings>,
    ) -> anyhow::Result<Option<MeterSettings>> {
        let named = self.meter.as_deref().map(str::parse).transpose().context("--meter")?;
        let fresh = named.or_else(|| self.watts.clone()).map(MeterSettings::new);
        let Some(mut meter) = fresh.or_else(|| stored.cloned()) else { return Ok(None) };
        set(&mut meter.password_file, &self.meter_password_file);
        set(&mut meter.template, &self.template);
        set(&mut meter.unit, &self.unit);
        set(&mut meter.max_age, &self.max_age);
        set(&mut meter.max_kw, &self.max_kw);
        set(&mut meter.poll, &self.poll);
        set(&mut meter.baud, &self.baud);
        set(&mut meter.timezone, &self.timezone);
        set(&mut meter.at, &self.at);
        meter.invert |= self.invert;
        if !self.path.is_empty() {
            meter.path.clone_from(&self.path);
        }
        meter.anchor(Path::new("."))?;
        Ok(Some(meter))
    }
}

fn set<T: Clone>(setting: &mut Option<T>, flag: &Option<T>) {
    if flag.is_some() {
        setting.clone_from(flag);
    }
}
