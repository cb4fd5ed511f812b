//! A scenario's keys as people write them, in a file or after `--set`.

mod meter_file;
mod overrides;
mod quantities;

use std::path::{Path, PathBuf};

use dezent_agent::{BatteryKeys, LearnerSettings, WallboxKeys};
use dezent_base::{Generation, Number};
use dezent_market::{GroupName, Level, MemberName, PeriodLength, RuleSettings};
use dezent_networks::Reference;
use dezent_sharing::{BillingSettings, Fees};
use dezent_tariff::{BoundSettings, TariffSettings};
use dezent_winzent::{BridgeSettings, Loss};
use jiff::tz::TimeZone;
use serde::Deserialize;
use toml::Table;

pub(crate) use self::meter_file::MeterFile;
pub use self::overrides::Override;
pub(crate) use self::quantities::{Cosine, Kilowatts, Margin, Year};
use crate::ScenarioError;
use crate::error::Result;

const MAX_FILE_BYTES: u64 = 64 << 20;
/// How much of a faulty line a message quotes.
const MAX_QUOTE_CHARS: usize = 100;
const PRICING_TABLES: [&str; 4] = ["tariff", "price_bounds", "fee", "billing"];

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Document {
    #[serde(deserialize_with = "quantities::timezone")]
    pub timezone: Option<TimeZone>,
    pub year: Option<Year>,
    pub agents: Option<bool>,
    pub agents_percent: Option<Number>,
    pub batteries: Option<bool>,
    pub battery: BatteryKeys,
    pub wallbox: WallboxKeys,
    pub networks: Option<bool>,
    pub power_factor: Option<Cosine>,
    pub meter_interval: Option<PeriodLength>,
    pub rules: RuleSettings,
    pub tariff: Option<TariffSettings>,
    pub price_bounds: BoundSettings,
    #[serde(rename = "fee")]
    pub fees: Fees,
    pub billing: Option<BillingSettings>,
    /// The last four as they were written.
    #[serde(skip)]
    pub pricing_tables: Table,
    /// `dezent invoice` reads it from the file.
    #[serde(rename = "issuer")]
    pub _issuer: Option<Table>,
    pub learner: LearnerSettings,
    #[serde(rename = "group", deserialize_with = "quantities::list")]
    pub groups: Vec<GroupEntry>,
    #[serde(rename = "member", deserialize_with = "quantities::list")]
    pub members: Vec<MemberEntry>,
    #[serde(rename = "tie", deserialize_with = "quantities::some_list")]
    pub ties: Option<Vec<TieEntry>>,
    #[serde(rename = "ties")]
    pub has_ties: Option<bool>,
    pub winzent: BridgeSettings,
    pub paper: Option<crate::paper::Size>,
}

/// In a file, an entry makes a group. In other scenarios, it amends one.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[group]] table")]
pub(crate) struct GroupEntry {
    pub name: GroupName,
    pub level: Option<Level>,
    pub parent: Option<GroupName>,
    pub rating_kw: Option<Kilowatts>,
    pub network: Option<PathBuf>,
    pub transformer: Option<Reference>,
    pub bus: Option<Reference>,
    pub power_factor: Option<Cosine>,
    pub margin_kw: Option<Margin>,
    /// Each meter in this file, or in the files of this folder or pattern, is a member.
    pub members: Option<MeterFile>,
}

impl GroupEntry {
    pub fn has_file(&self) -> bool {
        self.members.is_some()
    }
}

/// In a file, an entry makes a member. In other scenarios, it amends one.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[member]] table")]
pub(crate) struct MemberEntry {
    pub name: MemberName,
    pub group: Option<GroupName>,
    pub bus: Option<Reference>,
    pub agent: Option<bool>,
    pub load_kw: Option<Kilowatts>,
    pub load: Option<MeterFile>,
    pub generation_kw: Option<Kilowatts>,
    pub generation: Option<MeterFile>,
    pub meter: Option<MeterFile>,
    pub latitude: Option<Number>,
    pub longitude: Option<Number>,
    pub generates: Option<Generation>,
    pub prefers: Option<Generation>,
    pub battery: Option<BatteryKeys>,
    pub wallbox: Option<WallboxKeys>,
    pub learner: Option<LearnerSettings>,
}

impl MemberEntry {
    pub fn has_files(&self) -> bool {
        self.load.is_some() || self.generation.is_some() || self.meter.is_some()
    }

    pub fn has_power(&self) -> bool {
        self.has_files() || self.load_kw.is_some() || self.generation_kw.is_some()
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[tie]] table")]
pub(crate) struct TieEntry {
    pub between: Vec<GroupName>,
    pub capacity_kw: Kilowatts,
    #[serde(default)]
    pub loss_percent: Loss,
    #[serde(default)]
    pub priority: u8,
}

impl Document {
    /// The keys of a scenario that has no file.
    pub fn from_overrides(overrides: &[Override]) -> Result<Self> {
        Self::overridden(Table::new(), overrides, true)
    }

    pub fn read(path: &Path, overrides: &[Override]) -> Result<Self> {
        let text =
            dezent_base::file::read_text(path, MAX_FILE_BYTES).map_err(ScenarioError::new)?;
        let locate = |error| locate(&error, path, &text);
        let own = toml::from_str::<Self>(&text).map_err(locate);
        if overrides.is_empty() {
            let own = own?;
            let is_plain = own.tariff.is_none() && own.fees.is_empty() && own.billing.is_none();
            return Ok(if is_plain {
                own
            } else {
                own.with_tables_of(&text.parse().map_err(locate)?)
            });
        }
        // An override may mend the file. If none does, the file's own fault comes first.
        Self::overridden(text.parse().map_err(locate)?, overrides, false)
            .map_err(|error| own.err().unwrap_or(error))
    }

    /// Keys can depend on each other, so only the end result must be valid. If it is not, the
    /// blame goes to the override since which it has been invalid.
    fn overridden(mut table: Table, overrides: &[Override], may_add: bool) -> Result<Self> {
        let mut outcome = Ok(Self::default());
        for change in overrides {
            change.apply(&mut table, may_add).map_err(|error| change.blame(error))?;
            let parsed = table.clone().try_into::<Self>();
            let parsed = parsed.map_err(|error| ScenarioError::new(error.message()));
            outcome = match (outcome, parsed) {
                (_, Ok(document)) => Ok(document),
                (Err((earlier, first)), Err(error)) if earlier == error => Err((earlier, first)),
                (_, Err(error)) => Err((error, change)),
            };
        }
        Ok(outcome.map_err(|(error, change)| change.blame(error))?.with_tables_of(&table))
    }

    fn with_tables_of(self, all: &Table) -> Self {
        let written = |key: &str| Some((key.to_owned(), all.get(key)?.clone()));
        Self { pricing_tables: PRICING_TABLES.into_iter().filter_map(written).collect(), ..self }
    }

    /// Whether it has prices or fees that depend on a time zone.
    pub fn follows_the_clock(&self) -> bool {
        self.tariff.as_ref().is_some_and(TariffSettings::follows_the_clock)
            || self.fees.follow_the_calendar()
    }
}

/// Quotes the line, which names the key.
fn locate(error: &toml::de::Error, path: &Path, text: &str) -> ScenarioError {
    let cause = ScenarioError::new(error.message());
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else {
        return cause.at(path.display());
    };
    let index = before.matches('\n').count();
    let line = text.lines().nth(index).unwrap_or_default().trim();
    let quote: String = line.chars().take(MAX_QUOTE_CHARS).collect();
    cause.at(format_args!("`{quote}`")).at_line(path, index + 1)
}
