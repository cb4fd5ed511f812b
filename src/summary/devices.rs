//! The summary's part on batteries and wallboxes.

use std::io;

use dezent_market::{MemberName, Money};
use dezent_scenario::Scenario;
use dezent_sim::{Compared, Comparison, OwnerAccount};
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Devices {
    batteries: usize,
    wallboxes: usize,
    #[serde(flatten)]
    sums: Figures,
    #[serde(flatten)]
    baseline: Option<Baseline>,
    owners: Vec<Owner>,
}

#[derive(Debug, Clone, Serialize)]
struct Owner {
    member: MemberName,
    #[serde(flatten)]
    figures: Figures,
}

#[derive(Debug, Clone, Serialize)]
struct Figures {
    charged_kwh: f64,
    discharged_kwh: f64,
    stored_start_kwh: f64,
    stored_end_kwh: f64,
    car_charged_kwh: f64,
    car_missed_kwh: f64,
    bill_ct: f64,
    settlement_ct: f64,
    wear_ct: f64,
    #[serde(flatten)]
    benefit: Option<Benefit>,
}

#[derive(Debug, Clone, Serialize)]
struct Benefit {
    baseline_bill_ct: f64,
    charge_left_ct: f64,
    gain_ct: f64,
}

#[derive(Debug, Clone, Serialize)]
struct Baseline {
    baseline_reserve_bought_kwh: f64,
    baseline_overload_kwh: f64,
}

impl Figures {
    fn new(account: &OwnerAccount, benefit: Option<Benefit>) -> Self {
        Self {
            charged_kwh: account.charged.as_kwh(),
            discharged_kwh: account.discharged.as_kwh(),
            stored_start_kwh: account.stored_start.as_kwh(),
            stored_end_kwh: account.stored_end.as_kwh(),
            car_charged_kwh: account.car_charged.as_kwh(),
            car_missed_kwh: account.car_missed.as_kwh(),
            bill_ct: account.bill.as_ct(),
            settlement_ct: account.settlement.as_ct(),
            wear_ct: account.wear.as_ct(),
            benefit,
        }
    }
}

impl Benefit {
    fn new(owners: &[Compared]) -> Self {
        let sum = |of: &dyn Fn(&Compared) -> Money| owners.iter().map(of).sum::<Money>().as_ct();
        Self {
            baseline_bill_ct: sum(&|it| it.plain.bill),
            charge_left_ct: sum(&Compared::charge_left),
            gain_ct: sum(&Compared::gain),
        }
    }
}

impl Devices {
    /// `accounts` come with their member's position, in the order of the `comparison`'s owners.
    /// None if there are none.
    pub fn new(
        scenario: &Scenario,
        accounts: &[(usize, OwnerAccount)],
        comparison: Option<&Comparison>,
    ) -> Option<Self> {
        let owner = |(nth, (member, account)): (usize, &(usize, OwnerAccount))| {
            let benefit = comparison.map(|it| Benefit::new(&it.owners[nth..=nth]));
            let member = scenario.members[*member].name.clone();
            Owner { member, figures: Figures::new(account, benefit) }
        };
        let sums = OwnerAccount::sum_over(accounts.iter().map(|(_, account)| account), 1);
        (!accounts.is_empty()).then(|| Self {
            batteries: scenario.members.iter().filter(|it| it.battery.is_some()).count(),
            wallboxes: scenario.members.iter().filter(|it| it.wallbox.is_some()).count(),
            sums: Figures::new(&sums, comparison.map(|it| Benefit::new(&it.owners))),
            baseline: comparison.map(|it| Baseline {
                baseline_reserve_bought_kwh: it.plain.members_reserve()[0].as_kwh(),
                baseline_overload_kwh: it.plain.overload.energy.as_kwh(),
            }),
            owners: accounts.iter().enumerate().map(owner).collect(),
        })
    }

    pub(super) fn has_batteries(&self) -> bool {
        self.batteries > 0
    }

    pub(super) fn write_rows(
        &self,
        row: &mut impl FnMut(&str, f64, &str) -> io::Result<()>,
    ) -> io::Result<()> {
        let sums = &self.sums;
        if self.has_batteries() {
            row(&format!("into batteries ({})", self.batteries), sums.charged_kwh, "kWh")?;
            row("  out of them", sums.discharged_kwh, "kWh")?;
            row("  stored at the start", sums.stored_start_kwh, "kWh")?;
            row("  stored at the end", sums.stored_end_kwh, "kWh")?;
        }
        if self.wallboxes > 0 {
            row(&format!("into cars ({})", self.wallboxes), sums.car_charged_kwh, "kWh")?;
            row("  lacking at departure", sums.car_missed_kwh, "kWh")?;
        }
        let Some((benefit, baseline)) = sums.benefit.as_ref().zip(self.baseline.as_ref()) else {
            return Ok(());
        };
        let unit = "ct, against no batteries and cars that charge at once";
        row("owners gained", benefit.gain_ct, unit)?;
        row("  on their bills", benefit.baseline_bill_ct - sums.bill_ct, "ct")?;
        row("  in wear", 0.0 - sums.wear_ct, "ct")?;
        row("  in charge left", benefit.charge_left_ct, "ct")?;
        row("from the reserve otherwise", baseline.baseline_reserve_bought_kwh, "kWh")
    }
}
