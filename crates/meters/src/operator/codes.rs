//! The codes for series, units and qualities that several formats use.

use dezent_tables::Unit;

use super::series::{Collector, Kind, Role};
use crate::{Direction, Quality};

pub const REACTIVE: &str = "reactive energy is not billed";
pub const OFFERED: &str = "this share was only on offer, and is not billed";
pub const RENEWABLE: &str = "it is a part of the community's share, which is read whole";

/// What an OBIS code such as `1-1:2.29.0*255` stands for, with Austria's suffix as in
/// `1-1:2.9.0 G.03`. The error is the reason to leave its series out.
pub fn kind_of(code: &str) -> Result<Kind, &'static str> {
    let Obis { medium, channel, quantity, processing, tariff, suffix } =
        Obis::parse(code).ok_or("this product is not metered energy")?;
    let direction = match (medium, channel, quantity) {
        (0 | 2.., ..) => return Err("it is not electricity"),
        (_, 65.., _) => return Err("it is a calculated series, and not metered energy"),
        (.., 1) => Direction::Import,
        (.., 2) => Direction::Export,
        (.., 3..=8) => return Err(REACTIVE),
        _ => return Err("it is not active energy"),
    };
    match processing {
        5 | 9 | 10 | 29 => {}
        8 => return Err("these are a counter's readings; ask for the load profile"),
        _ => return Err("it is not energy per interval"),
    }
    let (direction, role) = match suffix {
        "" | "G.01" => (direction, Role::Metered),
        "G.01T" => (direction, Role::Participating),
        "G.02" => return Err(OFFERED),
        // Its OBIS code is that of generation, but it belongs to the consumer who got the energy.
        "G.03" => (Direction::Import, Role::Shared),
        "G.03R" => return Err(RENEWABLE),
        "P.01" => (direction, Role::Supplied),
        "P.01T" => (direction, Role::ParticipatingRest),
        _ => return Err("its suffix is not known"),
    };
    Ok(Kind { direction, role, tariff })
}

/// The unit of a series for which the file names none.
pub fn usual_unit(code: &str) -> Unit {
    let is_mean_power = Obis::parse(code).is_some_and(|obis| obis.processing == 5);
    if is_mean_power { Unit::Kw } else { Unit::Kwh }
}

/// One of the UN's codes, most of which are the usual symbols in capitals.
pub fn unit(code: &str) -> Result<Unit, String> {
    match code {
        "WHR" => Ok(Unit::Wh),
        "WTT" => Ok(Unit::W),
        "KWT" => Ok(Unit::Kw),
        "MAW" => Ok(Unit::Mw),
        _ => code.parse().map_err(|_| {
            format!("its unit {} is not one of active energy", dezent_tables::quoted(code))
        }),
    }
}

/// Austria's "metering method".
pub fn austrian_quality(code: &str, found: &mut Collector) -> Quality {
    match code {
        "" | "L1" | "l1" | "01" | "02" => Quality::Measured,
        "L2" | "l2" | "03" | "04" | "05" => Quality::Substitute,
        "L3" | "l3" => Quality::Provisional,
        _ => found.unknown_quality(code),
    }
}

struct Obis<'a> {
    medium: u8,
    channel: u8,
    quantity: u8,
    processing: u8,
    tariff: u8,
    suffix: &'a str,
}

impl<'a> Obis<'a> {
    fn parse(code: &'a str) -> Option<Self> {
        let (code, suffix) = code.split_once(' ').unwrap_or((code, ""));
        let numbers = code.split('*').next()?.split(['-', ':', '.']).take(6);
        let numbers: Vec<u8> = numbers.map(|number| number.parse().ok()).collect::<Option<_>>()?;
        let [medium, channel, quantity, processing, tariff] = *numbers.first_chunk()?;
        Some(Self { medium, channel, quantity, processing, tariff, suffix: suffix.trim() })
    }
}
