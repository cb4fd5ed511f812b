//! Connection limits, which a scenario does not state.

use std::time::Duration;

use dezent_market::{NetPower, Order, Watts};
use dezent_scenario::Scenario;

/// A house connection of three times 63 A, as in `member add`.
const LEAST: Watts = Watts(43_000);
const LOOK_EVERY: Duration = Duration::from_secs(900);

/// For each member, half as much again as its profile's peak and its devices, in whole kW.
pub(super) fn of_members(scenario: &Scenario) -> Vec<Watts> {
    let (range, count) = (scenario.default_range(), scenario.members.len());
    let (mut peaks, mut powers) = (vec![0; count], vec![NetPower(0); count]);
    let times = std::iter::successors(Some(range.start), |time| time.checked_add(LOOK_EVERY).ok());
    for time in times.take_while(|time| range.contains(time)) {
        scenario.fill_power(time, 0..count, &mut powers);
        for (peak, power) in peaks.iter_mut().zip(&powers) {
            *peak = power.0.unsigned_abs().max(*peak);
        }
    }
    let limits = scenario.members.iter().zip(peaks).map(|(member, peak)| {
        let battery = member.battery.as_ref().map_or(0, |battery| battery.power().0);
        let wallbox = member.wallbox.as_ref().map_or(0, |wallbox| wallbox.spec.power.0);
        let most = peak + battery + wallbox;
        Watts((most + most / 2).next_multiple_of(1_000)).clamp(LEAST, Order::MAX_WATTS)
    });
    limits.collect()
}
