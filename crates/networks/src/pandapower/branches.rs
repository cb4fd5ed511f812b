//! The electrical values of lines, transformers and switches.

use std::f64::consts::TAU;

use dezent_powerflow::{Line, Transformer};

use super::frame::Row;
use crate::error::Result;
use crate::file::{Kind, not_modelled};
use crate::refuse;

/// A switch's resistance over its reactance, unless a call of pandapower says otherwise.
const SWITCH_R_OVER_X: f64 = 2.0;
/// For a switch that states no rated current.
const UNLIMITED_KA: f64 = 1e6;

pub(super) fn line(row: Row<'_>, hertz: f64) -> Result<Line> {
    let km = row.number("length_km")?;
    Ok(Line {
        name: String::new(),
        from: String::new(),
        to: String::new(),
        r_ohm: row.number("r_ohm_per_km")? * km,
        x_ohm: row.number("x_ohm_per_km")? * km,
        g_siemens: row.number_or("g_us_per_km", 0.0)? * 1e-6 * km,
        b_siemens: TAU * hertz * row.number("c_nf_per_km")? * 1e-9 * km,
        rated_a: row.number("max_i_ka")? * 1e3 * derating(row)?,
        parallel: parallel(row)?,
        max_loading_percent: max_loading_percent(row)?,
        open: None,
    })
}

/// A closed switch between buses. One with an impedance is a line.
pub(super) fn switch(row: Row<'_>) -> Result<Kind> {
    let ohm = row.number_or("z_ohm", 0.0)?;
    if ohm <= 0.0 {
        return Ok(Kind::Switch);
    }
    let x_ohm = ohm / (1.0 + SWITCH_R_OVER_X * SWITCH_R_OVER_X).sqrt();
    Ok(Kind::Line(Ok(Line {
        r_ohm: x_ohm * SWITCH_R_OVER_X,
        x_ohm,
        rated_a: row.number_or("in_ka", UNLIMITED_KA)? * 1e3,
        ..Line::default()
    })))
}

/// Adds the row to `ignored_taps` if pandapower would pass over its tap's position.
pub(super) fn transformer(row: Row<'_>, ignored_taps: &mut Vec<String>) -> Result<Transformer> {
    if row.flag_or("tap_dependency_table", false)?
        || row.flag_or("tap_dependent_impedance", false)?
    {
        return Err(not_modelled(row, "a transformer with a table of values for its taps"));
    }
    for share in ["leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"] {
        if row.number_or(share, 0.5)? != 0.5 {
            return Err(not_modelled(row, "a transformer with unequal leakage on its two sides"));
        }
    }
    let [high_tap_percent, low_tap_percent] = taps(row, ignored_taps)?;
    // Derating lowers the rating alone, so what is given in percent of it must follow.
    let derating = derating(row)?;
    Ok(Transformer {
        name: String::new(),
        high: String::new(),
        low: String::new(),
        rated_va: row.number("sn_mva")? * 1e6 * derating,
        rated_high_v: row.number("vn_hv_kv")? * 1e3,
        rated_low_v: row.number("vn_lv_kv")? * 1e3,
        impedance_percent: row.number("vk_percent")? * derating,
        resistance_percent: row.number("vkr_percent")? * derating,
        iron_loss_w: row.number("pfe_kw")? * 1e3,
        no_load_percent: row.number("i0_percent")? / derating,
        high_tap_percent,
        low_tap_percent,
        parallel: parallel(row)?,
        max_loading_percent: max_loading_percent(row)?,
        open: None,
    })
}

/// What both tap changers add to the high and to the low side, in percent.
fn taps(row: Row<'_>, ignored: &mut Vec<String>) -> Result<[f64; 2]> {
    let mut sides = [0.0; 2];
    for changer in ["tap", "tap2"] {
        let column = |name: &str| format!("{changer}_{name}");
        let position = row.optional(&column("pos"))?.zip(row.optional(&column("neutral"))?);
        let steps = position.map_or(0.0, |(position, neutral)| position - neutral);
        let percent = steps * row.number_or(&column("step_percent"), 0.0)?;
        let degrees = steps * row.number_or(&column("step_degree"), 0.0)?;
        if percent == 0.0 && degrees == 0.0 {
            continue;
        }
        // Release 2 has no such column, and applies every tap.
        let kind = match row.has_column(&column("changer_type")) {
            true => row.text(&column("changer_type"))?.filter(|kind| !kind.is_empty()),
            false if row.flag_or(&column("phase_shifter"), false)? => Some("Ideal"),
            false => Some("Ratio"),
        };
        let side = match (kind, row.text(&column("side"))?) {
            (None, _) => {
                ignored.push(row.to_string());
                continue;
            }
            (Some("Ratio" | "Symmetrical"), Some("hv")) if degrees == 0.0 => &mut sides[0],
            (Some("Ratio" | "Symmetrical"), Some("lv")) if degrees == 0.0 => &mut sides[1],
            (Some("Ratio" | "Symmetrical" | "Ideal"), Some("hv" | "lv")) => {
                return Err(not_modelled(row, "a transformer whose tap shifts the phase"));
            }
            (Some(kind), Some("hv" | "lv")) => {
                return Err(not_modelled(
                    row,
                    &format!("a transformer with a {kind:?} tap changer"),
                ));
            }
            _ => refuse!("{row}: `{changer}_side` must be hv or lv, since its tap is not neutral"),
        };
        *side += percent * (1.0 + *side / 100.0);
    }
    Ok(sides)
}

fn derating(row: Row<'_>) -> Result<f64> {
    match row.number_or("df", 1.0)? {
        factor if factor > 0.0 => Ok(factor),
        factor => refuse!("{row}: `df` is {factor}, but must be above zero"),
    }
}

fn parallel(row: Row<'_>) -> Result<u32> {
    let count = if row.has_column("parallel") { row.whole("parallel")? } else { 1 };
    Ok(u32::try_from(count).unwrap_or(u32::MAX))
}

/// To pandapower, 0 means that there is no limit of its own.
fn max_loading_percent(row: Row<'_>) -> Result<f64> {
    Ok(row.optional("max_loading_percent")?.filter(|&percent| percent != 0.0).unwrap_or(100.0))
}
