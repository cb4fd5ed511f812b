//! The types of lines and transformers, by their ids. A faulty one matters only where it is used.

use std::collections::HashMap;
use std::path::Path;

use dezent_powerflow::{Line, Transformer};

use super::table::{Column, Row, Table};
use crate::error::Result;
use crate::file::not_modelled;
use crate::{InputError, refuse};

#[derive(PartialEq)]
pub(super) struct TransformerType {
    neutral: Transformer,
    pub shift_degrees: f64,
    tap_side: Option<String>,
    neutral_position: f64,
    step_percent: f64,
    step_degrees: f64,
}

impl TransformerType {
    /// The transformer `id`, with its tap at `position`.
    pub fn at(&self, position: Option<f64>, id: &str) -> Result<Transformer> {
        let steps = position.map_or(0.0, |position| position - self.neutral_position);
        if steps * self.step_degrees != 0.0 {
            return Err(not_modelled(
                format_args!("{id:?}"),
                "a transformer whose tap shifts the phase",
            ));
        }
        let (percent, neutral) = (steps * self.step_percent, self.neutral.clone());
        match self.tap_side.as_deref() {
            _ if percent == 0.0 => Ok(neutral),
            Some("hv") => Ok(Transformer { high_tap_percent: percent, ..neutral }),
            Some("lv") => Ok(Transformer { low_tap_percent: percent, ..neutral }),
            _ => refuse!(
                "the tap of {id:?} is not neutral, so its type's `tapside` must be HV or LV"
            ),
        }
    }
}

/// Each as a line of 1 km.
pub(super) fn of_lines(folder: &Path) -> Result<HashMap<String, Result<Line>>> {
    let table = Table::require(folder, "LineType", "id", "Line.csv")?;
    let [r, x, b, current] = table.columns(["r", "x", "b", "iMax"])?;
    let mut types = by_id(&table, |row| {
        Ok(Line {
            r_ohm: row.number(r)?,
            x_ohm: row.number(x)?,
            b_siemens: row.number(b)? * 1e-6,
            rated_a: row.number(current)?,
            ..Line::default()
        })
    })?;
    if let Some(table) = Table::open(folder, "DCLineType", "id")? {
        types.extend(by_id(&table, |_| Err(not_modelled("this", "a DC line")))?);
    }
    Ok(types)
}

pub(super) fn of_transformers(folder: &Path) -> Result<HashMap<String, Result<TransformerType>>> {
    let table = Table::require(folder, "TransformerType", "id", "Transformer.csv")?;
    let [rating, high, low, impedance, copper, iron, no_load] =
        table.columns(["sR", "vmHV", "vmLV", "vmImp", "pCu", "pFe", "iNoLoad"])?;
    let (shift, side, neutral) =
        (table.find("va0")?, table.find("tapside")?, table.find("tapNeutr")?);
    let (step, step_angle) = (table.find("dVm")?, table.find("dVa")?);
    by_id(&table, |row| {
        let or_zero = |column: Option<Column>| {
            Ok::<_, InputError>(row.optional_number(column)?.unwrap_or(0.0))
        };
        let rated_va = row.mega(rating)?;
        Ok(TransformerType {
            neutral: Transformer {
                name: String::new(),
                high: String::new(),
                low: String::new(),
                rated_va,
                rated_high_v: row.number(high)? * 1e3,
                rated_low_v: row.number(low)? * 1e3,
                impedance_percent: row.number(impedance)?,
                resistance_percent: 100.0 * row.number(copper)? * 1e3 / rated_va,
                iron_loss_w: row.number(iron)? * 1e3,
                no_load_percent: row.number(no_load)?,
                high_tap_percent: 0.0,
                low_tap_percent: 0.0,
                parallel: 1,
                max_loading_percent: 100.0,
                open: None,
            },
            shift_degrees: or_zero(shift)?,
            tap_side: side.and_then(|it| row.optional_text(it)).map(str::to_lowercase),
            neutral_position: or_zero(neutral)?,
            step_percent: or_zero(step)?,
            step_degrees: or_zero(step_angle)?,
        })
    })
}

fn by_id<T: PartialEq>(
    table: &Table,
    read: impl Fn(&Row<'_>) -> Result<T>,
) -> Result<HashMap<String, Result<T>>> {
    let (id, mut types) = (table.column("id")?, HashMap::new());
    table.for_each_row(|row| {
        let (id, found) = (row.text(id)?, read(&row));
        let found = found.map_err(|error| error.at_line(table.path(), row.line));
        if types.get(id).is_some_and(|other| *other != found) {
            refuse!("two types have the id {id:?}");
        }
        types.insert(id.to_owned(), found);
        Ok(())
    })?;
    Ok(types)
}
