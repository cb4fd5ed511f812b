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
    /// Until then, the devices cannot run ahead.
    busy_until: Timestamp,
}

impl Alone {
    pub(super) fn new(devices: Devices) -> Self {
        let account = OwnerAccount::default();
        Self {
            devices,
            account,
            flow: NetPower(0),
            run_until: Timestamp::MIN,
            busy_until: Timestamp::MIN,
        }
    }

    /// What passes the meter in `period`. `profile` and `rules` hold until `steady_until`.
    pub(super) fn flow(
        &mut self,
        period: &Range<Timestamp>,
        steady_until: Timestamp,
        profile: NetPower,
        rules: &Rules,
    ) -> NetPower {
        let far = steady_until.min(quarter_hour(period.start).end);
        if period.start >= self.run_until.max(self.busy_until) && far > period.end {
            self.run_ahead(&(period.start..far), profile, rules);
        }
        if period.start >= self.run_until {
            self.run(period, profile, rules);
        }
        self.flow
    }

    /// Runs all of `time` in one go, if that gives the same energy as period by period. It does
    /// while no car charges and the battery only evens out the home.
    fn run_ahead(&mut self, time: &Range<Timestamp>, profile: NetPower, rules: &Rules) {
        self.busy_until = time.end;
        if self.devices.next_event(time.start) < time.end {
            return;
        }
        let mut ahead = self.clone();
        let [car, battery] = ahead.run(time, profile, rules);
        if car.0 == 0 && battery.0 <= (-profile.0).max(0) {
            *self = ahead;
        }
    }

    fn run(&mut self, time: &Range<Timestamp>, profile: NetPower, rules: &Rules) -> [NetPower; 2] {
        self.devices.orders(time, profile, rules);
        self.devices.household.settle([], None, rules);
        let [car, battery] = self.devices.run(time, &mut self.account);
        (self.flow, self.run_until) = (profile + car + battery, time.end);
        [car, battery]
    }
}
