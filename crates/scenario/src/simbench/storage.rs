//! Storages as batteries. Their profiles are no schedule that a battery could follow, and are
//! not read.

use dezent_agent::{BatteryKeys, KilowattHours, Share};
use dezent_market::{Energy, Watts};
use dezent_networks::simbench::{Column, Row};

use crate::error::{Result, refuse};

/// All storages of one node.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Storage {
    watts: u64,
    watt_hours: u64,
    /// The capacity of those that give an efficiency, and the same times their round trip in
    /// basis points.
    rated: [u128; 2],
}

impl Storage {
    /// None for a storage without power or capacity.
    pub fn read(row: &Row<'_>, size: [Column; 2], eta: Option<Column>) -> Result<Option<Self>> {
        let stated = |column| row.optional_text(column).map_or(Ok(0.0), |_| row.mega(column));
        let [watts, watt_hours] = size.map(|column| stated(column).map(f64::round));
        let (watts, watt_hours) = (watts?, watt_hours?);
        if watts < 0.0 || watt_hours < 0.0 {
            refuse!("`sR` and `eStore` must not be negative");
        }
        let (watts, watt_hours) = (watts as u64, watt_hours as u64);
        if watts == 0 || watt_hours == 0 {
            return Ok(None);
        }
        let given = eta.filter(|&column| row.optional_text(column).is_some());
        let rated = match given.map(|column| round_trip(row.number(column)?)).transpose()? {
            Some(basis_points) => [1, basis_points].map(|it| it * u128::from(watt_hours)),
            None => [0; 2],
        };
        Ok(Some(Self { watts, watt_hours, rated }))
    }

    /// None for a node without any.
    pub fn keys(&self) -> Option<BatteryKeys> {
        let round_trip = self.rated[1].checked_div(self.rated[0]);
        (self.watts > 0).then(|| BatteryKeys {
            kwh: Some(KilowattHours(Energy(u128::from(self.watt_hours) * Energy::KWH.0 / 1_000))),
            kw: Some(Watts(self.watts)),
            efficiency_percent: round_trip.and_then(|it| Share::from_percent(it as f64 / 100.0)),
            ..BatteryKeys::default()
        })
    }
}

impl std::ops::AddAssign for Storage {
    fn add_assign(&mut self, other: Self) {
        self.watts += other.watts;
        self.watt_hours += other.watt_hours;
        self.rated = [0, 1].map(|at| self.rated[at] + other.rated[at]);
    }
}

/// In basis points. SimBench does not say whether its efficiency is for one way or both, so it is
/// taken for each. Other tools write it in percent.
fn round_trip(one_way: f64) -> Result<u128> {
    let fraction = if one_way > 1.0 { one_way / 100.0 } else { one_way };
    if !(0.4..=1.0).contains(&fraction) {
        refuse!("`etaStore` is {one_way:?}; use 0.4 to 1, or NULL");
    }
    Ok((fraction * fraction * 1e4).round() as u128)
}
