//! The value of `load`, `generation`, `meter` and `members`: a path, or a table with a path in it.

use std::fmt;
use std::path::PathBuf;

use dezent_meters::Options;
use serde::de::{self, DeserializeOwned, value::MapAccessDeserializer};
use serde::{Deserialize, Deserializer};
use toml::Table;

use super::Year;
use super::quantities::Number;
use crate::ScenarioError;
use crate::error::{Result, refuse};

#[derive(Debug)]
pub(crate) struct MeterFile {
    pub file: PathBuf,
    pub scale: f64,
    pub year: Option<Year>,
    pub options: Options,
}

impl MeterFile {
    /// Serde cannot both flatten `Options` into a table and refuse unknown keys.
    fn from_table(mut table: Table) -> Result<Self> {
        let file = take(&mut table, "file")?;
        let year = take(&mut table, "year")?;
        let Number::Value(scale) = take(&mut table, "scale")?.unwrap_or(Number::Value(1.0));
        if !(1e-6..=1e6).contains(&scale) {
            refuse!("`scale` = {scale:?} is out of range; use a factor from 0.000001 to 1000000");
        }
        let options = table.try_into().map_err(|error: toml::de::Error| {
            let own_keys = "expected one of `file`, `scale`, `year`, `";
            ScenarioError::new(error.to_string().trim().replace("expected one of `", own_keys))
        })?;
        let Some(file) = file else { refuse!("`file` is missing; add the path of the export") };
        Ok(Self { file, scale, year, options })
    }
}

fn take<T: DeserializeOwned>(table: &mut Table, key: &str) -> Result<Option<T>> {
    let value = table.remove(key).map(|value| value.try_into()).transpose();
    value.map_err(|error| ScenarioError::new(error.message()).at(format_args!("`{key}`")))
}

impl<'de> Deserialize<'de> for MeterFile {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(PathOrTable)
    }
}

struct PathOrTable;

impl<'de> de::Visitor<'de> for PathOrTable {
    type Value = MeterFile;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a path or a table with `file`; a constant goes in load_kw or generation_kw")
    }

    fn visit_str<E: de::Error>(self, path: &str) -> Result<MeterFile, E> {
        Ok(MeterFile { file: path.into(), scale: 1.0, year: None, options: Options::default() })
    }

    fn visit_map<A: de::MapAccess<'de>>(self, keys: A) -> Result<MeterFile, A::Error> {
        let table = Table::deserialize(MapAccessDeserializer::new(keys))?;
        MeterFile::from_table(table).map_err(de::Error::custom)
    }
}
