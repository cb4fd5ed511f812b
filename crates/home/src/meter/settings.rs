//! One meter as its owner describes it.

use std::io;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use dezent_base::{parse_duration, parse_time, parse_zone};
use dezent_market::Watts;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::Source;
use crate::feeds::{JsonPath, Options, Replay, Template, Unit};

const MAX_TEMPLATE_BYTES: u64 = 1 << 20;
const USUAL_POLL: Duration = Duration::from_secs(2);
const FASTEST_POLL: Duration = Duration::from_millis(100);

/// Each field is the flag of `dezent agent` with the same name; `docs/reference/agent.md` describes them.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MeterSettings {
    pub source: Source,
    pub password_file: Option<PathBuf>,
    /// A built-in template's name, or a file that ends in `.toml`.
    pub template: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<JsonPath>,
    pub unit: Option<Unit>,
    #[serde(default)]
    pub invert: bool,
    pub max_age: Option<String>,
    pub max_kw: Option<NonZeroU32>,
    pub poll: Option<String>,
    pub baud: Option<u32>,
    pub timezone: Option<String>,
    pub at: Option<String>,
}

impl MeterSettings {
    pub fn new(source: Source) -> Self {
        Self {
            source,
            password_file: None,
            template: None,
            path: Vec::new(),
            unit: None,
            invert: false,
            max_age: None,
            max_kw: None,
            poll: None,
            baud: None,
            timezone: None,
            at: None,
        }
    }

    /// Makes relative file names start in `folder`.
    pub fn anchor(&mut self, folder: &Path) -> io::Result<()> {
        let anchored = |file: &Path| std::path::absolute(folder.join(file));
        if let Source::Serial(file) | Source::Replay(file) = &mut self.source {
            *file = anchored(file)?;
        }
        self.password_file = self.password_file.as_deref().map(anchored).transpose()?;
        if let Some(file) = self.template.as_mut().filter(|name| is_file(name)) {
            *file = anchored(Path::new(file))?.display().to_string();
        }
        Ok(())
    }

    pub(super) fn feed_options(&self) -> anyhow::Result<Options> {
        self.refuse_idle_keys()?;
        let usual = Options::default();
        let max_power = match self.max_kw {
            Some(kilowatts) => Watts(u64::from(kilowatts.get()) * 1_000).min(Watts::MAX_ORDER),
            None if self.source.is_real() && self.unit != Some(Unit::Megawatt) => usual.max_power,
            None => Watts::MAX_ORDER,
        };
        Ok(Options {
            max_power,
            template: self.template.as_deref().map(template).transpose()?,
            paths: self.path.clone(),
            unit: self.unit,
            invert: self.invert,
            max_age: duration("--max-age", &self.max_age)?.unwrap_or(usual.max_age),
            topic: if let Source::Mqtt(url) = &self.source { Some(url.topic()) } else { None },
            only_telegrams: matches!(self.source, Source::Tcp(_) | Source::Serial(_)),
        })
    }

    pub(super) fn poll(&self, max_age: Duration) -> anyhow::Result<Duration> {
        let poll = duration("--poll", &self.poll)?;
        let poll = poll.unwrap_or(USUAL_POLL.min(max_age / 2).max(FASTEST_POLL));
        let is_usable = (FASTEST_POLL..max_age).contains(&poll);
        ensure!(is_usable, "--poll must be at least 100ms, and below --max-age ({max_age:?})");
        Ok(poll)
    }

    pub(super) fn replay(&self, file: &Path) -> anyhow::Result<Replay> {
        let zone = self.timezone.as_deref().map(parse_zone);
        let unknown = |_| anyhow!("--timezone: expected a zone such as Europe/Berlin");
        let timezone = zone.transpose().map_err(unknown)?;
        let zone = timezone.clone().unwrap_or(TimeZone::UTC);
        let from = self.at.as_deref().map(|text| parse_time(text, &zone)).transpose();
        let from = from.map_err(|cause| anyhow!("--at: {cause}"))?;
        let options = dezent_meters::Options { timezone, ..Default::default() };
        let profile = dezent_meters::read_file(file, &options).map_err(|error| {
            let advice = "; give that to `dezent profile FILE --csv`, and replay what it prints";
            let is_for_profile = error.option().is_some_and(|option| option != "timezone");
            anyhow!("{error}{}", if is_for_profile { advice } else { "" })
        })?;
        profile.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let outside = || format!("--at lies outside of {}", file.display());
        Replay::new(profile, from).with_context(outside)
    }

    /// A setting that would do nothing is a misunderstanding.
    fn refuse_idle_keys(&self) -> anyhow::Result<()> {
        use Source::{Http, Mqtt, Replay, Serial, Stdin};
        let has_payloads = matches!(self.source, Mqtt(_) | Http(_) | Stdin);
        let has_login = matches!(self.source, Mqtt(_) | Http(_));
        let is_replay = matches!(self.source, Replay(_));
        let keys = [
            ("--meter-password-file", self.password_file.is_some(), has_login),
            ("--template", self.template.is_some(), has_payloads),
            ("--path", !self.path.is_empty(), has_payloads),
            ("--unit", self.unit.is_some(), has_payloads),
            ("--poll", self.poll.is_some(), matches!(self.source, Http(_))),
            ("--baud", self.baud.is_some(), matches!(self.source, Serial(_))),
            ("--timezone", self.timezone.is_some(), is_replay),
            ("--at", self.at.is_some(), is_replay),
        ];
        for (flag, is_set, applies) in keys {
            ensure!(applies || !is_set, "{flag} does not apply to {}", self.source);
        }
        Ok(())
    }
}

fn is_file(template: &str) -> bool {
    template.ends_with(".toml")
}

fn template(name: &str) -> anyhow::Result<Template> {
    if is_file(name) {
        let text = dezent_base::file::read_text(Path::new(name), MAX_TEMPLATE_BYTES)?;
        return text.parse().map_err(|error| anyhow!("{name}: {error}"));
    }
    let found = Template::built_in().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, template)| template).ok_or_else(|| {
        let names: Vec<_> = Template::built_in().map(|(name, _)| name).collect();
        let names = names.join(", ");
        anyhow!("--template: there is no {name:?}; use {names} or FILE.toml")
    })
}

fn duration(flag: &str, text: &Option<String>) -> anyhow::Result<Option<Duration>> {
    text.as_deref().map(parse_duration).transpose().map_err(|error| anyhow!("{flag}: {error}"))
}
