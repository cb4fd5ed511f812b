//! An owner's devices without a market, where they serve their own home. Savings are measured
//! against this, so that the market gets no credit for what a battery does anyway.

use std::ops::Range;

use dezent_market::{NetPower, Rules};
use jiff::Timestamp;

use super::account::OwnerAccount;
use super::devices::Devices;
use crate::quarter_hour;

#[derive(Debug, Clone)]
pub(super) struct Alone {
    pub(super) devices: Devices,
    /// Only its energies count.
    pub(super) account: OwnerAccount,
    /// What passes the meter, until `run_until`.
    flow: NetPower,
    run_until: Timestamp,
}

impl Alone {
    pub(super) fn new(devices: Devices) -> Self {
        let account = OwnerAccount::default();
        Self { devices, account, flow: NetPower(0), run_until: Timestamp::MIN }
    }

    /// What passes the meter in `period`. Nothing is learnt here, so the devices run ahead in one
    /// go, as far as `profile` and `rules` are known to hold.
    pub(super) fn flow(
        &mut self,
        period: &Range<Timestamp>,
        steady_until: Timestamp,
        profile: NetPower,
        rules: &Rules,
    ) -> NetPower {
        if period.start >= self.run_until {
            let is_steady = self.devices.next_event(period.start) >= steady_until;
            let far = if is_steady { steady_until } else { period.end };
            let time = period.start..far.min(quarter_hour(period.start).end).max(period.end);
            self.devices.orders(&time, profile, rules);
            self.devices.household.settle([], None, rules);
            let [car, battery] = self.devices.run(&time, &mut self.account);
            (self.flow, self.run_until) = (profile + car + battery, time.end);
        }
        self.flow
    }
}
